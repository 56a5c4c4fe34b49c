// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// extent is a record's reference to part of a chunk.
type extent struct {
	place
	from, length int
}

func checksum(key, body []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, body)
}

// encodeRecord lays out a checksum, the value, and the extents that make up the data.
func encodeRecord(key, value []byte, data rope.Rope, each func(extent)) []byte {
	w := make(record.Writer, 4, 64+len(value))
	w.Bytes(value)
	for part := range rope.Parts(data) {
		e := extent{part.Source.(*chunk).place, part.Offset, part.Len}
		w.Uint(e.file, uint64(e.offset), uint64(e.size), uint64(e.crc), uint64(e.from), uint64(e.length))
		each(e)
	}
	binary.BigEndian.PutUint32(w, checksum(key, w[4:]))
	return w
}

func decodeRecord(key, encoded []byte, each func(extent)) (value []byte, err error) {
	if len(encoded) < 4 || binary.BigEndian.Uint32(encoded) != checksum(key, encoded[4:]) {
		return nil, fmt.Errorf("%w: record %q in %s fails its checksum", ErrDamaged, key[:min(len(key), 80)], indexName)
	}
	r := record.Read(encoded[4:])
	value = r.Bytes()
	for len(r.Rest()) > 0 {
		each(extent{
			place{file: r.Uint(), offset: int64(r.Uint()), size: int(r.Uint()), crc: uint32(r.Uint())},
			int(r.Uint()), int(r.Uint()),
		})
	}
	return value, r.Err()
}
