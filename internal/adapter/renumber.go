// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"io"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// lastShortNumber is the highest integer that CBOR holds in one byte.
const lastShortNumber = 23

// renumber gives a free number to each extension block that has the primary block's,
// as all have in a fragment made by ION 4.1.3. It reports whether there was one.
func renumber(data rope.Rope) (rope.Rope, bool) {
	zeros, used := blockNumbers(data)
	var out rope.Builder
	from, number := int64(0), uint64(2) // 1 is the payload block's
	for _, at := range zeros {
		for used[number] {
			number++
		}
		if number > lastShortNumber {
			return data, false
		}
		out.Append(data.Slice(from, at))
		out.Append(rope.Of([]byte{byte(number)}))
		from, number = at+1, number+1
	}
	out.Append(data.Slice(from, data.Len()))
	return out.Rope(), len(zeros) > 0
}

// blockNumbers returns where extension blocks have a number of zero, and the numbers in use.
func blockNumbers(data rope.Rope) (zeros []int64, used map[uint64]bool) {
	r := io.NewSectionReader(data, 0, data.Len())
	if cboring.ReadExpect(cboring.IndefiniteArray, r) != nil || skipItems(r, 1) != nil {
		return nil, nil
	}
	used = map[uint64]bool{}
	for range lastShortNumber {
		items, errItems := cboring.ReadArrayLength(r)
		kind, errKind := cboring.ReadUInt(r)
		at, errSeek := r.Seek(0, io.SeekCurrent)
		number, errNumber := cboring.ReadUInt(r)
		if cmp.Or(errItems, errKind, errSeek, errNumber) != nil || kind == uint64(bundle.PayloadBlock) || skipItems(r, items-2) != nil {
			break
		}
		if used[number] = true; number == 0 {
			zeros = append(zeros, at)
		}
	}
	return zeros, used
}

// skipItems passes over CBOR items of definite length, and gives up on more than a block can have.
func skipItems(r *io.SectionReader, count uint64) error {
	const maxItems = 64
	for read := 0; count > 0; read, count = read+1, count-1 {
		major, n, err := cboring.ReadMajors(r)
		switch {
		case err != nil:
			return err
		case read == maxItems:
			return bundle.ErrMalformed
		case major == cboring.Array:
			count += min(n, maxItems)
		case major == cboring.ByteString || major == cboring.TextString:
			if _, err := r.Seek(int64(min(n, uint64(r.Size()))), io.SeekCurrent); err != nil {
				return err
			}
		}
	}
	return nil
}
