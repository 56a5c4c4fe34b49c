// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import (
	"bytes"
	"errors"
	"fmt"
)

// The layout of the other pages: a header, a table of elements, and then each element's key and value.
const (
	pageHeader, elementSize = 16, 16
	maxKey                  = 32 << 10

	kindBranch, kindLeaf, kindFreeList = 0x01, 0x02, 0x10

	// The top page is a leaf whose one element is the bucket: its root page and
	// its sequence, and then the bucket's only leaf if that is small.
	bucketFlag, bucketHeader = 1, 16
)

// page is a branch, a leaf or the list of free pages. One that is long overflows into the pages after it.
type page struct {
	file   *File
	number uint64
	base   int64  // where its header is, which is not zero for a leaf inside the top page
	bytes  []byte // from there to the end of the first page
}

func (f *File) page(number uint64) (page, error) {
	b, err := f.read(number, 0, f.pageSize)
	return page{file: f, number: number, bytes: b}, err
}

func (p page) ownNumber() uint64 { return order.Uint64(p.bytes) }
func (p page) kind() uint16      { return order.Uint16(p.bytes[8:]) }
func (p page) count() int        { return int(order.Uint16(p.bytes[10:])) }
func (p page) overflow() uint64  { return uint64(order.Uint32(p.bytes[12:])) }

// room is how many bytes the page says that it has.
func (p page) room() int64 { return int64(p.overflow())*p.file.pageSize + int64(len(p.bytes)) }

// maxCount is the most elements that a page can have, since bbolt lets only a few large ones overflow.
func (p page) maxCount() int { return (len(p.bytes) - pageHeader) / elementSize }

func (p page) read(from, length int64) ([]byte, error) {
	if from+length <= int64(len(p.bytes)) {
		return p.bytes[from : from+length], nil
	}
	return p.file.read(p.number, p.base+from, length)
}

// element is an entry of a page's table.
type element struct {
	start, keySize, valueSize int64
	flags                     uint32
	child                     uint64
}

func (e element) end() int64 { return e.start + e.keySize + e.valueSize }

func (p page) entry(i int) []byte { return p.bytes[pageHeader+i*elementSize:][:elementSize] }

func (p page) element(kind uint16, i int) element {
	b, at := p.entry(i), int64(pageHeader+i*elementSize)
	field := func(n int) int64 { return int64(order.Uint32(b[4*n:])) }
	if kind == kindBranch {
		return element{start: at + field(0), keySize: field(1), child: order.Uint64(b[8:])}
	}
	return element{flags: order.Uint32(b), start: at + field(1), keySize: field(2), valueSize: field(3)}
}

// checkHeader holds a page of its own to the number by which it was found, and to the file.
func (p page) checkHeader() error {
	switch {
	case p.ownNumber() != p.number:
		return fmt.Errorf("calls itself page %d", p.ownNumber())
	case p.number+p.overflow() >= p.file.pages():
		return fmt.Errorf("overflows into %d more pages, beyond the end of the file", p.overflow())
	}
	return nil
}

// keys checks the layout of a branch or a leaf, whose elements lie end to end and in order.
func (p page) keys(flags uint32) ([][]byte, error) {
	switch {
	case p.kind() != kindBranch && p.kind() != kindLeaf:
		return nil, errors.New("is neither a branch nor a leaf")
	case p.count() > p.maxCount() || p.count() == 0 && p.kind() == kindBranch:
		return nil, fmt.Errorf("cannot have %d elements", p.count())
	}
	keys, next := make([][]byte, p.count()), int64(pageHeader+p.count()*elementSize)
	for i := range keys {
		e := p.element(p.kind(), i)
		if e.flags != flags || e.start != next || e.keySize == 0 || e.keySize > maxKey || e.end() > p.room() {
			return nil, fmt.Errorf("has element %d out of place", i)
		}
		var err error
		if keys[i], err = p.read(e.start, e.keySize); err != nil {
			return nil, err
		}
		if next = e.end(); i > 0 && bytes.Compare(keys[i-1], keys[i]) >= 0 {
			return nil, errors.New("has its keys out of order")
		}
	}
	return keys, nil
}

// sound reports whether a page of its own is a branch or a leaf with nothing out of place.
func (p page) sound() bool {
	if p.checkHeader() != nil {
		return false
	}
	_, err := p.keys(0)
	return err == nil
}

func (p page) bucketAt() int64 { return int64(pageHeader + elementSize + len(p.file.bucket)) }

// bucket reads the top page where the bucket must be, whatever its table says.
func (p page) bucket() (root, sequence uint64, inline page) {
	at := p.bucketAt()
	inline = page{file: p.file, number: p.number, base: at + bucketHeader, bytes: p.bytes[at+bucketHeader:]}
	return order.Uint64(p.bytes[at:]), order.Uint64(p.bytes[at+8:]), inline
}

func (p page) namesBucket() bool {
	return string(p.bytes[pageHeader+elementSize:p.bucketAt()]) == p.file.bucket
}
