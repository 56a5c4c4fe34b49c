// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// MinPooled is the size below which a buffer is not worth pooling.
	MinPooled = 16 << 10
	// maxIdle bounds the memory that a pool keeps.
	maxIdle = 32 << 20
	// poolGrain rounds sizes up, so that blocks of nearly one size share their buffers.
	poolGrain = 8 << 10
	// searchDepth is how many of the newest buffers are tried for size.
	searchDepth = 8
)

// ErrRecycled is what reading a rope gives after [Recycle].
var ErrRecycled = errors.New("the data was released, and can no longer be read")

// Pool reuses the memory of ropes. Fresh memory costs page faults and
// collections, which at many gigabits take longer than filling it does.
type Pool struct {
	mu   sync.Mutex
	free [][]byte // newest last
	idle int
}

// Get returns an empty buffer with room for at least size bytes.
func (p *Pool) Get(size int) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := len(p.free) - 1; i >= max(0, len(p.free)-searchDepth); i-- {
		if b := p.free[i]; size <= cap(b) && cap(b) <= size+size/4+poolGrain {
			p.free, p.idle = slices.Delete(p.free, i, i+1), p.idle-cap(b)
			return b
		}
	}
	return make([]byte, 0, (size+poolGrain-1)/poolGrain*poolGrain)
}

func (p *Pool) put(b []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.free, p.idle = append(p.free, b[:0]), p.idle+cap(b); p.idle > maxIdle; {
		p.idle -= cap(p.free[0])
		p.free[0], p.free = nil, p.free[1:]
	}
}

// Lend returns a filled buffer as a part that [Recycle] gives back to the pool. If nobody does, it is just collected.
func (p *Pool) Lend(b []byte) Part { return Part{Source: &loan{pool: p, bytes: b}, Len: len(b)} }

type loan struct {
	pool     *Pool
	bytes    []byte
	recycled atomic.Bool
}

func (l *loan) Load() ([]byte, error) {
	if l.recycled.Load() {
		return nil, ErrRecycled
	}
	return l.bytes, nil
}

// Recycle gives back the buffers that any part of a rope lies in. No rope may be reading them, and none can afterwards.
func Recycle(r Rope) {
	for i := range r.parts {
		if l, ok := r.parts[i].Source.(*loan); ok && !l.recycled.Swap(true) {
			l.pool.put(l.bytes)
		}
	}
}
