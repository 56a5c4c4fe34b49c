// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import (
	"errors"
	"io"
	"math/bits"
	"sync"
)

const (
	// MinPooled is the size below which a buffer is not worth pooling.
	MinPooled = 512
	// maxIdle bounds the memory that a pool keeps.
	maxIdle = 32 << 20
	// classBits gives each doubling eight sizes of buffer, so that ropes of nearly one size share theirs.
	classBits = 3
	// readPiece is the most that [Pool.Read] takes ahead of the data.
	readPiece = 256 << 10
)

// Pool reuses the memory of ropes. Fresh memory costs page faults, cache misses
// and collections, which at many gigabits take longer than filling it does.
// It is safe for concurrent use, and the zero value is empty.
type Pool struct {
	mu   sync.Mutex
	free map[int][][]byte // by capacity, newest last
	idle int
}

// class rounds a size up to the capacity of a buffer.
func class(size int) int {
	grain := 1 << max(0, bits.Len(uint(size))-1-classBits)
	return (size + grain - 1) / grain * grain
}

// Get returns an empty buffer with room for at least size bytes.
func (p *Pool) Get(size int) []byte {
	size = class(size)
	if b := p.take(size); b != nil {
		return b
	}
	return make([]byte, 0, size)
}

func (p *Pool) take(size int) (b []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if free := p.free[size]; len(free) > 0 {
		last := len(free) - 1
		b, free[last] = free[last], nil
		p.free[size], p.idle = free[:last], p.idle-size
	}
	return b
}

// Put gives back a buffer from [Pool.Get] that was never lent.
func (p *Pool) Put(b []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	size := cap(b)
	if p.free == nil || p.idle+size > maxIdle && p.idle > size*len(p.free[size]) {
		// Sizes that have gone out of use must not keep this one out.
		p.free, p.idle = map[int][][]byte{size: p.free[size]}, size*len(p.free[size])
	}
	if p.idle+size <= maxIdle {
		p.free[size], p.idle = append(p.free[size], b[:0]), p.idle+size
	}
}

// Read returns the next size bytes of a stream in lent memory, or io.ErrUnexpectedEOF if it has fewer.
func (p *Pool) Read(r io.Reader, size int64) (Rope, error) {
	var data Builder
	for data.Len() < size {
		n := int(min(readPiece, size-data.Len()))
		piece := p.Get(n)[:n]
		if _, err := io.ReadFull(r, piece); errors.Is(err, io.EOF) {
			return Rope{}, io.ErrUnexpectedEOF
		} else if err != nil {
			return Rope{}, err
		}
		data.Append(p.Lend(piece))
	}
	return data.Rope(), nil
}
