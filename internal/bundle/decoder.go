// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"encoding/binary"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// indefinite is the item count of an array that a break code ends.
const indefinite = -1

// maxItems is above the size of any array in a block.
const maxItems = 16

// decoder reads CBOR in place, which cboring's io.Reader interface cannot do
// without an allocation per item. It keeps its first error and yields zeros after it.
type decoder struct {
	in   rope.Rope
	run  []byte // the contiguous bytes being read
	base int64  // where run starts
	next int    // the next byte of run
	err  error
	// unusual is set by an encoding that the RFCs allow and many peers refuse:
	// an array of indefinite length, or an ipn ID of three elements.
	unusual bool
}

func (d *decoder) offset() int64 { return d.base + int64(d.next) }

func (d *decoder) require(ok bool, err error) {
	if !ok && d.err == nil {
		d.err, d.run = err, nil
	}
}

// finish returns the first error, of which unread bytes are one.
func (d *decoder) finish() error {
	d.require(d.offset() == d.in.Len(), errTrailing)
	return d.err
}

// load moves on to the next run and returns its first byte.
func (d *decoder) load() byte {
	d.base, d.next = d.offset(), 0
	d.require(d.base < d.in.Len(), errTruncated)
	if d.err == nil {
		d.run, d.err = rope.Run(d.in, d.base)
	}
	if d.err != nil {
		return 0
	}
	return d.run[0]
}

func (d *decoder) peek() byte {
	if d.next < len(d.run) {
		return d.run[d.next]
	}
	return d.load()
}

// accept consumes the next byte if it is b.
func (d *decoder) accept(b byte) bool {
	if d.peek() != b {
		return false
	}
	d.next++
	return true
}

// more reports whether an array of indefinite length has another item, and consumes its end if not.
func (d *decoder) more() bool { return !d.accept(cboring.BreakCode) && d.err == nil }

func (d *decoder) bigEndian(size int) (v uint64) {
	if d.next+8 <= len(d.run) {
		v = binary.BigEndian.Uint64(d.run[d.next:]) >> (64 - 8*size)
		d.next += size
		return v
	}
	for range size {
		v = v<<8 | uint64(d.peek())
		d.next++
	}
	if d.err != nil {
		return 0
	}
	return v
}

// head reads a head of the given type and returns its argument, which need not be in its shortest form.
func (d *decoder) head(major cboring.MajorType, otherwise error) uint64 {
	initial := d.peek()
	d.next++
	switch info := initial & cborhead.InfoMask; {
	case initial&cborhead.MajorMask != major:
		d.require(false, otherwise)
	case info < cborhead.OneByte:
		return uint64(info)
	case info < cborhead.Reserved:
		return d.bigEndian(1 << (info - cborhead.OneByte))
	default:
		d.require(false, errHead)
	}
	return 0
}

func (d *decoder) uint() uint64 { return d.head(cboring.UInt, errUint) }

// length reads the head of a string, all of which must be there.
func (d *decoder) length(major cboring.MajorType, otherwise error) int64 {
	return d.within(d.head(major, otherwise))
}

// within returns a length that the rest of the input must have.
func (d *decoder) within(n uint64) int64 {
	d.require(n <= uint64(d.in.Len()-d.offset()), errTruncated)
	if d.err != nil {
		return 0
	}
	return int64(n)
}

// skip passes over bytes without loading them.
func (d *decoder) skip(n int64) {
	if n <= int64(len(d.run)-d.next) {
		d.next += int(n)
		return
	}
	d.base, d.run, d.next = d.offset()+n, nil, 0
}

// view reads n bytes, copying them only if they are not contiguous.
func (d *decoder) view(n int64) []byte {
	if d.err != nil {
		return nil
	}
	b, err := rope.View(d.in, d.offset(), int(n), nil)
	d.require(err == nil, err)
	d.skip(n)
	return b
}

// open starts an array and returns its item count. RFC 9171 4.1 allows indefinite lengths.
func (d *decoder) open() int {
	if d.accept(cboring.IndefiniteArray) {
		d.unusual = true
		return indefinite
	}
	count := d.head(cboring.Array, errArray)
	d.require(count <= maxItems, errItems)
	return int(min(count, maxItems))
}

// close ends an array that opened with a count, and from which some items were read.
func (d *decoder) close(count, read int) {
	d.require(count == read || count == indefinite && d.accept(cboring.BreakCode), errItems)
}
