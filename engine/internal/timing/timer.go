// SPDX-License-Identifier: GPL-3.0-or-later

package timing

import "container/heap"

// Timer is embedded in whatever waits, its Owner.
type Timer[O any] struct {
	At    Instant
	Owner O
	slot  int // one more than its index in the heap; zero while stopped
}

// Running reports whether the timer is in a heap.
func (t *Timer[O]) Running() bool { return t.slot != 0 }

// Deadline returns when the timer runs out, or zero if it is stopped.
func (t *Timer[O]) Deadline() Instant {
	if !t.Running() {
		return 0
	}
	return t.At
}

// Timers is a heap with the earliest timer first. A timer is in one heap at a time.
type Timers[O any] []*Timer[O]

// Start sets a timer, whether or not it is running.
func (h *Timers[O]) Start(t *Timer[O], at Instant) {
	t.At = at
	if t.Running() {
		heap.Fix((*order[O])(h), t.slot-1)
	} else {
		heap.Push((*order[O])(h), t)
	}
}

// Stop stops a timer, if it is running.
func (h *Timers[O]) Stop(t *Timer[O]) {
	if t.Running() {
		heap.Remove((*order[O])(h), t.slot-1)
	}
}

// Next returns when the first timer runs out, or zero.
func (h Timers[O]) Next() Instant {
	if len(h) == 0 {
		return 0
	}
	return h[0].At
}

// Due stops and returns a timer that has run out, if there is one.
func (h *Timers[O]) Due(now Instant) *Timer[O] {
	if len(*h) == 0 || h.Next() > now {
		return nil
	}
	return heap.Pop((*order[O])(h)).(*Timer[O])
}

// order is a heap.Interface.
type order[O any] Timers[O]

func (h order[O]) Len() int { return len(h) }

func (h order[O]) Less(i, j int) bool { return h[i].At < h[j].At }

func (h order[O]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = i+1, j+1
}

func (h *order[O]) Push(x any) {
	t := x.(*Timer[O])
	*h = append(*h, t)
	t.slot = len(*h)
}

func (h *order[O]) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.slot = nil, (*h)[:last], 0
	return t
}
