// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const MaxMailboxes = maxMailboxes

// LimitFragments must be called before any fragment arrives.
func (g *Agent) LimitFragments(limit int) error {
	return g.host.Do(func(time.Time) { g.fragments.limit = limit })
}

// Inspect does the first half of a bundle's reception, and returns the second.
func (g *Agent) Inspect(b *bundle.Bundle) (dispatch func() error) {
	r := g.inspect(b, time.Now(), time.Now())
	return func() error { return g.host.Do(func(now time.Time) { g.dispatchOnce(now, &r) }) }
}
