// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/cds"
)

// codeTime sends microseconds, and also accepts picoseconds.
func codeTime(c *ber.Codec, t *time.Time) {
	if !c.Decoding() {
		code := cds.Encode(*t)
		c.Octets(ber.Context(0), &code)
		return
	}
	var format uint8
	var code []byte
	c.Octets(codeAlternative(c, &format, 1), &code)
	parsed, err := cds.Parse(code)
	c.Require(err == nil, err)
	*t = parsed
}

// codeConditionalTime takes the zero time for "undefined".
func codeConditionalTime(c *ber.Codec, t *time.Time) {
	if c.Choice(ber.Context(1), !t.IsZero()) {
		c.Nested(ber.Context(1), func() { codeTime(c, t) })
	} else {
		c.Null(ber.Context(0))
	}
}
