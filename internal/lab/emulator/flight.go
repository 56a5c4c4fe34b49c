// SPDX-License-Identifier: GPL-3.0-or-later

package emulator

import (
	"math/bits"
	"time"
)

const (
	// flightOverhead is roughly what a flight costs beside its bytes.
	flightOverhead = 64
	maxSpareMemory = 16 << 20
)

// flight is a datagram on its way. Its times count from the path's epoch.
type flight struct {
	left, arrives time.Duration
	order         uint64
	bytes         []byte
}

func (f *flight) memory() int { return cap(f.bytes) + flightOverhead }

// flights is a heap by arrival, and then by order of sending.
type flights []*flight

func (h flights) Len() int      { return len(h) }
func (h flights) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h flights) Less(i, j int) bool {
	return h[i].arrives < h[j].arrives || h[i].arrives == h[j].arrives && h[i].order < h[j].order
}

func (h *flights) Push(f any) { *h = append(*h, f.(*flight)) }
func (h *flights) Pop() any   { return pop((*[]*flight)(h)) }

func pop(list *[]*flight) *flight {
	last := len(*list) - 1
	f := (*list)[last]
	(*list)[last], *list = nil, (*list)[:last]
	return f
}

// pool reuses flights, by powers of two so that a small datagram never pins a large buffer.
type pool struct {
	spare       [bits.UintSize][]*flight
	spareMemory int
	usedMemory  int
}

func sizeClass(size int) int { return bits.Len(uint(max(size, 32) - 1)) }

func (p *pool) copyOf(datagram []byte) *flight {
	var f *flight
	if class := sizeClass(len(datagram)); len(p.spare[class]) > 0 {
		f = pop(&p.spare[class])
		p.spareMemory -= f.memory()
	} else {
		f = &flight{bytes: make([]byte, 0, 1<<class)}
	}
	f.bytes = append(f.bytes[:0], datagram...)
	p.usedMemory += f.memory()
	return f
}

// release leaves the bytes intact until the next copyOf.
func (p *pool) release(f *flight) {
	p.usedMemory -= f.memory()
	if p.spareMemory < maxSpareMemory {
		class := sizeClass(cap(f.bytes))
		p.spare[class] = append(p.spare[class], f)
		p.spareMemory += f.memory()
	}
}
