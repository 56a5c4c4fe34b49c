// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"errors"
	"io"
	"math"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Within a bundle, the number of its items says what an array is.
const (
	longIPN      = 3
	blockWithCRC = 6
)

// head is the start of a CBOR item.
type head struct {
	major cboring.MajorType
	value uint64
	size  int64
}

func (h head) isString() bool { return h.major == cboring.ByteString || h.major == cboring.TextString }

// walk visits the head of every item, nested or not, and returns where the last item ends.
func walk(data rope.Rope, visit func(head) error) (end int64, err error) {
	for end < data.Len() {
		var h head
		r := io.NewSectionReader(data, end, data.Len()-end)
		if h.major, h.value, err = cboring.ReadMajors(r); err != nil {
			return end, err
		}
		h.size, _ = r.Seek(0, io.SeekCurrent) // it cannot fail
		if err := visit(h); err != nil {
			return end, err
		}
		if end += h.size; h.isString() {
			end += int64(min(h.value, math.MaxInt64/4))
		}
	}
	return end, nil
}

// checkEncoding finds the CBOR that RFC 9171 allows and dtn7-go cannot read.
func checkEncoding(data rope.Rope) error {
	_, err := walk(data, func(h head) error {
		switch {
		case h.isString() && h.value > math.MaxInt32:
			return rejected("it has a block of 2 GiB or more")
		case h.major == cboring.Array && h.value == longIPN:
			return rejected("it has an ipn ID of three elements")
		case h.major == cboring.Array && h.value == blockWithCRC && h.size > 1:
			return rejected("a block with a CRC does not start in CBOR's shortest form")
		}
		return nil
	})
	if errors.Is(err, cboring.FlagIndefiniteArray) {
		return rejected("a block has an array of indefinite length")
	}
	return err
}

// StatedSize returns the least size of the bundle that starts with some bytes. Nothing vouches for it.
func StatedSize(start []byte) int64 {
	if len(start) == 0 {
		return 0
	}
	end, _ := walk(rope.Of(start[1:]), func(head) error { return nil }) // what follows a fault states nothing
	return max(1+end, int64(len(start)))
}
