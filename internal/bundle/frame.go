// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// maxDepth allows for a block, an endpoint ID in it, the ID's numbers, and one level more.
const maxDepth = 4

// Length returns the length of the bundle at the start of r. It looks only at
// the CBOR, so a bundle that Parse refuses need not hide those that follow it.
func Length(r rope.Rope) (int64, error) {
	d := decoder{in: r}
	d.require(d.accept(cboring.IndefiniteArray), errStart)
	blocks := 0
	for ; d.more(); blocks++ {
		d.require(blocks < maxBlocks, errBlocks)
		d.skipArray(maxDepth)
	}
	d.require(blocks >= 2, errPayload)
	if d.err != nil {
		return 0, d.err
	}
	return d.offset(), nil
}

func (d *decoder) skipArray(depth int) {
	d.require(depth > 0, errNesting)
	count := d.open()
	for i := 0; d.err == nil && (i < count || count == indefinite && d.more()); i++ {
		d.require(i < maxItems, errItems)
		initial := d.peek()
		switch major := initial & cborhead.MajorMask; {
		case initial < cborhead.OneByte: // a small integer, as most items are
			d.next++
		case major == cboring.Array:
			d.skipArray(depth - 1)
		case major == cboring.ByteString || major == cboring.TextString:
			d.skip(d.length(major, errBytes))
		default:
			d.uint()
		}
	}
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
