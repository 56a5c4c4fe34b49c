// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"encoding/binary"
	"errors"
)

var errFECF = errors.New("frame fails its error control field")

var crcTable = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x1021
		}
		table[i] = crc
	}
	return table
}()

// crc16 is zero over a frame that ends in a correct error control field.
func crc16(b []byte) uint16 {
	crc := uint16(0xffff)
	for _, octet := range b {
		crc = crc<<8 ^ crcTable[byte(crc>>8)^octet]
	}
	return crc
}

func appendFECF(frame []byte) []byte { return binary.BigEndian.AppendUint16(frame, crc16(frame)) }

func fecfSize(present bool) int {
	if present {
		return 2
	}
	return 0
}
