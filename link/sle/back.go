// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// countPeriod is the shortest gap that a TM frame's count cannot show.
const countPeriod = 256

// batch is the result of one Receive.
type batch struct {
	trains []link.Train
	err    error
}

// back is the Return All Frames user.
type back struct {
	peer    uint64
	cues    *cues
	log     logrus.FieldLogger
	backlog association.Throttle
	foreign association.Throttle
	state   *gauge[ServiceStatus]
	counts  gauge[FrameCounts]
	quality pdu.Quality
	decoder frame.DownlinkDecoder
	batches chan batch
	closed  <-chan struct{}

	running, locked bool
	lastForeign     frame.ForeignError
}

func newBack(peer uint64, config Config, cues *cues, closed <-chan struct{}, log logrus.FieldLogger) *back {
	return &back{
		peer:    peer,
		cues:    cues,
		log:     log,
		state:   newState(),
		quality: qualities[config.FrameQuality],
		decoder: frame.DownlinkDecoder{Downlink: frame.Downlink(config.Downlink), Spacecraft: config.SpacecraftID},
		batches: make(chan batch, 4),
		closed:  closed,
	}
}

func (b *back) start() pdu.Invocation { return &pdu.RAFStart{Quality: b.quality} }
func (b *back) attach(invoker)        { b.decoder.Reset() }
func (b *back) detach()               { b.set(false, false) }
func (b *back) assumeReady()          { b.set(true, true) }
func (*back) check(time.Time) error   { return nil }

func (b *back) set(running, locked bool) {
	b.running, b.locked = running, locked
	b.cues.setReceive(running && locked)
}

func (b *back) produce(production pdu.RAFProduction, locked bool) {
	b.state.update(func(s *ServiceStatus) { s.Production = production.String() })
	b.set(production == pdu.Running, locked)
}

func (b *back) handle(p pdu.PDU) error {
	switch p := p.(type) {
	case *pdu.RAFStatus:
		b.produce(p.Production, p.FrameSync != pdu.OutOfLock)
	case *pdu.TransferBuffer:
		return b.unpack(p.Records)
	}
	return nil
}

func (b *back) unpack(records []pdu.Record) (end error) {
	var out batch
	for _, r := range records {
		if r.Frame != nil {
			b.extract(r.Frame, &out)
		} else if end = b.notice(r.Notice); end != nil {
			break
		}
	}
	if out.trains != nil || out.err != nil {
		select {
		case b.batches <- out:
		case <-b.closed:
		}
	}
	return end
}

func (b *back) extract(f *pdu.Frame, out *batch) {
	b.produce(pdu.Running, true) // the standard has no notification that lock is back
	if f.Continuity > 0 {
		b.counts.update(func(c *FrameCounts) { c.Gaps++ })
	}
	if f.Continuity >= countPeriod {
		b.decoder.Reset()
	}
	if f.Quality == pdu.Erred {
		b.counts.update(func(c *FrameCounts) { c.Erred++ })
		return
	}
	err := b.account(b.decoder.Decode(f.Data, func(segment []byte) {
		out.trains = append(out.trains, link.Train{Peer: b.peer, Bytes: bytes.Clone(segment)})
	}))
	if err != nil && out.err == nil {
		out.err = fmt.Errorf("sle: %w", err)
	}
}

// account counts a frame by the decoder's verdict, which it returns if input of ours was dropped.
func (b *back) account(verdict error) error {
	foreign, isForeign := errors.AsType[frame.ForeignError](verdict)
	switch {
	case verdict == nil:
		b.counts.update(func(c *FrameCounts) { c.Accepted++ })
	case errors.Is(verdict, frame.ErrOtherChannel):
		b.counts.update(func(c *FrameCounts) { c.OtherChannel++ })
	case isForeign:
		b.counts.update(func(c *FrameCounts) { c.Foreign, c.LastFault = c.Foreign+1, verdict.Error() })
		// Two spacecraft may rightly share a downlink, so the same news is not repeated.
		if foreign != b.lastForeign {
			b.lastForeign = foreign
			b.foreign.Warn(b.log, verdict, "Passing over frames that are not this peer's")
		}
	default:
		b.counts.update(func(c *FrameCounts) { c.Invalid, c.LastFault = c.Invalid+1, verdict.Error() })
		return verdict
	}
	return nil
}

func (b *back) notice(n *pdu.SyncNotice) error {
	b.decoder.Reset()
	switch n.Event {
	case pdu.LossFrameSync:
		if b.locked {
			b.log.WithField("notification", n.Event.String()).Info("The station has lost the downlink")
		}
		b.set(b.running, false)
	case pdu.ProductionStatusChange:
		b.log.WithField("production", n.Production.String()).Info("SLE production status")
		b.produce(n.Production, b.locked)
	case pdu.ExcessiveDataBacklog:
		b.counts.update(func(c *FrameCounts) { c.Gaps++ })
		b.backlog.Warn(b.log, errors.New(n.Event.String()), "The station has discarded frames")
	case pdu.EndOfData:
		return fmt.Errorf("the station notifies %v", n.Event)
	}
	return nil
}
