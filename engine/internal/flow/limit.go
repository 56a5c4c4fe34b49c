// SPDX-License-Identifier: GPL-3.0-or-later

package flow

import (
	"math"
	"time"
)

const (
	// Until the first answer, firstWindow is sent as if the round trip were firstTrip.
	firstWindow, firstTrip = 32 << 10, time.Millisecond
	firstPace              = firstWindow * float64(time.Second/firstTrip)
	// The window is what the path holds, times searchGain until it was first found full, and then times steadyGain.
	searchGain, steadyGain = 2.5, 1.5
	// paceGain lets the window, and not the pace, be the limit.
	paceGain = 1.25
	// maxGain bounds the pace, as a multiple of the delivery rate, where the round trip is a small part of the window.
	maxGain = 3

	// The window has slack for answers that are held up: slackTime of data, up to usualSlack, which fits a
	// tuned receiver's socket. For a disk that holds them up longer than shortPause as a rule, it grows to
	// maxSlack, which is half of what a receiver lets wait for a commit.
	slackTime, shortPause = 20 * time.Millisecond, 2 * time.Millisecond
	usualSlack, maxSlack  = 3 << 20, 16 << 20

	// An overflow brings the pace to paceCut of what was delivered, and the slack to slackCut of what it was.
	paceCut, slackCut = 0.9, 0.7
	// stallCut is the least share of its pace that a sender is taken to have delivered to a receiver that stalled.
	stallCut = 0.85
	// While a queue is filling, the ceiling takes no longer steps than after fillingCalm rounds.
	fillingCalm = 4
	// The window has lostStrides times the path's own loss for checkpoints and reports that are lost in a row.
	lostStrides = 20

	minWindowSegments, minStrideSegments = 16, 4
)

// limits are what the sender keeps to.
type limits struct {
	window, stride int64
	perByte        float64 // the nanoseconds that a byte takes at the pace
	capped         bool    // the ceiling sets the pace

	full       bool // a queue or an overflow has been seen
	overflowed bool
	ceiling    float64 // of the pace, or zero
	slack      float64 // the most that the window may have

	reached float64 // the rate at which the path last overflowed
	calm    int     // the rounds since then
	queues  bool    // it was a bottleneck's queue, and not a receiver
}

// adjust moves the ceiling and the slack at the end of a round.
func (p *Path) adjust(r round) {
	l, m := &p.limits, &p.meter
	l.full = l.full || r.least > m.base+m.base/4+max(slackTime, r.pause)
	switch {
	case p.loss.over:
		p.backOff(r)
	case !p.loss.stale:
		p.advance()
	}
	p.overrun.take(p.loss.round, m.rate)
	p.loss.round = tally{}
}

// backOff answers an overflow.
func (p *Path) backOff(r round) {
	l := &p.limits
	l.full, l.overflowed, l.calm, l.queues = true, true, 0, !p.loss.stalled() && p.loss.queued && !p.meter.batched()
	switch slack := min(l.slack, p.wantedSlack()); {
	case !p.loss.stalled():
		// A round shows a bottleneck's rate, unless answers were lost or the sender had too little.
		p.lowerCeiling(r, 0.8*(1-p.loss.round.scatteredShare()))
	case slack > usualSlack: // the pauses were not all the disk's
		l.slack = max(usualSlack, slackCut*slack)
	default:
		if 2*slack > float64(l.window) {
			l.slack = max(minWindowSegments*p.segment, slackCut*slack)
		}
		p.lowerCeiling(r, stallCut)
	}
	p.loss.cut(p.meter.sent)
}

// lowerCeiling takes a round to have delivered at least some share of the rate.
func (p *Path) lowerCeiling(r round, least float64) {
	l, rate, random := &p.limits, p.meter.rate, p.loss.random
	if l.ceiling != 0 {
		rate = min(rate, l.ceiling)
	}
	l.reached = min(rate, max(least*rate, (r.best+r.rate/(1-random))/2))
	// Loss that was taken for random may have been another sender's. A deeper cut shows that.
	l.ceiling = (paceCut - min(random, 0.1)) * l.reached
}

// advance takes longer steps the longer all is well. They are a smaller share of
// a larger rate, so that senders which share a bottleneck come to equal parts.
func (p *Path) advance() {
	l, step := &p.limits, 1.0
	if l.overflowed {
		if l.calm++; l.queues && l.ceiling >= l.reached && p.loss.queued {
			l.calm = min(l.calm, fillingCalm) // the queue is filling again
		}
		segments := p.meter.rate * max(p.meter.base, minRound).Seconds() / p.segment
		step = min(step, float64(l.calm)/4/math.Sqrt(max(4*minWindowSegments, segments)))
	}
	if l.queues {
		step /= 2 // a queue hides an overshoot for some rounds
	}
	if l.capped {
		l.ceiling *= 1 + step
	}
	if l.ceiling >= l.reached || !l.capped {
		p.loss.regained(p.meter.sent)
	}
	if p.wantedSlack() > l.slack {
		l.slack = min(maxSlack, l.slack*(1+min(2*step, 0.5)))
	}
}

// wantedSlack covers two pauses, since data that just misses one commit waits for the next.
func (p *Path) wantedSlack() float64 {
	m := &p.meter
	return max(min(usualSlack, m.rate*slackTime.Seconds()), 2*m.mean*(m.pause-shortPause).Seconds())
}

func (p *Path) setLimits() {
	l, m := &p.limits, &p.meter
	window, trip, stride := float64(firstWindow), firstTrip, float64(firstWindow/4)
	if m.base != 0 {
		held, gain := m.rate*m.base.Seconds(), steadyGain
		if !l.full {
			gain = searchGain
		}
		// The root favours the smaller of two senders that share a queue.
		window = gain*held + 4*math.Sqrt(held*p.segment) + min(l.slack, p.wantedSlack())
		trip, stride = m.usual, min(window/4, m.rate*(m.base+slackTime).Seconds()/12, usualSlack/4)
		m.emptyTo = int64(max(held/4, minWindowSegments*p.segment))
	}
	window = max(window, minWindowSegments*p.segment)
	pace := paceGain * max(m.rate, min(maxGain*m.rate, window/trip.Seconds()))
	if !l.full { // small blocks now and then show little of what the path can do
		window, pace = max(window, firstWindow), max(pace, firstWindow/trip.Seconds())
	}
	stride = max(stride, minStrideSegments*p.segment)
	window += lostStrides * p.loss.random * stride
	if beyond := float64(m.stretch) - window/2; beyond > 0 && l.full {
		// A block without checkpoints cannot be stopped, so the pace alone must do. The next need not wait for its report.
		window, pace = window+beyond, min(pace, paceGain*m.rate)
	}
	if l.capped = l.ceiling != 0 && l.ceiling < pace; l.capped {
		pace = l.ceiling
	}
	pace = max(pace, minStrideSegments*p.segment/max(trip, minRound).Seconds())
	if m.emptying {
		window = float64(m.emptyTo)
		stride = min(stride, window/2)
	}
	l.window, l.stride, l.perByte = int64(window), int64(max(stride, minStrideSegments*p.segment)), float64(time.Second)/pace
}
