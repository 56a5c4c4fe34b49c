// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"math"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Hops is the content of a hop count block (RFC 9171 4.4.3).
type Hops struct {
	Limit uint8
	Count uint64
}

// Exceeded reports whether the bundle should be deleted.
func (h Hops) Exceeded() bool { return h.Count > uint64(h.Limit) }

// extensions is the content of the known extension blocks. A field is stale unless its block is readable.
type extensions struct {
	previous EID
	age      Millis
	hops     Hops
}

func (b *Bundle) readable(t BlockType) bool {
	i := b.find(t)
	return i >= 0 && !b.Blocks[i].unreadable
}

// PreviousNode returns the node that forwarded the bundle, if a block names it.
func (b *Bundle) PreviousNode() (EID, bool) {
	if !b.readable(PreviousNodeBlock) {
		return EID{}, false
	}
	return b.previous, true
}

// Age returns the content of the age block, if one can be read, up to 200 years.
func (b *Bundle) Age() (time.Duration, bool) {
	if !b.readable(AgeBlock) {
		return 0, false
	}
	return b.age.Duration(), true
}

// HopCount returns the content of the hop count block, if one can be read.
func (b *Bundle) HopCount() (Hops, bool) {
	if !b.readable(HopCountBlock) {
		return Hops{}, false
	}
	return b.hops, true
}

// SetPreviousNode adds or replaces the previous node block. Like each setter, it leaves a block that BPSec protects.
func (b *Bundle) SetPreviousNode(node EID) {
	b.set(PreviousNodeBlock, b.previous == node, extensions{node, b.age, b.hops})
}

// SetAge adds or replaces the age block.
func (b *Bundle) SetAge(age time.Duration) {
	b.set(AgeBlock, b.age == MillisOf(age), extensions{b.previous, MillisOf(age), b.hops})
}

// SetHopCount adds or replaces the hop count block. A limit of 0, which RFC 9171 forbids, becomes 1.
func (b *Bundle) SetHopCount(hops Hops) {
	hops.Limit = max(hops.Limit, 1)
	b.set(HopCountBlock, b.hops == hops, extensions{b.previous, b.age, hops})
}

// set encodes the block of a type anew, with the header that it had, unless it is there and the same.
func (b *Bundle) set(t BlockType, same bool, x extensions) {
	i := b.find(t)
	switch {
	case i < 0:
		i = len(b.Blocks) - 1
		b.Blocks = slices.Insert(b.Blocks, i, Block{Header: extensionHeader(t, b.freeNumber())})
	case b.Blocks[i].protected, same && !b.Blocks[i].unreadable:
		return
	}
	b.extensions = x
	e := newEncoder()
	e.extension(b.Blocks[i].Header, &x)
	b.Blocks[i].replace(rope.Of(e.out))
}

// replace gives a block a new encoding, which must be sound.
func (k *Block) replace(encoded rope.Rope) {
	d := decoder{in: encoded}
	d.block(k, &extensions{})
	k.edited = true
}

func (b *Bundle) freeNumber() uint64 {
	number := uint64(payloadNumber + 1)
	for b.findNumber(number) >= 0 {
		number++
	}
	return number
}

// extensionHeader has age and hop count replicated, because every fragment needs them.
func extensionHeader(t BlockType, number uint64) Header {
	h := Header{Type: t, Number: number, CRC: CRC32C}
	if t != PreviousNodeBlock {
		h.Flags = Replicate
	}
	return h
}

func (d *decoder) hops() Hops {
	items := d.open()
	limit, count := d.uint(), d.uint()
	d.close(items, 2)
	d.require(limit >= 1 && limit <= math.MaxUint8, errExtension)
	return Hops{Limit: uint8(limit), Count: count}
}

// extension writes the known extension block that h describes.
func (e *encoder) extension(h Header, x *extensions) {
	start := len(e.out)
	e.content(h.Type, x) // once to learn its length
	length := len(e.out) - start
	e.out = e.out[:start]
	e.blockHeader(h, int64(length))
	e.content(h.Type, x)
	e.crc(checksum{kind: h.CRC}, start)
}

func (e *encoder) content(t BlockType, x *extensions) {
	switch t {
	case PreviousNodeBlock:
		e.eid(x.previous)
	case AgeBlock:
		e.uint(uint64(x.age))
	case HopCountBlock:
		e.pair(uint64(x.hops.Limit), x.hops.Count)
	}
}
