// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
)

// This file is the engine's model of what the peer can have answered by now.
//
// A peer answers in the order that it was asked, through one queue. A timer
// that runs out therefore proves nothing: it only makes its signal overdue.
// The answer is known to be lost once the peer has answered something later,
// and is known not to be in the queue once the return link has gone quiet.

const (
	// lostInARow is how many of the peer's segments, less one, may go missing before its queue looks empty.
	lostInARow = 4
	// minLateness lets the answers that left in one batch arrive in any order.
	minLateness = 250 * time.Microsecond
	// The rate of a return link is measured over measuredAnswers that were all overdue, and believed for measuredFor.
	measuredAnswers, measuredFor = 16, time.Hour
)

// answering is what a peer has answered, and what it has not.
type answering struct {
	overdue    timers        // in the order that they left
	reviewer   timer         // runs until the return link is quiet
	passed     instant       // the peer is done with all that left before this
	answeredAt time.Duration // by the two-way clock
	returning  returnLink
}

// reviewer is a peer as the owner of that timer.
type reviewer peer

func (r *reviewer) expire() { (*peer)(r).review() }

// lateness is how far answers may be out of order: a report with gaps waits for
// the peer's reorder delay, which is taken to be like ours.
func (p *peer) lateness() time.Duration { return max(2*p.ReorderDelay, minLateness) }

func (p *peer) hasPassed(s *signal) bool { return s.sentAt < p.passed }

// review sends the overdue signals again, as far as their answers can no longer come (RFC 5326 6.7, 6.8, 6.16).
func (p *peer) review() {
	for len(p.overdue) > 0 {
		switch s := p.oldestOverdue(); {
		case p.hasPassed(s) && (s.excused || p.away.doubted):
			s.purpose.unanswered(lapseExcused)
		case p.hasPassed(s):
			s.purpose.unanswered(lapseLost)
		case !p.returning.quiet(p):
			if at := p.returning.next(); at != 0 {
				p.core.timers.Start(&p.reviewer, at)
			}
			return
		case !p.OutlastSilence:
			s.purpose.unanswered(lapseTimeout)
		case s.doubt != 0 && s.doubt == p.away.cleared: // the peer answered a probe, and not this
			s.purpose.unanswered(lapseLost)
		case p.away.excuse():
			s.purpose.unanswered(lapseExcused)
		default:
			return // until a probe is answered
		}
	}
}

func (p *peer) oldestOverdue() *signal { return p.overdue[0].Owner.(*signal) }

// reviewSoon waits for the segment or the cue in hand to be dealt with, since a review can end sessions.
func (p *peer) reviewSoon() {
	if len(p.overdue) > 0 {
		p.core.timers.Start(&p.reviewer, p.core.now)
	}
}

// answered takes in the answer to a signal, which may be to any of its transmissions.
func (s *signal) answered() {
	p := s.peer
	p.passed = max(p.passed, s.firstAt.Add(-p.lateness()))
	p.returning.measure(p.core.now, s.state == overdue && !p.hasPassed(s) && !p.away.doubted)
	p.answers()
}

// answers notes a sign that the peer hears us, and is working through its queue.
func (p *peer) answers() {
	p.away.end()
	p.answeredAt = p.twoWay.Read(p.core.now)
	p.returning.occupy(p, p.returning.allowance(p))
	p.reviewSoon()
}

// returnLink follows whether the peer's queue of control segments can still hold anything.
type returnLink struct {
	busyUntil instant
	carried   bool                 // over a gap, since anything was last heard
	gaps      deque.Deque[linkGap] // those that have not ended here yet

	lastSize   int // of the control segment in hand
	run        measurement
	measured   int64
	measuredAt instant
}

// linkGap is a time in which nothing can arrive from the peer. Its end is zero until it is known.
type linkGap struct{ from, to instant }

type measurement struct {
	since        instant
	count, bytes int
}

// hear takes in a control segment. One that says nothing new shows only that the link was in use.
func (l *returnLink) hear(p *peer, size int) {
	l.lastSize = size
	if rate := l.rate(p); rate != Unlimited {
		l.occupy(p, lostInARow*duration(size, rate))
	}
}

func (l *returnLink) occupy(p *peer, d time.Duration) {
	l.skipGaps(p)
	if until := p.core.now.Add(d); until > l.busyUntil {
		l.busyUntil, l.carried = until, false
	}
}

// allowance is the longest pause between answers while more of them are queued.
func (l *returnLink) allowance(p *peer) time.Duration {
	return p.RemoteMargin + lostInARow*duration(p.largestSegment(), l.rate(p))
}

// skipGaps has a queue that was busy when its contact ended be busy in the next.
func (l *returnLink) skipGaps(p *peer) {
	for l.gaps.Len() > 0 && l.gaps.At(0).to != 0 && l.gaps.At(0).to <= p.core.now {
		switch gap := l.gaps.Pop(); {
		case l.busyUntil <= gap.from:
		case l.carried:
			l.busyUntil += gap.to - gap.from
		default:
			l.busyUntil, l.carried = gap.to.Add(l.allowance(p)), true
		}
	}
}

func (l *returnLink) interrupted() bool { return l.gaps.Len() > 0 && l.gaps.At(0).from < l.busyUntil }

func (l *returnLink) quiet(p *peer) bool {
	l.skipGaps(p)
	return l.busyUntil <= p.core.now && !l.interrupted()
}

// next returns when a link that is not quiet may be, or zero if that takes a cue.
func (l *returnLink) next() instant {
	if l.interrupted() {
		return l.gaps.At(0).to
	}
	return l.busyUntil
}

// cue notes that the peer began or ceased to transmit, which shows here a light time later.
func (l *returnLink) cue(p *peer, since instant) {
	l.skipGaps(p)
	at := since.Add(p.inbound.lightTime)
	if !p.inbound.up {
		l.gaps.Push(linkGap{from: at})
	} else if n := l.gaps.Len(); n > 0 {
		l.gaps.At(n - 1).to = max(at, l.gaps.At(n-1).from)
	}
	l.run = measurement{}
	p.reviewSoon()
}

// measure finds the rate of a link that is slower than we were told, from answers that come back to back.
func (l *returnLink) measure(now instant, queued bool) {
	switch r := &l.run; {
	case !queued:
		*r = measurement{}
	case r.since == 0:
		r.since = now
	default:
		r.count, r.bytes = r.count+1, r.bytes+l.lastSize
		if r.count >= measuredAnswers && now > r.since {
			l.measured, l.measuredAt = max(1, int64(8*float64(r.bytes)/now.Since(r.since).Seconds())), now
			*r = measurement{since: now}
		}
	}
}

// measuredRate returns zero unless answers have lately had to queue.
func (l *returnLink) measuredRate(now instant) int64 {
	if now.Since(l.measuredAt) > measuredFor {
		return 0
	}
	return l.measured
}

func (l *returnLink) rate(p *peer) int64 {
	if measured := l.measuredRate(p.core.now); measured != 0 {
		return min(measured, p.inbound.rate)
	}
	return p.inbound.rate
}
