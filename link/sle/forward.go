// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

const (
	// maxUnanswered bounds the CLTUs on their way to the station. All of them
	// fit in the connection's queue, so sending one never blocks.
	maxUnanswered = 512
	// maxQueued bounds our records of CLTUs, whatever buffer the station claims.
	maxQueued = 1 << 16
)

var errDown = errors.New("the forward service is down")

// forward is the Forward CLTU user.
type forward struct {
	cues    *cues
	timeout time.Duration
	delay   uint32 // microseconds
	log     logrus.FieldLogger
	state   *gauge[ServiceStatus]
	counts  gauge[CLTUCounts]

	mu      sync.Mutex
	changed sync.Cond
	encoder frame.UplinkEncoder
	session invoker // nil unless the service is started
	up      bool
	given   uint64 // segments that send has finished with
	buffer  stationBuffer
}

func newForward(config Config, cues *cues, log logrus.FieldLogger) *forward {
	f := &forward{cues: cues, timeout: config.RadiationTimeout, delay: uint32(config.MinimumDelayTime.Microseconds()), log: log, state: newState()}
	f.encoder = frame.UplinkEncoder{Uplink: frame.Uplink(config.Uplink), Spacecraft: config.SpacecraftID}
	f.changed.L = &f.mu
	return f
}

// send accounts for the segment whether or not it fails.
func (f *forward) send(segment []byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	err := f.transfer(segment)
	// The lock has been held since its last CLTU was queued.
	f.given++
	if !f.buffer.mark(f.given) {
		f.cues.setRadiated(f.given)
	}
	return err
}

func (f *forward) transfer(segment []byte) error {
	if len(segment) > frame.MaxSegment {
		return fmt.Errorf("a segment of %d octets exceeds the limit of %d", len(segment), frame.MaxSegment)
	}
	s := f.session
	usable := func() bool { return f.up && f.session == s }
	for _, cltu := range f.encoder.Encode(segment) {
		for usable() && !f.buffer.fits(len(cltu)) {
			f.changed.Wait()
		}
		if !usable() {
			return errDown
		}
		f.counts.update(func(c *CLTUCounts) { c.Sent++ })
		s.invoke(&pdu.TransferData{ID: f.buffer.push(len(cltu), time.Now()), Delay: f.delay, Data: cltu})
	}
	return nil
}

// start numbers CLTUs on from the last association, whose progress a station may still report.
func (f *forward) start() pdu.Invocation {
	f.mu.Lock()
	defer f.mu.Unlock()
	return &pdu.CLTUStart{FirstID: f.buffer.nextID()}
}

func (f *forward) attach(s invoker) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.session = s
}

// detach gives up on the queued CLTUs, which a station discards at STOP or abort.
func (f *forward) detach() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.counts.update(func(c *CLTUCounts) { c.Lost += uint64(len(f.buffer.queue)) })
	f.session, f.buffer = nil, stationBuffer{firstID: f.buffer.nextID()}
	f.setUp(false)
	f.cues.setRadiated(f.given)
}

func (f *forward) assumeReady() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.setUp(true)
}

func (f *forward) setUp(up bool) {
	f.up = up
	f.cues.setTransmit(up)
	f.changed.Broadcast()
}

func (f *forward) handle(p pdu.PDU) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	defer f.changed.Broadcast()
	switch p := p.(type) {
	case *pdu.TransferDataReturn:
		// After a refusal every CLTU on its way is out of sequence, so start afresh.
		f.buffer.answered(p.Available)
		return advise(p.Err())
	case *pdu.CLTUStatus:
		f.advance(p.Progress)
		f.buffer.reported(p.Available)
	case *pdu.AsyncNotify:
		// After these the station discards its buffer, and takes nothing until STOP.
		if p.Event == pdu.SLDUExpired || p.Event == pdu.ProductionInterrupted || p.Event == pdu.ProductionHalted {
			return fmt.Errorf("the station notifies %v", p.Event)
		}
		f.advance(p.Progress)
	}
	return nil
}

func (f *forward) advance(p pdu.Progress) {
	if p.OK {
		f.retire(p.OKID, pdu.Radiated)
	}
	if p.Processed && p.Fate != pdu.RadiationStarted {
		f.retire(p.ProcessedID, p.Fate)
	}
	f.state.update(func(s *ServiceStatus) { s.Production = p.Production.String() })
	if up := p.Production == pdu.Operational; up != f.up {
		f.log.WithField("production", p.Production.String()).Info("SLE production status")
		f.setUp(up)
	}
}

func (f *forward) retire(id uint32, fate pdu.Fate) {
	before := len(f.buffer.queue)
	segments := f.buffer.retire(id, time.Now())
	f.counts.update(func(c *CLTUCounts) {
		if retired := uint64(before - len(f.buffer.queue)); fate == pdu.Radiated {
			c.Radiated += retired
		} else {
			c.Lost += retired
		}
	})
	if segments > 0 {
		f.cues.setRadiated(segments)
	}
}

func (f *forward) check(now time.Time) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.buffer.stuckFor(now) > f.timeout {
		return fmt.Errorf("no CLTU was reported radiated for %v", f.timeout)
	}
	return nil
}
