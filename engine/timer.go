// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"container/heap"
	"time"
)

// instant is a time in Unix nanoseconds. Zero means none.
type instant int64

// latest is far beyond any session, and far below overflow.
var latest = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)

func toInstant(t time.Time) instant {
	switch {
	case t.IsZero():
		return 0
	case t.After(latest):
		t = latest
	case t.Unix() < 0:
		return 1
	}
	return max(1, instant(t.UnixNano()))
}

func (t instant) time() time.Time {
	if t == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(t))
}

func (t instant) add(d time.Duration) instant { return t + instant(d) }

func (t instant) since(earlier instant) time.Duration { return time.Duration(t - earlier) }

// earlier returns the earlier of two instants, where zero means never.
func earlier(a, b instant) instant {
	if a == 0 || b != 0 && b < a {
		return b
	}
	return a
}

// timer is embedded in whatever waits, so that starting one allocates nothing.
type timer struct {
	at    instant
	slot  int // one more than its index in the heap; zero while stopped
	owner interface{ expire() }
}

func (t *timer) running() bool { return t.slot != 0 }

// deadline returns when the timer runs out, or zero if it is stopped.
func (t *timer) deadline() instant {
	if !t.running() {
		return 0
	}
	return t.at
}

// timers is a heap with the earliest timer first.
type timers []*timer

func (h *timers) start(t *timer, at instant) {
	t.at = at
	if t.running() {
		heap.Fix(h, t.slot-1)
	} else {
		heap.Push(h, t)
	}
}

func (h *timers) stop(t *timer) {
	if t.running() {
		heap.Remove(h, t.slot-1)
	}
}

func (h timers) next() instant {
	if len(h) == 0 {
		return 0
	}
	return h[0].at
}

// due stops and returns a timer that has run out, if there is one.
func (h *timers) due(now instant) *timer {
	if len(*h) == 0 || h.next() > now {
		return nil
	}
	return heap.Pop(h).(*timer)
}

func (h timers) Len() int { return len(h) }

func (h timers) Less(i, j int) bool { return h[i].at < h[j].at }

func (h timers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = i+1, j+1
}

func (h *timers) Push(x any) {
	t := x.(*timer)
	*h = append(*h, t)
	t.slot = len(*h)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.slot = nil, (*h)[:last], 0
	return t
}

// uptime is a clock that runs only while a link is up.
type uptime struct {
	banked time.Duration
	since  instant       // zero while the link is down
	marked time.Duration // its reading when the peer was last at work
}

func (u *uptime) mark(now instant) { u.marked = u.read(now) }

func (u *uptime) read(now instant) time.Duration {
	if u.since == 0 {
		return u.banked
	}
	return u.banked + max(0, now.since(u.since))
}

func (u *uptime) set(now instant, up bool) {
	u.banked, u.since = u.read(now), 0
	if up {
		u.since = now
	}
}

// wakeFor returns when to look again at a wait of which some is left. While
// the link is down, looking once a period is enough.
func (u *uptime) wakeFor(now instant, left, period time.Duration) instant {
	if u.since == 0 && left > 0 {
		return now.add(period)
	}
	return now.add(max(0, left))
}
