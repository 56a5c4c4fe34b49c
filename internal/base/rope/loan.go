// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import (
	"errors"
	"sync/atomic"
)

// ErrRecycled is what reading a rope gives once its memory is back in its pool.
var ErrRecycled = errors.New("the data was released, and can no longer be read")

// loan is a pool's buffer in use. It goes back once its owner has recycled it
// and all who retained it have released it. If one never does, it is just collected.
type loan struct {
	pool               *Pool
	bytes              []byte
	holds              atomic.Int32
	recycled, returned atomic.Bool
	whole              [1]part
}

// Lend returns a filled buffer from [Pool.Get] as a rope, which the caller owns.
func (p *Pool) Lend(b []byte) Rope {
	if len(b) == 0 {
		p.Put(b)
		return Rope{}
	}
	l := &loan{pool: p, bytes: b}
	l.holds.Store(1)
	l.whole[0] = part{Part{Source: l, Len: len(b)}, int64(len(b))}
	return Rope{parts: l.whole[:], to: int64(len(b))}
}

// Load implements [Source].
func (l *loan) Load() ([]byte, error) {
	if l.returned.Load() {
		return nil, ErrRecycled
	}
	return l.bytes, nil
}

func (l *loan) release() {
	if l.holds.Add(-1) == 0 && !l.returned.Swap(true) {
		l.pool.Put(l.bytes)
	}
}

// Recycle ends the owner's use of the buffers that any part of a rope lies in. A second call does nothing.
func Recycle(r Rope) {
	for i := range r.parts {
		if l, ok := r.parts[i].Source.(*loan); ok && !l.recycled.Swap(true) {
			l.release()
		}
	}
}

// Retain keeps a rope readable after its owner has recycled it, and reports whether any of it is lent.
func Retain(r Rope) (lent bool) {
	for i := range r.parts {
		if l, ok := r.parts[i].Source.(*loan); ok {
			l.holds.Add(1)
			lent = true
		}
	}
	return lent
}

// Release undoes one [Retain] of the same rope.
func Release(r Rope) {
	for i := range r.parts {
		if l, ok := r.parts[i].Source.(*loan); ok {
			l.release()
		}
	}
}
