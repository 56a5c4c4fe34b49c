// SPDX-License-Identifier: GPL-3.0-or-later

package flow

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

const (
	// minRound keeps a round trip of microseconds from making the memory of the path as short.
	minRound = 10 * time.Millisecond
	// A sender that was idle may send a burst of idleBurst at its pace. One that was woken late may
	// make up lateBurst, or only tightBurst while a small buffer sets the pace.
	idleBurst, tightBurst, lateBurst = time.Millisecond, 2 * time.Millisecond, 10 * time.Millisecond
)

// Path is what is known of the way to one peer.
type Path struct {
	segment float64
	hold    time.Duration
	began   timing.Instant

	meter   meter
	loss    loss
	limits  limits
	overrun overrun

	free timing.Instant // when the pace allows more
}

// New returns a path of which nothing is known. Its receiver may hold a report with gaps, to wait for late segments.
func New(now timing.Instant, segmentSize int, hold time.Duration) *Path {
	p := &Path{segment: float64(segmentSize), hold: hold, began: now}
	p.meter.round.began, p.limits.slack = now, usualSlack
	p.setLimits()
	return p
}

// Report is what one report segment shows.
type Report struct {
	// Mark is that of the checkpoint which it is the first to answer, or else nil.
	Mark *Mark
	// RepeatedAt is when the checkpoint last left, if it was sent more than once.
	RepeatedAt timing.Instant
	// Claimed counts the bytes that no report had claimed before.
	Claimed uint64
	Missing []ranges.Range
}

// Sent takes in data that has left. With first, nothing else is on its way.
func (p *Path) Sent(now timing.Instant, bytes int, first bool) {
	p.meter.send(now, int64(bytes), first)
}

// Charge counts data that has left against the pace.
func (p *Path) Charge(bytes int) {
	perByte := p.limits.perByte
	if l := &p.limits; !l.full && p.meter.sent-p.meter.markedAt > l.window {
		// The block has no checkpoints, so no report will come to speed it up.
		perByte = min(perByte, float64(time.Second)/firstPace)
	}
	p.free = p.free.Add(time.Duration(float64(bytes) * perByte))
}

// Overrun returns the rate of delivery if that is well below the rate at which data is sent,
// and the receiver has lately dropped much. Otherwise it returns zero.
func (p *Path) Overrun(sending float64) float64 {
	if paceGain*p.overrun.rate >= sending {
		return 0
	}
	return p.overrun.rate
}

// Mark returns what a checkpoint that has just left must keep until it is answered.
func (p *Path) Mark(now timing.Instant) Mark { return p.meter.mark(now) }

// Starved notes that the sender has run out of data, so that the next reports show less than the path can carry.
func (p *Path) Starved() { p.meter.starvedAt = p.meter.sent }

// Report takes in a report.
func (p *Path) Report(now timing.Instant, r Report) {
	m := &p.meter
	m.claimed += int64(r.Claimed)
	known := r.Mark != nil && r.Mark.at >= p.began && r.Mark.at <= now
	if known {
		if p.loss.place(r.Mark.position); r.RepeatedAt == 0 {
			p.judgeQueue(now.Since(r.Mark.at), len(r.Missing) > 0)
		}
	}
	p.loss.take(r, p.segment, float64(p.limits.window)/p.segment)
	if !known {
		return
	}
	if r.RepeatedAt != 0 {
		m.answerRepeated(now, r.Mark, r.RepeatedAt)
	} else {
		m.answer(now, r.Mark, 1-p.loss.random)
	}
	if r.Mark.at >= m.round.began && now.Since(m.round.began) >= minRound {
		p.adjust(m.endRound(now))
	}
	p.setLimits()
}

// judgeQueue keeps its last finding if the time that a report with gaps may have been held leaves it in doubt.
func (p *Path) judgeQueue(trip time.Duration, gaps bool) {
	if queued := p.meter.showsQueue(trip); !gaps || queued == p.meter.showsQueue(trip-p.hold) {
		p.loss.queued = queued
	}
}

// Free returns when the pace allows more data, for a sender that was idle or has been trying to send.
func (p *Path) Free(now timing.Instant, idle bool) timing.Instant {
	burst := lateBurst
	if idle {
		burst = idleBurst
	} else if p.limits.capped {
		burst = tightBurst
	}
	p.free = max(p.free, now.Add(-burst))
	return p.free
}

// Window returns how much may be on its way.
func (p *Path) Window() int64 { return p.limits.window }

// Stride returns how much data should lie between checkpoints.
func (p *Path) Stride() int64 { return p.limits.stride }

// Rate returns the best delivery rate of late, or zero if none was measured.
func (p *Path) Rate() float64 { return p.meter.rate }

// RoundTrip returns the shortest time that an answer has lately taken, or zero if none has come.
func (p *Path) RoundTrip() time.Duration { return p.meter.base }

// Patience returns how long it is unusual to wait for the next answer, or zero if that is not known.
func (p *Path) Patience() time.Duration { return 2 * (p.meter.usual + p.meter.pause) }
