// SPDX-License-Identifier: GPL-3.0-or-later

package deque

// keep is the capacity below which a deque does not shrink.
const keep = 1024

// Deque is a ring of values. The zero value is empty.
type Deque[T any] struct {
	ring  []T // its length is zero or a power of two
	first int
	count int
}

// Len returns the number of values.
func (d *Deque[T]) Len() int { return d.count }

// At returns the value i places from the front, until the deque next changes.
func (d *Deque[T]) At(i int) *T { return &d.ring[(d.first+i)&(len(d.ring)-1)] }

// Push adds a value at the back.
func (d *Deque[T]) Push(v T) {
	d.makeRoom()
	*d.At(d.count) = v
	d.count++
}

// PushFront adds a value at the front.
func (d *Deque[T]) PushFront(v T) {
	d.makeRoom()
	d.first = (d.first - 1) & (len(d.ring) - 1)
	*d.At(0) = v
	d.count++
}

// Pop removes the value at the front. The deque must not be empty.
func (d *Deque[T]) Pop() T {
	var zero T
	v := *d.At(0)
	*d.At(0) = zero
	d.first = (d.first + 1) & (len(d.ring) - 1)
	if d.count--; d.count == 0 {
		d.first = 0 // a queue that is mostly empty stays within one cache line
	}
	if len(d.ring) > keep && d.count < len(d.ring)/8 {
		d.resize(len(d.ring) / 2)
	}
	return v
}

// Filter removes the values that keep rejects, and preserves the order of the rest.
func (d *Deque[T]) Filter(keep func(T) bool) {
	for range d.count {
		if v := d.Pop(); keep(v) {
			d.Push(v)
		}
	}
}

func (d *Deque[T]) makeRoom() {
	if d.count == len(d.ring) {
		d.resize(max(4, 2*d.count))
	}
}

func (d *Deque[T]) resize(capacity int) {
	ring := make([]T, capacity)
	for i := range d.count {
		ring[i] = *d.At(i)
	}
	d.ring, d.first = ring, 0
}
