// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import (
	"io"
	"sort"
)

// Rope is an immutable sequence of bytes. The zero value is empty.
type Rope struct {
	flat  []byte // the whole rope, when parts is nil
	parts []part
}

type part struct {
	Part
	end int64 // where the part ends in the rope
}

// Of returns b as a rope. The caller must not change b afterwards.
func Of(b []byte) Rope { return Rope{flat: b} }

// Len returns the number of bytes.
func (r Rope) Len() int64 {
	if r.parts == nil {
		return int64(len(r.flat))
	}
	return r.parts[len(r.parts)-1].end
}

// find returns the index of the part that holds an offset, and the offset within that part.
func (r Rope) find(offset int64) (index, within int) {
	index = sort.Search(len(r.parts), func(i int) bool { return r.parts[i].end > offset })
	p := &r.parts[index]
	return index, p.Len - int(p.end-offset)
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
	var b Builder
	i, within := r.find(from)
	for left := to - from; left > 0; i, within = i+1, 0 {
		n := int(min(left, int64(r.parts[i].Len-within)))
		b.AppendPart(r.parts[i].slice(within, n))
		left -= int64(n)
	}
	return b.Rope()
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

// Bytes returns the whole rope in memory, copying only if it must. The caller
// must not change the result.
func (r Rope) Bytes() ([]byte, error) {
	if r.parts == nil {
		return r.flat, nil
	}
	return View(r, 0, int(r.Len()), nil)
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
	i, within := r.find(offset)
	b, err := r.parts[i].bytes()
	if err != nil {
		return nil, err
	}
	return b[within:], nil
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
