// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// sequenceAt returns where a bundle from newBundle has the 8 bytes of its
// sequence number: after the creation time, which is the first number of that width.
func sequenceAt(b []byte) int {
	const uint64Head = 0x1b
	return bytes.IndexByte(b, uint64Head) + 1 + 8 + 1
}

// renumber gives such a bundle another sequence number in place, so that
// making bundles takes next to nothing from what is measured.
func renumber(b []byte, sequence uint64) {
	const toCRC = 8 + 5 + 1 // past the sequence number, the lifetime and the CRC's head
	at := sequenceAt(b)
	binary.BigEndian.PutUint64(b[at:], sequence)
	crc := b[at+toCRC:][:4]
	clear(crc)
	binary.BigEndian.PutUint32(crc, crc32.Checksum(b[1:at+toCRC+len(crc)], castagnoli))
}
