// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"bytes"
	"errors"
	"math/bits"
)

const (
	startSequence = "\xeb\x90"
	tailSequence  = "\xc5\xc5\xc5\xc5\xc5\xc5\xc5\x79"
	fillOctet     = 0x55
	// blockData is the number of octets that share a parity octet.
	blockData = 7
)

var (
	errNoStart = errors.New("CLTU has no start sequence")
	errNoTail  = errors.New("CLTU has no tail sequence")
	errParity  = errors.New("CLTU has a codeblock with wrong parity")
)

// bchTable divides by x^7+x^6+x^2+1, with the remainder in the top seven bits.
var bchTable = func() (table [256]byte) {
	for i := range table {
		remainder := byte(i)
		for range 8 {
			remainder = remainder<<1 ^ remainder>>7*0x8a
		}
		table[i] = remainder
	}
	return table
}()

// parity returns the complemented BCH parity bits and the filler bit.
func parity(block []byte) byte {
	var remainder byte
	for _, octet := range block {
		remainder = bchTable[remainder^octet]
	}
	return ^remainder &^ 1
}

// randomSequence is one period of x^8+x^6+x^4+x^3+x^2+x+1, started at all ones.
var randomSequence = func() (sequence [255]byte) {
	state := byte(0xff)
	for i := range sequence {
		sequence[i] = state
		for range 8 {
			state = state<<1 | byte(bits.OnesCount8(state&0xfa)&1)
		}
	}
	return sequence
}()

// randomize is its own inverse.
func randomize(frame []byte) {
	for i := range frame {
		frame[i] ^= randomSequence[i%len(randomSequence)]
	}
}

func encodeCLTU(frame []byte) []byte {
	cltu := make([]byte, 0, len(startSequence)+(len(frame)/blockData+2)*(blockData+1))
	cltu = append(cltu, startSequence...)
	for len(frame) > 0 {
		block := [blockData]byte{fillOctet, fillOctet, fillOctet, fillOctet, fillOctet, fillOctet, fillOctet}
		frame = frame[copy(block[:], frame):]
		cltu = append(append(cltu, block[:]...), parity(block[:]))
	}
	return append(cltu, tailSequence...)
}

// decodeCLTU returns the frame and its fill. It detects errors and corrects none.
func decodeCLTU(cltu []byte) ([]byte, error) {
	_, blocks, found := bytes.Cut(cltu, []byte(startSequence))
	if !found {
		return nil, errNoStart
	}
	frame := make([]byte, 0, len(blocks))
	for ; !bytes.HasPrefix(blocks, []byte(tailSequence)); blocks = blocks[blockData+1:] {
		if len(blocks) <= blockData {
			return nil, errNoTail
		}
		if parity(blocks[:blockData]) != blocks[blockData] {
			return nil, errParity
		}
		frame = append(frame, blocks[:blockData]...)
	}
	return frame, nil
}
