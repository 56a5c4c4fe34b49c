// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"math"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

const (
	// residualLoss is the chance, at most, that every transmission of a repeated segment is lost.
	residualLoss = 3e-5
	// maxCopies bounds the link time spent on one segment, and the duplicates that a peer sees.
	maxCopies = 4

	// Until loss has been measured it is taken to be high, with the weight of a few segments.
	assumedLoss, assumedSegments = 0.1, 4
	// lossMemory is about how many segments the estimate looks back on.
	lossMemory = 4000
)

// lossEstimate is the share of segments lost lately, taken to be the same both ways.
type lossEstimate struct{ lost, segments float64 }

// observeLoss takes in a report on a first transmission.
func (p *peer) observeLoss(scope, claimed uint64) {
	size := float64(p.SegmentSize)
	segments := float64(scope) / size
	keep := lossMemory / (lossMemory + segments)
	p.loss.lost = p.loss.lost*keep + float64(scope-claimed)/size
	p.loss.segments = p.loss.segments*keep + segments
}

func (e *lossEstimate) measured() float64 {
	if e.segments == 0 {
		return 0
	}
	return e.lost / e.segments
}

// copies returns how many copies of a segment make its loss unlikely.
func (e *lossEstimate) copies() int {
	loss := (e.lost + assumedLoss*assumedSegments) / (e.segments + assumedSegments)
	return int(min(maxCopies, math.Ceil(math.Log(residualLoss)/math.Log(min(loss, 0.9)))-1))
}

// repeater sends copies of a report, of a checkpoint, or of the repair that a
// checkpoint ended. Copies start no timer and count against no limit.
type repeater struct {
	timer
	peer       *peer
	report     *report
	checkpoint *checkpoint
	spans      []ranges.Range // the repair, if that is what is copied

	left    int
	stale   instant        // after this, the answer is nearer than a copy would be
	pending []ranges.Range // what remains of the copy under way
}

func (p *peer) repeat(kind Repeat, template repeater) {
	if p.Repeat&kind == 0 {
		return
	}
	r := new(template)
	r.peer, r.Owner = p, r
	r.original().borrowed = true
	r.left, r.stale = p.loss.copies(), p.core.now.Add(p.timeout()/2)
	r.pause()
}

// pause spreads the copies over a small part of the round trip, so that one burst of loss cannot take them all.
func (r *repeater) pause() {
	if p := r.peer; r.left > 0 {
		p.core.timers.Start(&r.timer, max(p.core.now, p.pacer.free).Add(max(p.timeout()/256, time.Millisecond)))
	}
}

func (r *repeater) expire() {
	p := r.peer
	switch {
	case !r.needed():
		return
	case r.spans != nil:
		if r.pending = r.checkpoint.transmission.unacknowledged(r.spans); len(r.pending) == 0 {
			return
		}
	case r.checkpoint != nil:
		r.pending = []ranges.Range{r.checkpoint.span}
	}
	for p.copies.Len() > 0 && !(*p.copies.At(0)).needed() {
		p.copies.Pop() // a busy link never gets round to them
	}
	p.copies.Push(r)
	p.wake()
}

func (r *repeater) original() *signal {
	if r.report != nil {
		return &r.report.signal
	}
	return &r.checkpoint.signal
}

func (r *repeater) needed() bool { return r.peer.core.now <= r.stale && r.original().state != finished }

func (r *repeater) send(room int) bool {
	p := r.peer
	if r.report != nil {
		if s := r.report.segment(); s.Len() <= p.segmentSize() && !p.emitWithin(room, s, nil) {
			return false
		}
	} else if !r.sendData(room) {
		return r.checkpoint.transmission.closed
	}
	p.counters.Copies++
	if len(r.pending) == 0 {
		p.copies.Pop()
		r.left--
		r.pause()
	}
	return true
}

func (r *repeater) sendData(room int) bool {
	cp, t := r.checkpoint, r.checkpoint.transmission
	last := t.checkpointType(cp.span.End)
	if r.spans != nil {
		last = segment.Red
	}
	s := t.recut(r.pending[0], room, last, cp.serial, cp.report)
	if s == nil {
		return false
	}
	r.pending = consume(r.pending, s.End())
	r.peer.emitData(s, nil)
	return true
}
