// SPDX-License-Identifier: GPL-3.0-or-later

package ber

import (
	"errors"
	"fmt"
	"slices"
)

var errTrailing = errors.New("octets follow the last element")

// Codec moves values to or from their encoding. While decoding it keeps its
// first error and changes no value after it.
type Codec struct {
	decoding bool
	b        []byte // the output so far, or what is left of the current level
	depth    int
	err      error
}

// Encode returns the encoding of the values that describe names.
func Encode(describe func(*Codec)) []byte {
	var c Codec
	describe(&c)
	return c.b
}

// Decode fills the values that describe names from all of b. Octet strings
// may point into b.
func Decode(b []byte, describe func(*Codec)) error {
	c := Codec{decoding: true, b: b}
	describe(&c)
	c.Require(len(c.b) == 0, errTrailing)
	return c.err
}

// Decoding reports whether values are being filled.
func (c *Codec) Decoding() bool { return c.decoding }

// Require makes decoding fail with err unless ok.
func (c *Codec) Require(ok bool, err error) {
	if !ok && c.decoding && c.err == nil {
		c.err, c.b = err, nil
	}
}

// Choice reports whether to code the alternative that has the tag: when
// encoding, if it is the chosen one; when decoding, if it comes next.
func (c *Codec) Choice(tag Tag, chosen bool) bool {
	if !c.decoding {
		return chosen
	}
	next, _, err := cutTag(c.b)
	return err == nil && next == tag
}

// Nested codes a SEQUENCE, a SET or an explicit tag around what body codes.
func (c *Codec) Nested(tag Tag, body func()) {
	if !c.decoding {
		start := len(c.b)
		body()
		var header [16]byte
		c.b = slices.Insert(c.b, start, appendHeader(header[:0], tag, constructedBit, len(c.b)-start)...)
	} else if e, ok := c.next(tag); ok && c.form(e, true) {
		c.enter(e, body)
	}
}

// List codes the members of a SEQUENCE OF, inside [Codec.Nested].
func List[T any](c *Codec, list *[]T, member func(*T)) {
	if !c.decoding {
		for i := range *list {
			member(&(*list)[i])
		}
		return
	}
	for len(c.b) > 0 {
		var zero T
		*list = append(*list, zero)
		member(&(*list)[len(*list)-1])
	}
}

// next consumes the next element, which must have the tag.
func (c *Codec) next(tag Tag) (element, bool) {
	if c.err != nil {
		return element{}, false
	}
	e, rest, err := cut(c.b, c.depth)
	c.b = rest
	switch {
	case err != nil:
		c.Require(false, fmt.Errorf("%v: %w", tag, err))
	case e.tag != tag:
		c.Require(false, fmt.Errorf("found %v in place of %v", e.tag, tag))
	}
	return e, c.err == nil
}

func (c *Codec) form(e element, constructed bool) bool {
	if e.constructed != constructed {
		c.Require(false, fmt.Errorf("%v has the wrong form, primitive or constructed", e.tag))
	}
	return c.err == nil
}

func (c *Codec) enter(e element, body func()) {
	rest := c.b
	c.b = e.contents
	c.depth++
	body()
	c.depth--
	c.Require(len(c.b) == 0, errTrailing)
	if c.err == nil {
		c.b = rest
	}
}
