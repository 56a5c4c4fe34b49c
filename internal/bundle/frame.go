// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// maxDepth bounds the nesting in a block, which only an endpoint ID of another scheme comes near.
	maxDepth = 16
	// maxNested bounds the items of a block, at all depths. It has room for three of the longest endpoint IDs.
	maxNested = 4 * maxSSP
)

// Length returns the length of the bundle at the start of r. It looks only at the framing,
// of version 6 too, so a bundle that Parse refuses need not hide those that follow it.
func Length(r rope.Rope) (int64, error) {
	d := decoder{in: r}
	if d.accept(version6) {
		d.skipVersion6()
	} else {
		d.skipBlocks()
	}
	if d.err != nil {
		return 0, d.err
	}
	return d.offset(), nil
}

func (d *decoder) skipBlocks() {
	d.require(d.accept(cboring.IndefiniteArray), errStart)
	blocks := 0
	for ; d.more(); blocks++ {
		d.require(blocks < maxBlocks, errBlocks)
		d.skipItems(d.open())
	}
	d.require(blocks >= 2, errPayload)
}

// skipItems passes over a count of CBOR items of any type, or over all up to a break code.
func (d *decoder) skipItems(count int) {
	budget := maxNested
	d.skipNested(count, maxDepth, &budget)
}

func (d *decoder) skipNested(count, depth int, budget *int) {
	d.require(depth > 0, errNesting)
	for i := 0; d.err == nil && (i < count || count == indefinite && d.more()); i++ {
		*budget--
		d.require(*budget >= 0, errItems)
		if d.peek() < cborhead.OneByte { // a small integer, as most items are
			d.next++
		} else if inner := d.skipHead(); inner != 0 {
			d.skipNested(inner, depth-1, budget)
		}
	}
}

// skipHead passes over an item but for the items in it, and returns their count (RFC 8949 3).
func (d *decoder) skipHead() (inner int) {
	const tag = 0xc0
	initial := d.peek()
	switch major := initial & cborhead.MajorMask; {
	case initial&cborhead.InfoMask == cborhead.InfoMask && major >= cboring.ByteString && major <= cboring.Map:
		d.next++
		return indefinite
	case major == cboring.ByteString || major == cboring.TextString:
		d.skip(d.length(major, errBytes))
	case major == cboring.Array:
		return int(min(d.head(major, errHead), maxNested+1))
	case major == cboring.Map:
		return 2 * int(min(d.head(major, errHead), maxNested))
	case major == tag:
		d.head(major, errHead)
		return 1
	default:
		d.head(major, errHead)
	}
	return 0
}

// Unwrap returns the content of the CBOR byte string at the start of r, and the string's whole length.
func Unwrap(r rope.Rope) (inner rope.Rope, total int64, err error) {
	d := decoder{in: r}
	length := d.length(cboring.ByteString, errBytes)
	if d.err != nil {
		return rope.Rope{}, 0, d.err
	}
	total = d.offset() + length
	return r.Slice(d.offset(), total), total, nil
}

// AppendWrapper appends the head of a CBOR byte string of a length.
func AppendWrapper(b []byte, length int64) []byte {
	return cborhead.Append(b, cboring.ByteString, uint64(length))
}
