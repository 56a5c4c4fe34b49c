// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"math/rand/v2"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// way is one direction between two nodes as it really is, and what travels on it: LTP segments in space, and bundles on the ground.
type way struct {
	scenario.Link
	from, to *node
	actual   contacts
	random   *rand.Rand
	result   *Link
	wasted   int64 // the bytes that were sent outside its contacts

	free    time.Duration // when all that was sent will have left
	flights deque.Deque[flight]
	landed  time.Duration // when it will have arrived
}

type flight struct {
	arrives time.Duration
	data    rope.Rope
}

// radiate sends a segment through space. The node cannot tell whether anybody is there.
func (w *way) radiate(segment []byte) {
	n, size := w.from.network, int64(len(segment))
	w.count(size)
	w.actual.at(n.now)
	left, arrives, carried := w.actual.carry(max(n.now, w.free), size)
	if carried {
		w.free = left
	} else {
		w.wasted += size
	}
	if !carried || n.Loss > 0 && w.random.Float64() < n.Loss {
		w.result.LostBytes += size
		return
	}
	var data rope.Builder
	n.pattern.lighten(&data, segment)
	w.launch(arrives, data.Rope())
}

func (w *way) count(bytes int64) {
	w.result.SentBytes += bytes
	w.result.SentSeries[w.from.network.stepOf(w.from.network.now)] += bytes
}

// launch keeps the order, even while the light time shrinks.
func (w *way) launch(arrives time.Duration, data rope.Rope) {
	w.landed = max(w.landed, arrives)
	w.flights.Push(flight{w.landed, data})
	w.to.wake(w.landed)
}

// next returns when something next arrives.
func (w *way) next() time.Duration {
	if w.flights.Len() == 0 {
		return never
	}
	return w.flights.At(0).arrives
}
