// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// The pause before a bundle's next attempt doubles from firstRetry. It is also
// several times the link time that the last attempt wasted, so that a bundle
// which the peer will never take leaves the link to the others.
const (
	firstRetry, longestRetry               = time.Second, 64 * time.Second
	leastWait, longestWait   time.Duration = 4, 32 // times the waste
	// longBlock is the link time from which a block's waste is measured, rather than taken to be its size.
	longBlock = longestRetry / longestWait
)

func linkTime(bytes, rate int64) time.Duration {
	const longest = 30 * 24 * time.Hour
	return time.Duration(min(float64(longest), 8*float64(bytes)/float64(rate)*float64(time.Second)))
}

// noteStart remembers how much had been sent to the peer when a long block's session began.
func (o *outbox) noteStart(id engine.SessionID, size int64) {
	if linkTime(size, o.rate) > longBlock {
		status, _ := o.machine.Peer(o.id)
		o.starts[id] = status.Counters.Sent.RedBytes + uint64(status.UnsentBytes-size)
	}
}

// wasted returns about how much link time a session that has ended took in vain.
func (o *outbox) wasted(i *engine.Indication) time.Duration {
	start, noted := o.starts[i.Session]
	delete(o.starts, i.Session)
	if i.Kind != engine.TransmissionCancelled || i.Reason == segment.UserCancelled || o.rate == 0 {
		return 0
	}
	size := i.Data.Len()
	if status, _ := o.machine.Peer(o.id); noted {
		size = min(size, max(0, int64(status.Counters.Sent.RedBytes-start)))
	}
	return linkTime(size, o.rate)
}

func (o *outbox) retry(now time.Time, l label, data engine.Data, wasted time.Duration) {
	doublings := min(l.attempts, 8)
	pause, kind := max(min(firstRetry<<doublings, longestRetry), wasted*min(leastWait<<doublings, longestWait)), retry
	if pause > longestRetry {
		kind = costly
	}
	l.since = now.Add(pause).UnixNano()
	l.attempts++
	o.counters.Retried++
	o.push(kind, l, unwrapped(data))
}

func unwrapped(data engine.Data) engine.Data {
	if inner, _, err := bundle.Unwrap(data); err == nil {
		return inner
	}
	return data
}

// pausing reports that a retried bundle's pause has not ended.
func (o *outbox) pausing(now time.Time, l *lane, label label) bool {
	left := time.Duration(label.since - now.UnixNano())
	switch {
	case label.attempts == 0 || left <= 0:
		return false
	case l == &o.lanes[costly]: // one failure may be chance, and an idle link has nothing to lose
		return label.attempts > 1 || o.lanes[bulk].queue.Len() > 0
	default:
		return left <= longestRetry // or else the clock was put back
	}
}

// pullLater looks behind a bundle that is pausing, since long pauses end in no order.
func (o *outbox) pullLater(now time.Time, l *lane, lightTime time.Duration) (more bool, wake time.Time) {
	const farthest = 256
	if l != &o.lanes[costly] || l.passed == farthest {
		return false, wake
	}
	pausing := l.queue.Take()
	l.passed++
	more, wake = o.pull(now, l, lightTime)
	l.passed--
	l.queue.Return(pausing)
	return more, wake
}

// resent counts the bytes that go out again in retried bundles, which the engine takes for new data.
type resent struct {
	owed  int64 // had been sent in cancelled sessions, and their bundles still wait
	bytes uint64
}

func (r *resent) depart(l label, size int64) {
	if l.attempts > 0 {
		again := min(size, r.owed)
		r.owed, r.bytes = r.owed-again, r.bytes+uint64(again)
	}
}
