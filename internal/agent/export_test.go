// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const MaxMailboxes = maxMailboxes

// LimitFragments must be called before any fragment arrives.
func (c *Core) LimitFragments(limit int) { c.fragments.limit = limit }

// Inspect does the first half of a bundle's reception, and returns the second.
func (c *Core) Inspect(b *bundle.Bundle) (dispatch func(now time.Time)) {
	r := c.inspect(b, time.Now(), time.Now())
	return func(now time.Time) {
		c.recognise(now, &r)
		c.dispatch(now, &r)
	}
}
