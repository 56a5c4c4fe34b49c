// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

// x25Polynomial is x^16 + x^12 + x^5 + 1, low bit first.
const x25Polynomial = 0x8408

// x25Tables[n][b] is the CRC of the byte b followed by n zeros.
var x25Tables = makeX25Tables()

func makeX25Tables() *[16][256]uint16 {
	var t [16][256]uint16
	for b := range 256 {
		crc := uint16(b)
		for n := range t {
			for range 8 {
				crc = crc>>1 ^ (crc&1)*x25Polynomial
			}
			t[n][b] = crc
		}
	}
	return &t
}

// updateX25 continues a CRC-16/X-25, sixteen bytes a step. Only two of a step's
// look-ups depend on the step before, and they come last.
func updateX25(crc uint16, p []byte) uint16 {
	t := x25Tables
	crc = ^crc
	for ; len(p) >= 16; p = p[16:] {
		rest := t[13][p[2]] ^ t[12][p[3]] ^ t[11][p[4]] ^ t[10][p[5]] ^ t[9][p[6]] ^ t[8][p[7]] ^ t[7][p[8]] ^
			t[6][p[9]] ^ t[5][p[10]] ^ t[4][p[11]] ^ t[3][p[12]] ^ t[2][p[13]] ^ t[1][p[14]] ^ t[0][p[15]]
		crc = rest ^ t[15][p[0]^byte(crc)] ^ t[14][p[1]^byte(crc>>8)]
	}
	for _, b := range p {
		crc = crc>>8 ^ t[0][b^byte(crc)]
	}
	return ^crc
}
