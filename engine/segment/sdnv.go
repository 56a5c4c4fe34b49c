// SPDX-License-Identifier: GPL-3.0-or-later

package segment

import (
	"errors"
	"math/bits"
)

var (
	errTruncated = errors.New("truncated")
	errOverflow  = errors.New("SDNV exceeds 64 bits")
)

// SDNVLen returns the size of v as an SDNV.
func SDNVLen(v uint64) int {
	return (bits.Len64(v|1) + 6) / 7
}

// AppendSDNV appends v as an SDNV.
func AppendSDNV(b []byte, v uint64) []byte {
	for shift := 7 * (SDNVLen(v) - 1); shift > 0; shift -= 7 {
		b = append(b, byte(v>>shift)|0x80)
	}
	return append(b, byte(v)&0x7f)
}

// ParseSDNV returns the SDNV at the start of b and its size.
func ParseSDNV(b []byte) (v uint64, n int, err error) {
	for i, octet := range b {
		if v>>57 != 0 {
			return 0, 0, errOverflow
		}
		v = v<<7 | uint64(octet&0x7f)
		if octet < 0x80 {
			return v, i + 1, nil
		}
	}
	return 0, 0, errTruncated
}
