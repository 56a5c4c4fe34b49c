// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// period is a prime, so that no size of segment or block shifts a payload onto itself.
	period = 65521
	// patternSize stays within a processor's cache.
	patternSize = 4 * period
	// stride is how often other bytes are searched for the pattern. A shorter stretch is not worth a part of a rope.
	stride = 128
	// window is how many bytes tell a place in the pattern from all others.
	window = 8
)

// pattern is the repeating random bytes of which every payload is a stretch. The nodes copy and check
// real bytes, but whatever then rests in a queue or on a link refers to the pattern, and so takes next to no memory.
type pattern struct {
	bytes   []byte
	offsets map[uint64]int32 // of each window in the first period
	matches []match
}

// match says that some bytes from start to end are those of the pattern from an offset.
type match struct{ start, end, offset int }

func newPattern() *pattern {
	p := &pattern{bytes: make([]byte, period), offsets: make(map[uint64]int32, period)}
	_, _ = rand.NewChaCha8([32]byte{}).Read(p.bytes) // it never fails
	p.bytes = bytes.Repeat(p.bytes, patternSize/period)
	for i := range int32(period) {
		p.offsets[binary.LittleEndian.Uint64(p.bytes[i:])] = i
	}
	return p
}

// payload returns the payload that belongs to a number. Those of neighbouring numbers differ throughout.
func (p *pattern) payload(number, size int64) rope.Rope {
	var b rope.Builder
	for offset := number % period; b.Len() < size; offset = 0 {
		b.Append(rope.Of(p.bytes[offset:min(patternSize, offset+size-b.Len())]))
	}
	return b.Rope()
}

// holds reports whether some data is exactly the payload of a number.
func (p *pattern) holds(data rope.Rope, number, size int64) bool {
	for at := int64(0); at < data.Len(); {
		run, err := rope.Run(data, at)
		want := p.bytes[(number+at)%period:]
		n := min(len(run), len(want))
		if err != nil || !bytes.Equal(run[:n], want[:n]) {
			return false
		}
		at += int64(n)
	}
	return data.Len() == size
}

// lighten appends the very same bytes to a rope, but copies only those that are not in the pattern.
func (p *pattern) lighten(to *rope.Builder, data []byte) {
	size := len(data)
	for _, m := range p.find(data) {
		size -= m.end - m.start
	}
	others, from := make([]byte, 0, size), 0
	keep := func(until int) {
		others = append(others, data[from:until]...)
		to.Append(rope.Of(others[len(others)-(until-from):]))
	}
	to.Expect = max(to.Expect, 2*len(p.matches)+1)
	for _, m := range p.matches {
		keep(m.start)
		to.Append(rope.Of(p.bytes[m.offset:][:m.end-m.start]))
		from = m.end
	}
	keep(len(data))
}

// find returns the stretches of some data that are in the pattern, until the next call.
func (p *pattern) find(data []byte) []match {
	p.matches = p.matches[:0]
	for at, done := stride, 0; at+window <= len(data); at += stride {
		first, found := p.offsets[binary.LittleEndian.Uint64(data[at:])]
		if !found {
			continue
		}
		m := match{start: at, offset: int(first) + period}
		m.end = at + sharedPrefix(data[at:], p.bytes[m.offset:])
		for m.start > done && m.offset > 0 && data[m.start-1] == p.bytes[m.offset-1] {
			m.start, m.offset = m.start-1, m.offset-1
		}
		p.matches, done, at = append(p.matches, m), m.end, m.end
	}
	return p.matches
}

// sharedPrefix compares in large steps first, which the processor does many times faster than single bytes.
func sharedPrefix(a, b []byte) (n int) {
	limit := min(len(a), len(b))
	for step := 1 << 12; step > 0; step >>= 3 {
		for n+step <= limit && bytes.Equal(a[n:n+step], b[n:n+step]) {
			n += step
		}
	}
	return n
}
