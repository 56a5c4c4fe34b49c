// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

type signalState uint8

const (
	queued    signalState = iota // waits to be sent
	radiating                    // with a link that will say when it has left
	counting                     // its timer runs
	suspended                    // its timer waits for the peer to transmit again
	finished
)

// signal is a segment that is sent again until it is answered: a checkpoint,
// a report or a cancel. Its owner's expire method runs when no answer came.
type signal struct {
	timer
	peer     *peer
	state    signalState
	borrowed bool          // by a repair, a repeater or a link, which may keep it after its session has closed
	sends    int           // how often it was queued, which is what retry limits count
	sentAt   instant       // when it last left
	nominal  instant       // when the peer should send its answer (RFC 5326 6.5)
	cut      time.Duration // what an early retry has taken off its timer
	index    int           // in peer.signals, while counting or suspended
}

func (s *signal) waiting() bool { return s.state == counting || s.state == suspended }

// start begins the wait for an answer (RFC 5326 6.2, 6.3, 6.15).
func (s *signal) start(sentAt instant) {
	p := s.peer
	s.sentAt, s.nominal = sentAt, sentAt.add(p.outbound.lightTime+p.RemoteMargin)
	s.at, s.cut = sentAt.add(p.timeout()), 0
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
	p.core.timers.start(&s.timer, s.at)
}

// suspend is RFC 5326 6.5: an answer that was due to leave before the peer ceased is still expected.
func (s *signal) suspend(ceased instant) {
	if s.state == counting && s.nominal >= ceased {
		s.state = suspended
		s.peer.core.timers.stop(&s.timer)
	}
}

// resume is RFC 5326 6.6.
func (s *signal) resume(resumed instant) {
	if s.state != suspended {
		return
	}
	delay := max(0, resumed.since(s.nominal))
	s.state, s.nominal = counting, s.nominal.add(delay)
	s.peer.core.timers.start(&s.timer, s.at.add(delay))
}

// leave ends any wait, and moves the signal to a state without one.
func (s *signal) leave(next signalState) {
	if p := s.peer; s.waiting() {
		p.core.timers.stop(&s.timer)
		last := len(p.signals) - 1
		p.signals[s.index], p.signals[last].index = p.signals[last], s.index
		p.signals[last], p.signals = nil, p.signals[:last]
	}
	s.state = next
}

// retry prepares to queue the signal again, unless it has used up its retries.
func (s *signal) retry(limit int) bool {
	if s.sends > limit {
		return false
	}
	s.leave(queued)
	s.sends++
	s.peer.counters.Timeouts++
	return true
}

// recent reports that no answer to the last transmission can have been missed yet.
func (s *signal) recent(now instant) bool {
	return s.state == suspended || now.since(s.sentAt) < s.peer.timeout()/2
}

func (s *signal) encode(w *record.Writer) {
	w.Uint(uint64(s.state), uint64(s.sends))
	w.Int(int64(s.sentAt), int64(s.nominal), int64(s.at.add(s.cut)))
}

// decode resumes the wait where it was; one that had not begun is queued again.
func (s *signal) decode(r *record.Reader) {
	state := signalState(r.Uint())
	s.sends = int(r.Uint())
	s.sentAt, s.nominal, s.at = instant(r.Int()), instant(r.Int()), instant(r.Int())
	if ahead := s.sentAt.since(s.peer.core.now); ahead > 0 { // the clock was set back
		s.sentAt, s.nominal, s.at = s.sentAt.add(-ahead), s.nominal.add(-ahead), s.at.add(-ahead)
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

// timeout is the longest that an answer should take after a segment has left:
// the round trip, both margins, and the time to send the answer behind one other segment.
func (p *peer) timeout() time.Duration {
	return p.outbound.lightTime + p.inbound.lightTime + p.Margin + p.RemoteMargin +
		duration(2*max(p.SegmentSize, p.largestHeard), p.inbound.rate)
}

// idleTimeout outlasts all the retries that the peer is likely to make.
func (p *peer) idleTimeout() time.Duration {
	if p.IdleTimeout != 0 {
		return p.IdleTimeout
	}
	limits := &p.core.limits
	attempts := time.Duration(min(max(limits.CheckpointRetries, limits.ReportRetries, defaultRetries), 100) + 2)
	return max(2*time.Minute, attempts*(p.timeout()+duration(p.SegmentSize, p.outbound.rate)))
}
