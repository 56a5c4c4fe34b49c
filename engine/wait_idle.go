// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// A session that only its peer can move on is idle, and is reaped in the end (CCSDS 734.1 3.10). Its
// wait is measured by a clock that runs only while the peer could have acted, so that no outage ends one.

const (
	// patience is how many idle timeouts a session waits while its peer is busy with others.
	patience = 8
	// busyPatience takes its place with [Peer.OutlastSilence], while there is room to spare.
	busyPatience = 24 * time.Hour
	// asksPerTimeout is how often the peer is asked within one idle timeout.
	asksPerTimeout = 4
	// exchangesPerTimeout is how many turns of contacts that do not overlap make one idle timeout.
	exchangesPerTimeout = 8
)

var errIdle = errors.New("the peer has stopped working on it")

// idleTimeout outlasts all the retries that the peer is likely to make.
func (p *peer) idleTimeout() time.Duration {
	if p.IdleTimeout != 0 {
		return p.IdleTimeout
	}
	limits := &p.core.limits
	attempts := time.Duration(min(max(limits.CheckpointRetries, limits.ReportRetries, defaultRetries), 100) + 2)
	return max(2*time.Minute, attempts*(p.timeout()+duration(p.SegmentSize, p.outbound.rate)))
}

// exchanges lets the two-way clock move where the two directions take turns.
type exchanges struct {
	spoke bool // our direction has been up since the last turn
	apart bool // the two hardly overlapped before the last turn
	at    instant
	clock time.Duration // the two-way clock at the last turn
}

// setClock starts or stops the two-way clock.
func (p *peer) setClock() {
	p.twoWay.Set(p.core.now, p.outbound.up && p.inbound.up && (!p.away.silent || p.away.abandoned()))
}

// turn follows the end of the peer's contact. If it had ours before it to answer, that was one chance to act.
func (p *peer) turn() {
	x, now := &p.exchanges, p.core.now
	if worth := p.idleTimeout() / exchangesPerTimeout; x.spoke && !p.away.silent && now.Since(x.at) >= worth {
		lacking := max(0, x.clock+worth-p.twoWay.Read(now))
		p.twoWay.Skip(lacking)
		*x = exchanges{apart: lacking > 0, at: now, clock: p.twoWay.Read(now)}
	}
}

// noteBusy records that the peer is at work on some session.
func (p *peer) noteBusy() {
	p.twoWay.Mark(p.core.now)
	p.inbound.uptime.Mark(p.core.now)
}

// heard restarts the wait for the peer.
func (s *session) heard(clock *uptime) { s.heardAt = clock.Read(s.peer.core.now) }

func (s *session) waited(clock *uptime) time.Duration { return clock.Read(s.peer.core.now) - s.heardAt }

// idleLeft returns how much longer a session that has waited some time is kept.
func (p *peer) idleLeft(clock *uptime, waited time.Duration) time.Duration {
	timeout, unused := p.idleTimeout(), clock.SinceMark(p.core.now)
	if waited < timeout || unused >= timeout || p.IdleTimeout != 0 {
		return timeout - waited
	}
	longest := patience * timeout
	if p.OutlastSilence && !p.exchanges.apart && !p.crowded() {
		longest = max(longest, busyPatience)
	}
	return min(longest-waited, timeout-unused)
}

func (p *peer) crowded() bool {
	c := p.core
	return c.receiveBytes >= c.limits.ReceiveBytes/2 || len(p.receptions) >= c.limits.Sessions/2
}

// clock is the time in which the sender could have moved the session on. Red data needs both directions.
func (r *reception) clock() *uptime {
	if r.red.have.End() == 0 {
		return &r.peer.inbound.uptime
	}
	return &r.peer.twoWay
}

// idleLeft counts, if silence is an outage, only the time up to the peer's last answer, and asks for more of those.
func (r *reception) idleLeft() time.Duration {
	p := r.peer
	if !p.OutlastSilence || r.redSettled() {
		return p.idleLeft(r.clock(), r.waited(r.clock()))
	}
	since, every := max(r.heardAt, p.away.returnedAt), p.idleTimeout()/asksPerTimeout
	if p.twoWay.Read(p.core.now)-max(since, p.answeredAt) >= every || p.away.doubted {
		p.away.doubt()
	}
	if p.idleLeft(&p.twoWay, p.answeredAt-since) <= 0 {
		return 0
	}
	return every
}

func (r *reception) watch(left time.Duration) {
	p := r.peer
	p.core.timers.Start(&r.timer, r.clock().WakeFor(p.core.now, left, p.idleTimeout()))
}

// expire reaps a session that its sender has left.
func (r *reception) expire() {
	p := r.peer
	if r.outstanding > 0 || len(r.deferred) > 0 {
		r.heard(r.clock()) // the reports' own timers are watching
	}
	switch left := r.idleLeft(); {
	case p.away.abandoned() && p.core.now.Since(r.started) >= maxSilence:
		r.warn(errIdle)
		r.abort(segment.SystemCancelled, errIdle)
	case left > 0:
		r.watch(left)
	case !r.redSettled():
		r.cancel(segment.SystemCancelled, errIdle)
	default:
		r.lapse()
	}
}

// lapse ends a session that lacks only green data, which its sender has long forgotten.
func (r *reception) lapse() {
	if r.length == 0 && !r.delivered {
		r.abort(segment.SystemCancelled, errIdle)
		return
	}
	// A red part that was lost whole may still come, once its sender can hear us.
	r.mayResume = !r.delivered && !r.green.Contains(0, 1)
	r.close()
}
