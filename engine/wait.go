// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

type signalState uint8

// The values up to finished are stored.
const (
	queued    signalState = iota // waits to be sent
	radiating                    // was sent, but a link has yet to say that it has left, or its parity to follow
	counting                     // its timer runs
	suspended                    // its timer waits for the peer to transmit again
	finished
	overdue // its timer has run out, but the peer may not have been able to answer yet
)

// signal is a segment that is sent again until it is answered: a checkpoint, a report or a cancel.
type signal struct {
	timer
	peer     *peer
	purpose  purpose
	state    signalState
	borrowed bool          // by a repair, a repeater or a link, which may keep it after its session has closed
	once     bool          // it is a ping, which is given up rather than sent again
	excused  bool          // it was overdue while the peer was in doubt
	doubt    uint32        // the one in which it was last sent again, or zero
	size     uint16        // of its segment
	sends    int           // how often it was queued at a cost, which is what retry limits count
	firstAt  instant       // when it first left, if that is known
	sentAt   instant       // when it last left
	nominal  instant       // when the peer should send its answer (RFC 5326 6.5)
	cut      time.Duration // what an early retry has taken off its timer
	index    int           // in peer.signals, while counting or suspended
}

// purpose is the checkpoint, report or cancellation that a signal is part of.
type purpose interface {
	// unanswered sends it again, or gives up.
	unanswered(why lapse)
}

// lapse is why a signal is sent again.
type lapse uint8

const (
	lapseTimeout lapse = iota // its timer ran out, which costs a retry
	lapseLost                 // so did it, and the peer has answered something later
	lapseExcused              // the peer may not have been able to answer, which costs none
	lapseEarly                // a later answer came before its timer ran out
)

func (s *signal) init(p *peer, of purpose) { s.peer, s.purpose, s.Owner = p, of, s }

func (s *signal) waiting() bool { return s.state == counting || s.state == suspended }

// depart notes that a signal's segment was sent, and reports whether that is to start its timer. The signal may be nil.
func (s *signal) depart(size int, leaves instant) bool {
	if s == nil || s.state != queued {
		return false
	}
	if s.size = uint16(size); s.sentAt == 0 {
		s.firstAt = leaves
	}
	return true
}

// detain keeps a signal that was sent from starting its timer yet.
func (s *signal) detain() { s.state, s.sentAt, s.borrowed = radiating, s.peer.core.now, true }

// release starts the timer when the last segment so far leaves, or when a supervised link says that it has.
func (s *signal) release(leaves instant) {
	if o := s.peer.port; o.supervised {
		s.detain()
		o.radiating.Push(departure{o.sent, s})
	} else {
		s.start(leaves)
	}
}

// start begins the wait for an answer (RFC 5326 6.2, 6.3, 6.15).
func (s *signal) start(sentAt instant) {
	p := s.peer
	s.sentAt, s.nominal = sentAt, sentAt.Add(p.outbound.lightTime+p.RemoteMargin)
	s.At, s.cut, s.excused = s.nominal.Add(p.answerTime()), 0, false
	s.wait(!p.inbound.up)
}

func (s *signal) wait(suspend bool) {
	p := s.peer
	s.index, p.signals = len(p.signals), append(p.signals, s)
	if suspend {
		s.state = suspended
		return
	}
	s.state = counting
	p.core.timers.Start(&s.timer, s.At)
}

// suspend is RFC 5326 6.5: an answer that was due to leave before the peer ceased is still expected.
func (s *signal) suspend(ceased instant) {
	if s.state == counting && s.nominal >= ceased {
		s.state = suspended
		s.peer.core.timers.Stop(&s.timer)
	}
}

// resume is RFC 5326 6.6. The answer comes at the rate and the light time of the new contact.
func (s *signal) resume(resumed instant) {
	if s.state == suspended {
		s.state, s.nominal, s.cut = counting, max(s.nominal, resumed), 0
		s.peer.core.timers.Start(&s.timer, s.nominal.Add(s.peer.answerTime()))
	}
}

