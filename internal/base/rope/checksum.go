// SPDX-License-Identifier: GPL-3.0-or-later

package rope

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Summed is a source that may know its CRC-32C, and that checks it whenever it is loaded.
type Summed interface {
	// Sum returns the CRC and the length of all its bytes, or a length of zero if they are quicker to read.
	Sum() (crc uint32, length int)
}

// CRC32C continues a CRC with the bytes from one offset up to another. It loads no source whose sum is known.
func CRC32C(crc uint32, r Rope, from, to int64) (uint32, error) {
	if r.parts == nil {
		return crc32.Update(crc, castagnoli, r.flat[from:to]), nil
	}
	for p := range Parts(r.Slice(from, to)) {
		if s, ok := p.Source.(Summed); ok {
			if sum, length := s.Sum(); length == p.Len {
				crc = shift(crc, length) ^ sum
				continue
			}
		}
		b, err := p.bytes()
		if err != nil {
			return 0, err
		}
		crc = crc32.Update(crc, castagnoli, b)
	}
	return crc, nil
}

// shift multiplies a CRC by x to the power of the bits in so many bytes, which is what appending them does to it.
func shift(crc uint32, bytes int) uint32 {
	for power := uint32(1) << (31 - 8); bytes > 0; bytes, power = bytes/2, multiply(power, power) {
		if bytes%2 == 1 {
			crc = multiply(crc, power)
		}
	}
	return crc
}

// multiply is that of polynomials modulo the CRC's, whose highest bit stands for 1.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b & -(a >> 31)
		b = b>>1 ^ crc32.Castagnoli&-(b&1)
	}
	return product
}
