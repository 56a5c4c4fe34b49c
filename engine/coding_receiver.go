// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/coding"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// feedbackEvery is how many reports share one that says what the channel is like.
const feedbackEvery = 4

var errRebuilt = errors.New("what was rebuilt is not the segment that was lost")

// decoder rebuilds the lost segments of any peer that sends parity. Its timer runs until its memory is freed.
type decoder struct {
	timer
	coding.Decoder
	peer    *peer
	lastAt  instant
	settled uint64
	// Groups up to older may lack only their last symbols. They are given up at olderUntil.
	older      uint64
	olderUntil instant
	parked     []uint64 // the sessions whose reports wait for parity
	reports    int      // since the last with feedback
}

// receiveCoded is [peer.receiveData] for a verified segment that has header extensions.
func (p *peer) receiveCoded(s *segment.Segment, encoded []byte) {
	var rebuilt []coding.Rebuilt
	var err error
	if shape, isParity := coding.ShapeOf(s); isParity {
		p.counters.Coding.ParityReceived++
		rebuilt, err = p.decoding().AddParity(shape, s)
	} else if member, isMember := coding.MemberOf(s); isMember {
		rebuilt, err = p.decoding().AddData(member, encoded)
		p.receiveData(s)
	} else {
		p.receiveData(s)
		return
	}
	for _, r := range rebuilt {
		err = errors.Join(err, p.receiveRebuilt(r))
	}
	if err != nil {
		p.core.drop(dropCoding, p.ID, err)
	}
	p.decoder.watch()
}

func (p *peer) decoding() *decoder {
	if p.decoder == nil {
		p.core.codingMemory.Limit = p.core.limits.ReceiveBytes
		p.decoder = &decoder{peer: p, Decoder: coding.Decoder{Memory: &p.core.codingMemory}}
		p.decoder.Owner = p.decoder
	}
	p.decoder.lastAt = p.core.now
	return p.decoder
}

// receiveRebuilt trusts a segment no more than if it had come from the link.
func (p *peer) receiveRebuilt(r coding.Rebuilt) error {
	s := &p.core.in
	if n, err := s.Parse(r.Segment); err != nil || n != len(r.Segment) || !s.Type.IsData() || s.Session.Originator != p.ID {
		return errRebuilt
	}
	if member, _ := coding.MemberOf(s); member != r.Member {
		return errRebuilt
	}
	if err := p.auth.Verify(r.Segment, s); err != nil {
		return err
	}
	p.counters.Coding.RebuiltSegments++
	p.receiveData(s)
	return nil
}

// patience is the longest pause within a group, unless much of it is lost.
func (d *decoder) patience() time.Duration {
	p := d.peer
	return p.Margin/2 + 2*p.flushTime() + duration(lostInARow*p.largestSegment(), p.inbound.rate)
}

// watch lets go of the reports that parity can no longer make needless, and keeps the timer running.
func (d *decoder) watch() {
	p, now := d.peer, d.peer.core.now
	if d.olderUntil != 0 && d.olderUntil <= now {
		d.Lapse(d.older)
		d.olderUntil = 0
	}
	settled := d.Settled()
	if settled+1 < d.Opened() && d.olderUntil == 0 {
		d.older, d.olderUntil = d.Opened()-1, now.Add(d.patience()/2)
	}
	if settled != d.settled {
		d.settled = settled
		d.release()
	}
	if at := d.lastAt.Add(d.patience()); at > now && (!d.Running() || at < d.At) {
		p.core.timers.Start(&d.timer, at)
	}
}

func (d *decoder) release() {
	p := d.peer
	for _, number := range d.parked {
		if r := p.receptions[number]; r != nil && len(r.deferred) > 0 && !r.deferral.Running() {
			p.core.timers.Start(&r.deferral, p.core.now.Add(p.ReorderDelay))
		}
	}
	d.parked = d.parked[:0]
}

func (d *decoder) expire() {
	p := d.peer
	switch quiet := p.core.now.Since(d.lastAt); {
	case quiet >= max(d.patience(), p.idleTimeout()):
		d.Forget()
	case quiet >= d.patience():
		d.Lapse(d.Opened())
		p.core.timers.Start(&d.timer, d.lastAt.Add(p.idleTimeout()))
	}
	d.watch()
}

// groups returns how many groups may yet rebuild what is missing now.
func (d *decoder) groups() uint64 {
	if d == nil {
		return 0
	}
	return d.Opened()
}

// detains reports whether a report should wait for parity, and if so sees that its session is woken.
func (d *decoder) detains(r *reception, s scope) bool {
	if d == nil || s.groups <= d.Settled() {
		return false
	}
	if n := len(d.parked); n == 0 || d.parked[n-1] != r.id.Number {
		d.parked = append(d.parked, r.id.Number)
	}
	return true
}

// tell adds what the channel is like to a report now and then, if there is room.
func (d *decoder) tell(s *segment.Segment, room int) {
	if d == nil {
		return
	}
	if d.reports--; d.reports <= 0 && extend(s, d.Channel.Extension(), room) {
		d.reports = feedbackEvery
	}
}
