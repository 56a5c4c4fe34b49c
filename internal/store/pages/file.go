// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"io"
	"math"
	"os"
)

// The layout of a head page, which bbolt calls a meta page.
const (
	headMagic, headVersion = 0xED0CDAED, 2
	headSize, headSummed   = 64, 56
	minPageSize            = 1 << 10
	maxPageSize            = 64 << 10
	noFreeList             = math.MaxUint64
)

// order is that of bbolt, which writes its structures as they are in memory.
var order = binary.NativeEndian

// File is a bbolt file that nobody writes to.
type File struct {
	reader   io.ReaderAt
	size     int64
	pageSize int64
	bucket   string
}

// Open takes a file of a size, in which the records are in a bucket of a name.
func Open(reader io.ReaderAt, size int64, bucket string) *File {
	f := &File{reader: reader, size: size, pageSize: int64(os.Getpagesize()), bucket: bucket}
	for at := int64(0); at <= maxPageSize; at = max(minPageSize, 2*at) { // the second head is one page in
		if h := f.headAt(at); h.legible && h.pageSize >= minPageSize && h.pageSize <= maxPageSize {
			f.pageSize = h.pageSize
			break
		}
	}
	return f
}

func (f *File) pages() uint64 { return uint64(f.size / f.pageSize) }

// read returns bytes from the start of a page on. It takes no memory for more than the file has.
func (f *File) read(page uint64, from, length int64) ([]byte, error) {
	if page >= f.pages() || int64(page)*f.pageSize+from+length > f.size {
		return nil, fmt.Errorf("page %d lies beyond the end of the file", page)
	}
	b := make([]byte, length)
	if _, err := f.reader.ReadAt(b, int64(page)*f.pageSize+from); err != nil {
		return nil, fmt.Errorf("page %d cannot be read: %w", page, err)
	}
	return b, nil
}

// head says where the pages of one commit are. Commits write the two heads in turn.
type head struct {
	framed    bool // it starts as every head does
	legible   bool // its checksum fits, if only after a correction
	corrected bool

	pageSize            int64
	root, freeList, end uint64
	commit              uint64
}

func (f *File) headAt(offset int64) head {
	b := make([]byte, headSize)
	if _, err := f.reader.ReadAt(b, offset+pageHeader); err != nil {
		return head{}
	}
	summed := func() bool {
		sum := fnv.New64a()
		sum.Write(b[:headSummed])
		return sum.Sum64() == order.Uint64(b[headSummed:])
	}
	corrected := !summed() && vary(b, summed)
	framed := order.Uint32(b) == headMagic && order.Uint32(b[4:]) == headVersion
	return head{
		framed: framed, legible: framed && summed(), corrected: corrected, pageSize: int64(order.Uint32(b[8:])),
		root: order.Uint64(b[16:]), freeList: order.Uint64(b[32:]), end: order.Uint64(b[40:]), commit: order.Uint64(b[48:]),
	}
}

// vary tries every value of each byte in turn, and keeps the first that fits.
func vary(b []byte, fits func() bool) bool {
	for i := range b {
		for range math.MaxUint8 {
			if b[i]++; fits() {
				return true
			}
		}
		b[i]++
	}
	return false
}

// pageSet has a bit for each page of the file.
type pageSet []uint64

func (f *File) newSet() pageSet { return make(pageSet, f.pages()/64+1) }

func (s pageSet) has(page uint64) bool {
	return page/64 < uint64(len(s)) && s[page/64]&(1<<(page%64)) != 0
}

func (s pageSet) add(page uint64) {
	if page/64 < uint64(len(s)) {
		s[page/64] |= 1 << (page % 64)
	}
}
