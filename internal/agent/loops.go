// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"fmt"
	"time"
)

var errRepeated = errors.New("it had passed through this node before: it was sent twice, or the routes form a loop")

// doomRepeated decides why a bundle that was seen before is deleted. One that has come round a loop is the only copy, and
// so a loss. But only some loops can be told from a peer that has sent a bundle twice, and the others get a hint.
func (c *Core) doomRepeated(now time.Time, r *routed) {
	passing := r.fate == forward
	if r.fate, r.reason = discard, dropDuplicate; !passing {
		return
	}
	switch w, _ := c.wayTo(r.destination); {
	case w.fixed != nil && w.fixed.Peer == r.sender:
		r.reason, r.cause = dropLoop, fmt.Errorf("this node and %v each route %v through the other", w.fixed.Node, r.destination)
	case r.native:
		r.reason, r.cause = dropLoop, fmt.Errorf("it keeps coming back to its source: the routes to %v form a loop", r.destination)
	default:
		if r.cause = errRepeated; c.warnings.repeated.Allow(now) {
			c.config.Log.WithField("bundle", r.Name.ID()).WithField("peer", r.sender).WithField("total", c.counters.Deleted[dropDuplicate]+1).
				WithError(r.cause).Info("Deleted a duplicate")
		}
	}
}

// noteReturn warns of a bundle that is back at its source. Static routes will send it the same way again, where it is a duplicate.
func (c *Core) noteReturn(now time.Time, r *routed) {
	if w, _ := c.wayTo(r.destination); w.fixed != nil && w.node == 0 && c.warnings.returned.Allow(now) {
		c.config.Log.WithField("bundle", r.Name.ID()).WithField("peer", r.sender).WithField("destination", r.destination.String()).
			Warn("A bundle has come back to its source; check the routes for a loop")
	}
}
