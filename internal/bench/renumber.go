// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// renumber gives a bundle from newBundle another sequence number in place, so
// that making bundles takes next to nothing from what is measured.
func renumber(b []byte, sequence uint64) {
	const (
		uint64Head = 0x1b
		// The creation time and the sequence number each have that head and 8 bytes. The lifetime takes 5, and the CRC's head 1.
		toSequence, toCRC = 9 + 1, 8 + 5 + 1
	)
	at := bytes.IndexByte(b, uint64Head) + toSequence
	binary.BigEndian.PutUint64(b[at:], sequence)
	crc := b[at+toCRC:][:4]
	clear(crc)
	binary.BigEndian.PutUint32(crc, crc32.Checksum(b[1:at+toCRC+len(crc)], castagnoli))
}
