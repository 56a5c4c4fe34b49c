// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import (
	"iter"
	"slices"
)

// Source holds bytes that need not be in memory.
type Source interface {
	// Load returns all the bytes of the source. They never change.
	Load() ([]byte, error)
}

// Part is one stretch of a rope: Memory, or else Len bytes of Source from Offset.
type Part struct {
	Memory []byte
	Source Source
	Offset int
	Len    int
}

func (p *Part) bytes() ([]byte, error) {
	if p.Source == nil {
		return p.Memory, nil
	}
	b, err := p.Source.Load()
	if err != nil {
		return nil, err
	}
	return b[p.Offset : p.Offset+p.Len], nil
}

func (p *Part) slice(from, n int) Part {
	if p.Source == nil {
		return Part{Memory: p.Memory[from : from+n : from+n], Len: n}
	}
	return Part{Source: p.Source, Offset: p.Offset + from, Len: n}
}

// Parts yields the parts of a rope in order.
func Parts(r Rope) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		if len(r.flat) > 0 {
			yield(Part{Memory: r.flat, Len: len(r.flat)})
		}
		for i := range r.parts {
			if !yield(r.parts[i].clip(r.from, r.to)) {
				return
			}
		}
	}
}

// Count returns how many parts [Parts] yields, or one if it yields none.
func Count(r Rope) int { return max(1, len(r.parts)) }

// Join returns the ropes end to end.
func Join(ropes ...Rope) Rope {
	var b Builder
	for _, r := range ropes {
		b.Append(r)
	}
	return b.Rope()
}

// Builder makes a rope from others. The zero value is empty.
type Builder struct {
	// Expect, if known, is about how many parts there will be. It saves copying them.
	Expect int
	rope   Rope
}

// Append adds a rope to the end.
func (b *Builder) Append(r Rope) {
	if n := len(r.parts); n > 0 && b.Len() == 0 && r.from == 0 && r.to == r.parts[n-1].end {
		b.rope = Rope{parts: r.parts[:n:n], to: r.to} // its parts are shared until more are added
		return
	}
	for p := range Parts(r) {
		b.AppendPart(p)
	}
}

// AppendPart adds a part to the end.
func (b *Builder) AppendPart(p Part) {
	r := &b.rope
	length := r.Len()
	switch {
	case p.Len == 0:
		return
	case length == 0 && p.Source == nil:
		r.flat = p.Memory
		return
	case length > 0 && r.parts == nil:
		r.parts = append(make([]part, 0, 3), part{Part{Memory: r.flat, Len: len(r.flat)}, length})
		r.flat = nil
	}
	r.to = length + int64(p.Len)
	r.parts = append(slices.Grow(r.parts, max(0, b.Expect-len(r.parts))), part{p, r.to})
}

// Len returns the number of bytes so far.
func (b *Builder) Len() int64 { return b.rope.Len() }

// Rope returns what has been appended.
func (b *Builder) Rope() Rope { return b.rope }
