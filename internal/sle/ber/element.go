// SPDX-License-Identifier: GPL-3.0-or-later

package ber

import (
	"errors"
	"fmt"
	"math/bits"
)

// Tag is the class and number of an element, without its constructed bit.
type Tag uint32

// The universal tags in use.
const (
	Integer       Tag = 2
	OctetString   Tag = 4
	ObjectID      Tag = 6
	Sequence      Tag = 16
	Set           Tag = 17
	VisibleString Tag = 26
)

const (
	classShift     = 30
	classContext   = 2
	constructedBit = 0x20
	longTag        = 0x1f
	indefinite     = 0x80

	// maxDepth is about twice the nesting of the deepest SLE PDU.
	maxDepth = 16
)

var (
	errTruncated  = errors.New("element is truncated")
	errTag        = errors.New("tag number is too large")
	errIndefinite = errors.New("primitive element has an indefinite length")
	errDepth      = fmt.Errorf("elements are nested more than %d deep", maxDepth)
)

// Context returns the tag [n].
func Context(n uint8) Tag { return classContext<<classShift | Tag(n) }

// String gives the tag in ASN.1 notation.
func (t Tag) String() string {
	class := [...]string{"UNIVERSAL ", "APPLICATION ", "", "PRIVATE "}[t>>classShift]
	return fmt.Sprintf("[%s%d]", class, t.number())
}

func (t Tag) number() uint32 { return uint32(t) & (1<<classShift - 1) }

type element struct {
	tag         Tag
	constructed bool
	contents    []byte
}

// cut splits off the element at the start of b, which lies depth levels deep.
func cut(b []byte, depth int) (e element, rest []byte, err error) {
	if depth >= maxDepth {
		return e, nil, errDepth
	}
	if e.tag, rest, err = cutTag(b); err != nil {
		return e, nil, err
	}
	e.constructed = b[0]&constructedBit != 0
	switch {
	case len(rest) == 0:
		err = errTruncated
	case rest[0] != indefinite:
		e.contents, rest, err = cutDefinite(rest)
	case e.constructed:
		e.contents, rest, err = cutIndefinite(rest[1:], depth)
	default:
		err = errIndefinite
	}
	return e, rest, err
}

func cutTag(b []byte) (Tag, []byte, error) {
	if len(b) == 0 {
		return 0, nil, errTruncated
	}
	class := Tag(b[0]>>6) << classShift
	if b[0]&longTag != longTag {
		return class | Tag(b[0]&longTag), b[1:], nil
	}
	var number Tag
	for i, octet := range b[1:] {
		if i == 4 {
			return 0, nil, errTag
		}
		number = number<<7 | Tag(octet&0x7f)
		if octet < 0x80 {
			return class | number, b[i+2:], nil
		}
	}
	return 0, nil, errTruncated
}

func cutDefinite(b []byte) (contents, rest []byte, err error) {
	length, rest := uint64(b[0]), b[1:]
	if length > indefinite {
		width := int(length - indefinite)
		if width > len(rest) {
			return nil, nil, errTruncated
		}
		length = 0
		for _, octet := range rest[:width] {
			if length = length<<8 | uint64(octet); length > uint64(len(b)) {
				return nil, nil, errTruncated
			}
		}
		rest = rest[width:]
	}
	if length > uint64(len(rest)) {
		return nil, nil, errTruncated
	}
	return rest[:length:length], rest[length:], nil
}

// cutIndefinite walks over elements up to the end-of-contents octets.
func cutIndefinite(b []byte, depth int) (contents, rest []byte, err error) {
	for rest = b; len(rest) < 2 || rest[0] != 0 || rest[1] != 0; {
		if _, rest, err = cut(rest, depth+1); err != nil {
			return nil, nil, err
		}
	}
	return b[:len(b)-len(rest)], rest[2:], nil
}

func appendHeader(b []byte, tag Tag, form byte, length int) []byte {
	first := byte(tag>>classShift)<<6 | form
	switch n := byte(tag.number()); {
	case n < longTag:
		b = append(b, first|n)
	case n < 0x80:
		b = append(b, first|longTag, n)
	default:
		b = append(b, first|longTag, 0x81, n&0x7f)
	}
	if length < indefinite {
		return append(b, byte(length))
	}
	width := (bits.Len(uint(length)) + 7) / 8
	return appendBigEndian(append(b, indefinite|byte(width)), int64(length), width)
}

func appendBigEndian(b []byte, v int64, width int) []byte {
	for i := width - 1; i >= 0; i-- {
		b = append(b, byte(v>>(8*i)))
	}
	return b
}
