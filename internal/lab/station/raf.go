// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

// bufferRecords is the most frames in one transfer buffer.
const bufferRecords = 32

// raf provides Return All Frames, online. It records nothing for a user who is away.
type raf struct {
	space   *spaceLink
	encoder frame.DownlinkEncoder
	lost    func() bool
	antenna []byte
	quality pdu.Quality

	wanted    pdu.Quality
	missed    int32 // frames lost since the last one delivered; -1 before the first
	delivered uint32
}

func newRAF(config Config, space *spaceLink) *raf {
	return &raf{
		space:   space,
		encoder: frame.DownlinkEncoder{Downlink: config.Downlink, Spacecraft: config.SpacecraftID},
		lost:    newLoss(config, uint64(pdu.RAF)),
		antenna: []byte(config.ResponderID),
		quality: qualities[association.Choice(config.FrameQuality)],
	}
}

func (r *raf) perform(invocation pdu.Invocation, active bool) pdu.Return {
	start, ok := invocation.(*pdu.RAFStart)
	if !ok || active {
		return nil
	}
	if !start.From.IsZero() || !start.Until.IsZero() {
		return &pdu.RAFStartReturn{Result: pdu.Refuse(pdu.UnableToComply)}
	}
	r.space.take() // what came before START is stale
	r.wanted, r.missed = start.Quality, -1
	return &pdu.RAFStartReturn{}
}

func (r *raf) stop()       { r.space.take() }
func (r *raf) due() signal { return r.space.arrived }

func (r *raf) status() pdu.PDU {
	report := &pdu.RAFStatus{Delivered: r.delivered, Subcarrier: pdu.LockNotInUse}
	if r.quality == pdu.Good {
		report.ErrorFree = r.delivered
	}
	return report
}

func (r *raf) work(send func(pdu.PDU)) {
	segments, dropped := r.space.take()
	if r.wanted != pdu.AnyQuality && r.wanted != r.quality {
		return
	}
	records := r.annotate(r.encoder.Encode(segments))
	if dropped {
		records = append(records, pdu.Record{Notice: &pdu.SyncNotice{Event: pdu.ExcessiveDataBacklog}})
	}
	for buffer := range slices.Chunk(records, bufferRecords) {
		send(&pdu.TransferBuffer{Records: buffer})
	}
}

func (r *raf) annotate(frames [][]byte) []pdu.Record {
	const maxContinuity = 1<<24 - 1
	var records []pdu.Record
	now := time.Now()
	for _, data := range frames {
		if !r.lost() {
			f := &pdu.Frame{Received: now, Antenna: r.antenna, Continuity: r.missed, Quality: r.quality, Data: data}
			records = append(records, pdu.Record{Frame: f})
			r.missed = 0
			r.delivered++
		} else if r.missed >= 0 {
			r.missed = min(r.missed+1, maxContinuity)
		}
	}
	return records
}
