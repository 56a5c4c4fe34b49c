// SPDX-License-Identifier: GPL-3.0-or-later

package ber

import (
	"errors"
	"math/bits"
)

var (
	errRange   = errors.New("integer is empty or out of range")
	errNull    = errors.New("NULL has contents")
	errVisible = errors.New("VisibleString holds a character that is not printable ASCII")
)

// Int codes an INTEGER, which must fit T.
func Int[T ~uint8 | ~uint16 | ~uint32 | ~int32](c *Codec, tag Tag, v *T) {
	if !c.decoding {
		n := int64(*v)
		width := bits.Len64(uint64(n^n>>63))/8 + 1
		c.b = appendBigEndian(appendHeader(c.b, tag, 0, width), n, width)
		return
	}
	e, ok := c.next(tag)
	c.Require(len(e.contents) >= 1 && len(e.contents) <= 8, errRange)
	if !ok || !c.form(e, false) {
		return
	}
	n := int64(int8(e.contents[0]))
	for _, octet := range e.contents[1:] {
		n = n<<8 | int64(octet)
	}
	if c.Require(int64(T(n)) == n, errRange); c.err == nil {
		*v = T(n)
	}
}

// Null codes a NULL.
func (c *Codec) Null(tag Tag) {
	if !c.decoding {
		c.b = appendHeader(c.b, tag, 0, 0)
	} else if e, ok := c.next(tag); ok {
		c.Require(len(e.contents) == 0, errNull)
	}
}

// Octets codes an OCTET STRING, or the contents of an OBJECT IDENTIFIER.
func (c *Codec) Octets(tag Tag, v *[]byte) {
	if !c.decoding {
		c.b = append(appendHeader(c.b, tag, 0, len(*v)), *v...)
		return
	}
	e, ok := c.next(tag)
	switch {
	case !ok:
	case e.constructed:
		*v = c.appendParts([]byte{}, e)
	default:
		*v = e.contents
	}
}

// appendParts joins the parts of a constructed string (X.690 8.7.3).
func (c *Codec) appendParts(b []byte, e element) []byte {
	if !e.constructed {
		return append(b, e.contents...)
	}
	c.enter(e, func() {
		for len(c.b) > 0 {
			if part, ok := c.next(OctetString); ok {
				b = c.appendParts(b, part)
			}
		}
	})
	return b
}

// Text codes a VisibleString.
func (c *Codec) Text(v *string) {
	b := []byte(*v)
	c.Octets(VisibleString, &b)
	for _, char := range b {
		c.Require(char >= ' ' && char <= '~', errVisible)
	}
	if c.decoding && c.err == nil {
		*v = string(b)
	}
}
