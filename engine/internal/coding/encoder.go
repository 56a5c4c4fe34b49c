// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"encoding/binary"
	"slices"

	"github.com/klauspost/reedsolomon"
)

// keptBuffer is the most memory that an encoder keeps from one burst of traffic to the next.
const keptBuffer = 2 << 20

// Encoder collects the segments of one group at a time. The zero value is ready for [Encoder.Begin].
type Encoder struct {
	stride, longest int
	buffer          []byte
}

// Begin starts a group whose symbols have at most a size.
func (e *Encoder) Begin(size int) { e.stride, e.longest, e.buffer = size, 0, e.buffer[:0] }

// Size returns the size that was given to Begin.
func (e *Encoder) Size() int { return e.stride }

// Len returns the number of segments in the group.
func (e *Encoder) Len() int { return len(e.buffer) / max(1, e.stride) }

// Full reports that more data would leave too little room for parity.
func (e *Encoder) Full() bool { return e.Len() >= MaxSymbols || len(e.buffer) >= MaxBytes/2 }

// Add copies a segment, which must be no longer than [SegmentRoom] allows.
func (e *Encoder) Add(encoded []byte) {
	start := len(e.buffer)
	e.buffer = slices.Grow(e.buffer, e.stride)[:start+e.stride]
	fill(e.buffer[start:], encoded)
	e.longest = max(e.longest, len(encoded))
}

func fill(symbol, encoded []byte) {
	binary.BigEndian.PutUint16(symbol, uint16(len(encoded)))
	clear(symbol[lengthSize+copy(symbol[lengthSize:], encoded):])
}

// End returns the group's parity: as many symbols as are asked for, or as the format allows.
func (e *Encoder) End(parity int) (Shape, [][]byte, error) {
	size := symbolSize(e.longest)
	shape := Shape{e.Len(), min(parity, maxParity(e.Len()), MaxBytes/size-e.Len())}
	symbols := make([][]byte, 0, shape.Data+shape.Parity)
	for symbol := range slices.Chunk(e.buffer, e.stride) {
		symbols = append(symbols, symbol[:size])
	}
	symbols = slices.AppendSeq(symbols, slices.Chunk(make([]byte, shape.Parity*size), size))
	e.buffer = e.buffer[:0]
	err := shape.apply(reedsolomon.Encoder.Encode, symbols)
	return shape, slices.Clone(symbols[shape.Data:]), err
}

// Rest lets go of the memory of large groups. No group may be open.
func (e *Encoder) Rest() {
	if cap(e.buffer) > keptBuffer {
		e.buffer = nil
	}
}