// expire leaves the verdict to [peer.review].
func (s *signal) expire() {
	p, now := s.peer, s.peer.core.now
	switch due := s.nominal.Add(p.answerTime()); {
	case s.cut > 0:
		s.purpose.unanswered(lapseEarly)
	case due > now: // the return link has become slower
		p.core.timers.Start(&s.timer, due)
	case !s.once:
		s.leave(overdue)
		p.overdue.Start(&s.timer, s.sentAt)
		p.review()
	case p.hasPassed(s) || p.returning.quiet(p):
		s.purpose.unanswered(lapseTimeout)
	default:
		p.core.timers.Start(&s.timer, now.Add(p.timeout()))
	}
}

// leave ends any wait, and moves the signal to a state without one.
func (s *signal) leave(next signalState) {
	if p := s.peer; s.waiting() {
		p.core.timers.Stop(&s.timer)
		last := len(p.signals) - 1
		p.signals[s.index], p.signals[last].index = p.signals[last], s.index
		p.signals[last], p.signals = nil, p.signals[:last]
	} else if s.state == overdue {
		p.overdue.Stop(&s.timer)
	}
	s.state = next
}

// retry prepares to queue the signal again, unless it has used up its retries.
func (s *signal) retry(why lapse, limit int) bool {
	if s.doubt = 0; why == lapseExcused && s.peer.away.doubted {
		s.doubt = s.peer.away.count
	}
	if why != lapseExcused {
		if s.sends > limit {
			return false
		}
		s.sends++
	}
	if why == lapseLost {
		s.peer.suspectSize(int(s.size), s.sends-1)
	}
	s.leave(queued)
	s.peer.counters.Timeouts++
	return true
}

// recent reports that no answer to the last transmission can have been missed yet.
func (s *signal) recent(now instant) bool {
	return s.state == suspended || now.Since(s.sentAt) < s.peer.timeout()/2
}

// deadline returns when the signal is next looked at, or zero.
func (s *signal) deadline() instant {
	if s.state == overdue {
		return timing.Earlier(s.peer.reviewer.Deadline(), s.peer.away.Deadline())
	}
	return s.Deadline()
}

func (s *signal) encode(w *record.Writer) {
	state, c := s.state, s.peer.core
	if state == overdue {
		state = counting // with a timer that has run out
	}
	w.Uint(uint64(state), uint64(s.sends))
	w.Int(c.unixNano(s.sentAt), c.unixNano(s.nominal), c.unixNano(s.At.Add(s.cut)))
}

// decode resumes the wait where it was; one that had not begun is queued again.
func (s *signal) decode(r *record.Reader) {
	state := signalState(r.Uint())
	s.sends = int(r.Uint())
	s.sentAt, s.nominal, s.At = instant(r.Int()), instant(r.Int()), instant(r.Int())
	if ahead := s.sentAt.Since(s.peer.core.now); ahead > 0 { // the clock was set back
		s.sentAt, s.nominal, s.At = s.sentAt.Add(-ahead), s.nominal.Add(-ahead), s.At.Add(-ahead)
	}
	switch state {
	case counting, suspended:
		s.wait(state == suspended)
		if s.peer.inbound.up {
			s.resume(s.peer.core.now)
		}
	case finished:
		s.state = finished
	default:
		s.state = queued
	}
}

// answerTime is how long an answer should take from when it is due: its light
// time, our margin, and the time to send it behind one other segment.
func (p *peer) answerTime() time.Duration {
	return p.inbound.lightTime + p.Margin + duration(2*p.largestSegment(), p.inbound.rate)
}

// largestSegment takes the peer's data segments to be like ours, until larger ones are heard.
func (p *peer) largestSegment() int { return max(p.SegmentSize-serialRoom, p.largestHeard) }

func (p *peer) roundTrip() time.Duration { return p.outbound.lightTime + p.inbound.lightTime }

// timeout is the longest that an answer should take after a segment has left, if the peer has no others to send.
func (p *peer) timeout() time.Duration { return p.outbound.lightTime + p.RemoteMargin + p.answerTime() }
