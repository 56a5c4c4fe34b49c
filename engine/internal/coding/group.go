// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"encoding/binary"
	"errors"

	"github.com/klauspost/reedsolomon"
)

var (
	errShape   = errors.New("its group's shape is out of range, or is not the one stated before")
	errSymbols = errors.New("its group has data that does not fit its shape")
)

// group is what has arrived of one. A symbol's position is its index, and for parity MaxSymbols more.
type group struct {
	id     uint32
	serial uint64 // its place in the order of arrival
	shape  Shape  // zero until parity has come
	size   int

	seen    [2 * MaxSymbols / 64]uint64
	data    int // how many of the seen are data
	reached int // one more than the highest index of those
	symbols []symbol
	arena   arena

	done bool // it needs no more symbols, or cannot use them
	over bool // no more are expected
}

type symbol struct {
	position int
	bytes    []byte
}

func (g *group) has(position int) bool { return g.seen[position/64]>>(position%64)&1 != 0 }

// keep notes a symbol's arrival, and returns where to copy it if it is of use.
func (g *group) keep(m *Memory, position, size int) []byte {
	if g.has(position) {
		return nil
	}
	if g.seen[position/64] |= 1 << (position % 64); position < MaxSymbols {
		g.data, g.reached = g.data+1, max(g.reached, position+1)
	}
	if g.done || g.shape.Data > 0 && g.data == g.shape.Data {
		g.finish(m)
		return nil
	}
	bytes := g.arena.take(m, size)
	if bytes == nil {
		g.finish(m)
	} else {
		g.symbols = append(g.symbols, symbol{position, bytes})
	}
	return bytes
}

func (g *group) finish(m *Memory) {
	g.done, g.symbols = true, nil
	g.arena.free(m)
}

// Rebuilt is a segment that was lost.
type Rebuilt struct {
	Member
	Segment []byte
}

// decode returns the lost segments, once the group has enough symbols.
func (g *group) decode(m *Memory) (rebuilt []Rebuilt, err error) {
	if g.done || g.shape.Data == 0 || len(g.symbols) < g.shape.Data {
		return nil, nil
	}
	defer g.finish(m)
	all := make([][]byte, g.shape.Data+g.shape.Parity)
	for _, s := range g.symbols {
		switch {
		case s.position >= MaxSymbols:
			all[g.shape.Data+s.position-MaxSymbols] = s.bytes
		case s.position >= g.shape.Data || len(s.bytes) > g.size:
			return nil, errSymbols
		default:
			all[s.position] = append(s.bytes, make([]byte, g.size-len(s.bytes))...)
		}
	}
	err = g.shape.apply(reedsolomon.Encoder.ReconstructData, all)
	for i := 0; err == nil && i < g.shape.Data; i++ {
		if g.has(i) {
			continue
		}
		length := int(binary.BigEndian.Uint16(all[i]))
		if length > SegmentRoom(g.size) {
			return nil, errSymbols
		}
		rebuilt = append(rebuilt, Rebuilt{Member{g.id, uint16(i)}, all[i][lengthSize:][:length]})
	}
	return rebuilt, err
}

// measure adds the group's losses to a channel, and returns how many of them were data.
func (g *group) measure(c *Channel) (lostData int) {
	data := max(g.reached, g.shape.Data)
	var symbols, lost, squares, run float64
	endRun := func() {
		if run <= longestBurst {
			symbols, lost, squares = symbols+run, lost+run, squares+run*run
		}
		run = 0
	}
	for i := range data + g.shape.Parity {
		position := i
		if i >= data {
			position += MaxSymbols - data
		}
		if g.has(position) {
			symbols++
			endRun()
		} else {
			run++
		}
	}
	endRun()
	c.add(symbols, lost, squares)
	return data - g.data
}
