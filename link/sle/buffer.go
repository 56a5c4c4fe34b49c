// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import "time"

// stationBuffer mirrors the CLTUs that the station holds or is about to get.
type stationBuffer struct {
	queue      []queuedCLTU // numbered from firstID on
	firstID    uint32
	size       int64
	unanswered []int // the sizes of the CLTUs whose returns are due
	capacity   int64 // zero until the station has told
	progressed time.Time
}

type queuedCLTU struct {
	size int
	// segments, unless zero, is how many are accounted for once this CLTU is.
	segments uint64
}

func (b *stationBuffer) nextID() uint32 { return b.firstID + uint32(len(b.queue)) }

// fits lets one CLTU through to an empty buffer, which is how its size is learnt.
func (b *stationBuffer) fits(size int) bool {
	return len(b.unanswered) < maxUnanswered && len(b.queue) < maxQueued &&
		(len(b.queue) == 0 || b.size+int64(size) <= b.capacity)
}

func (b *stationBuffer) push(size int, now time.Time) (id uint32) {
	if len(b.queue) == 0 {
		b.progressed = now
	}
	id = b.nextID()
	b.queue = append(b.queue, queuedCLTU{size: size})
	b.unanswered = append(b.unanswered, size)
	b.size += int64(size)
	return id
}

// mark ties a count of segments to the newest CLTU, if there is one.
func (b *stationBuffer) mark(segments uint64) bool {
	if len(b.queue) > 0 {
		b.queue[len(b.queue)-1].segments = segments
	}
	return len(b.queue) > 0
}

func (b *stationBuffer) answered(available uint32) {
	if len(b.unanswered) > 0 {
		b.unanswered = b.unanswered[1:]
	}
	b.reported(available)
}

// reported narrows down the capacity. It is at least the free space, and at
// most that and all that the station has taken: a station may free the space of
// a CLTU before it reports the radiation.
func (b *stationBuffer) reported(available uint32) {
	taken := b.size
	for _, size := range b.unanswered {
		taken -= int64(size)
	}
	free := int64(available)
	b.capacity = min(max(b.capacity, free), free+max(taken, 0))
}

// retire removes the CLTUs up to id, and returns the count of segments that
// this accounts for, or zero if the count stands.
func (b *stationBuffer) retire(id uint32, now time.Time) (segments uint64) {
	last := id - b.firstID
	if last >= uint32(len(b.queue)) {
		return 0
	}
	for _, cltu := range b.queue[:last+1] {
		b.size -= int64(cltu.size)
		segments = max(segments, cltu.segments)
	}
	b.queue, b.firstID, b.progressed = b.queue[last+1:], id+1, now
	return segments
}

// stuckFor is how long the oldest CLTU has been next in line.
func (b *stationBuffer) stuckFor(now time.Time) time.Duration {
	if len(b.queue) == 0 {
		return 0
	}
	return now.Sub(b.progressed)
}
