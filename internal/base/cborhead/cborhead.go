// SPDX-License-Identifier: GPL-3.0-or-later

package cborhead

import (
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/dtn7/cboring"
)

// The parts of an item's initial byte, and the values of the second that say how long the head is.
const (
	MajorMask = 0xe0
	InfoMask  = 0x1f

	OneByte  = 24 // lower values are the argument itself
	Reserved = 28 // and higher ones, of which the last is an indefinite length
)

// ErrUnexpected is an item of another type, or of indefinite length.
var ErrUnexpected = errors.New("an item has the wrong type, or an indefinite length")

// Append adds a head in its shortest form.
func Append(b []byte, major cboring.MajorType, n uint64) []byte {
	switch {
	case n < OneByte:
		return append(b, major|byte(n))
	case n <= math.MaxUint8:
		return append(b, major|OneByte, byte(n))
	case n <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(b, major|(OneByte+1)), uint16(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(b, major|(OneByte+2)), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(b, major|(OneByte+3)), n)
}

// Read returns the argument of a head of a type. It gives io.EOF only if none of the head is there.
func Read(r io.ByteReader, major cboring.MajorType) (n uint64, _ error) {
	initial, err := r.ReadByte()
	info := initial & InfoMask
	switch {
	case err != nil:
		return 0, err
	case initial&MajorMask != major || info >= Reserved:
		return 0, ErrUnexpected
	case info < OneByte:
		return uint64(info), nil
	}
	for range 1 << (info - OneByte) {
		b, err := r.ReadByte()
		if errors.Is(err, io.EOF) {
			return 0, io.ErrUnexpectedEOF
		} else if err != nil {
			return 0, err
		}
		n = n<<8 | uint64(b)
	}
	return n, nil
}
