// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"encoding/binary"
	"slices"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// usualBlocks is room for all of a bundle but its payload, if its endpoints are short.
const usualBlocks = 104

// encoder appends CBOR to a slice.
type encoder struct{ out []byte }

// newEncoder returns an encoder that shares one allocation with room for the usual blocks.
func newEncoder() *encoder {
	e := new(struct {
		encoder
		room [usualBlocks]byte
	})
	e.out = e.room[:0]
	return &e.encoder
}

func (e *encoder) octet(b byte) { e.out = append(e.out, b) }

func (e *encoder) head(major cboring.MajorType, n uint64) { e.out = cborhead.Append(e.out, major, n) }

func (e *encoder) uint(n uint64) { e.head(cboring.UInt, n) }

func (e *encoder) array(items int) { e.head(cboring.Array, uint64(items)) }

func (e *encoder) pair(first, second uint64) {
	e.array(2)
	e.uint(first)
	e.uint(second)
}

// crc ends a block with its CRC. sum covers whatever of the block is not in out[from:].
func (e *encoder) crc(sum checksum, from int) {
	size := sum.kind.size()
	if size == 0 {
		return
	}
	e.head(cboring.ByteString, uint64(size))
	sum.add(e.out[from:])
	sum.addBlank()
	if sum.kind == CRC16 {
		e.out = binary.BigEndian.AppendUint16(e.out, uint16(sum.value))
	} else {
		e.out = binary.BigEndian.AppendUint32(e.out, sum.value)
	}
}

// blockHeader writes a canonical block up to its data.
func (e *encoder) blockHeader(h Header, dataLength int64) {
	e.array(h.items())
	e.uint(uint64(h.Type))
	e.uint(h.Number)
	e.uint(uint64(h.Flags))
	e.uint(uint64(h.CRC))
	e.head(cboring.ByteString, uint64(dataLength))
}

// finish ends a bundle with its payload block, and returns all of it.
func (e *encoder) finish(h Header, payload rope.Rope) (rope.Rope, error) {
	start := len(e.out)
	e.blockHeader(h, payload.Len())
	split := len(e.out)
	sum := checksum{kind: h.CRC}
	sum.add(e.out[start:])
	if err := sum.addRange(payload, 0, payload.Len()); err != nil {
		return rope.Rope{}, err
	}
	e.crc(sum, split)
	e.octet(cboring.BreakCode)
	return rope.Join(rope.Of(e.out[:split:split]), payload, rope.Of(e.out[split:])), nil
}

// finishWithCopy is finish with the payload copied in.
func (e *encoder) finishWithCopy(h Header, payload rope.Rope) (rope.Rope, error) {
	start, size := len(e.out), int(payload.Len())
	e.blockHeader(h, payload.Len())
	e.out = slices.Grow(e.out, size)[:len(e.out)+size]
	if _, err := payload.ReadAt(e.out[len(e.out)-size:], 0); err != nil {
		return rope.Rope{}, err
	}
	e.crc(checksum{kind: h.CRC}, start)
	e.octet(cboring.BreakCode)
	return rope.Of(e.out), nil
}
