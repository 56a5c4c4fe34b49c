// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import (
	"io"
	"sort"
)

// Rope is an immutable sequence of bytes. The zero value is empty.
type Rope struct {
	flat     []byte // the whole rope, when parts is nil
	parts    []part // shared with the rope that this one was sliced from
	from, to int64  // the stretch of the parts that belongs to this rope
}

type part struct {
	Part
	end int64 // where the part ends, counted as from and to are
}

// Of returns b as a rope. The caller must not change b afterwards.
func Of(b []byte) Rope { return Rope{flat: b} }

// Len returns the number of bytes.
func (r Rope) Len() int64 {
	if r.parts == nil {
		return int64(len(r.flat))
	}
	return r.to - r.from
}

// find returns the index of the part that holds a position.
func (r *Rope) find(position int64) int {
	if r.parts[0].end > position {
		return 0
	}
	return sort.Search(len(r.parts), func(i int) bool { return r.parts[i].end > position })
}

// clip returns as much of a part as lies between two positions.
func (p *part) clip(from, to int64) Part {
	start := p.end - int64(p.Len)
	from, to = max(from, start), min(to, p.end)
	return p.slice(int(from-start), int(to-from))
}

// Slice returns the bytes from one offset up to another. It panics if they are out of range.
func (r Rope) Slice(from, to int64) Rope {
	if from < 0 || from > to || to > r.Len() {
		panic("rope: slice bounds out of range")
	}
	switch {
	case r.parts == nil:
		return Of(r.flat[from:to:to])
	case from == to:
		return Rope{}
	}
	from, to = r.from+from, r.from+to
	first, last := r.find(from), r.find(to-1)
	if p := &r.parts[first]; first == last && p.Source == nil {
		return Of(p.clip(from, to).Memory)
	}
	return Rope{parts: r.parts[first : last+1], from: from, to: to}
}

// ReadAt implements io.ReaderAt.
func (r Rope) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		run, err := Run(r, offset+int64(n))
		if err != nil {
			return n, err
		}
		n += copy(p[n:], run)
	}
	return n, nil
}

// WriteTo implements io.WriterTo.
func (r Rope) WriteTo(w io.Writer) (written int64, err error) {
	for written < r.Len() {
		run, err := Run(r, written)
		if err != nil {
			return written, err
		}
		n, err := w.Write(run)
		written += int64(n)
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// Bytes returns the whole rope in memory that stays as it is, copying unless
// the rope is one plain slice. The caller must not change the result.
func (r Rope) Bytes() ([]byte, error) {
	if r.parts == nil {
		return r.flat, nil
	}
	b := make([]byte, r.Len())
	if _, err := r.ReadAt(b, 0); err != nil {
		return nil, err
	}
	return b, nil
}

// Run returns the bytes that lie contiguously in memory from an offset on, at
// least one, without copying. At the end of the rope it returns io.EOF.
func Run(r Rope, offset int64) ([]byte, error) {
	if offset < 0 || offset >= r.Len() {
		return nil, io.EOF
	}
	if r.parts == nil {
		return r.flat[offset:], nil
	}
	position := r.from + offset
	p := &r.parts[r.find(position)]
	b, err := p.bytes()
	if err != nil {
		return nil, err
	}
	start := p.end - int64(p.Len)
	return b[position-start : min(r.to, p.end)-start], nil
}

// View returns n bytes from an offset: in place if they are contiguous, or
// else copied to scratch, or to a new slice if scratch is too small.
func View(r Rope, offset int64, n int, scratch []byte) ([]byte, error) {
	if n == 0 {
		return nil, nil
	}
	run, err := Run(r, offset)
	if err != nil {
		return nil, err
	}
	if len(run) >= n {
		return run[:n:n], nil
	}
	if cap(scratch) < n {
		scratch = make([]byte, n)
	}
	_, err = r.ReadAt(scratch[:n], offset)
	return scratch[:n], err
}
