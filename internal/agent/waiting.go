// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// waitingMeta is what is kept with a bundle that is to be routed again. An entry may end after the time.
func waitingMeta(r *routed) []byte {
	w := record.Writer(receivedMeta(r.received))
	w.Uint(r.ID, r.From)
	w.Bool(r.Urgent, r.Flush, r.stray)
	return w
}

func waitingParcel(e store.Entry) (p convergence.Parcel, received time.Time, stray bool) {
	r := record.Read(e.Meta)
	received = time.Unix(0, r.Int())
	p = convergence.Parcel{ID: r.Uint(), From: r.Uint(), Urgent: r.Bool(), Flush: r.Bool(), Bundle: e.Data, Expiry: time.Unix(0, e.Expiry)}
	return p, received, r.Bool()
}

func (c *Core) expireWaiting(e store.Entry) {
	p, _, _ := waitingParcel(e)
	c.receipts.Settle(convergence.Outcome{ID: p.ID &^ reportedBit, Err: convergence.ErrExpired})
}

func (c *Core) rereadEntry(b *bundle.Bundle, e store.Entry) routed {
	p, received, stray := waitingParcel(e)
	r := c.reread(b, p, received)
	r.stray = stray
	return r
}

// reread prepares a bundle that has waited for its dispatch. It needs no lock.
func (c *Core) reread(b *bundle.Bundle, p convergence.Parcel, received time.Time) (r routed) {
	switch err := b.Parse(p.Bundle); {
	case err == nil:
		r = classify(b, c.isLocal(b.Destination), received)
	case errors.Is(err, store.ErrDamaged) || errors.Is(err, bundle.ErrMalformed):
		r = unusable(err)
	default:
		r = routed{fate: park, received: received, cause: errors.Join(engine.ErrBusy, err)}
	}
	p.AgedAt, p.Confined = r.AgedAt, r.Confined
	r.Parcel = p
	return r
}

// redispatch also ends the wait of a sender who follows the bundle, if it is not to leave after all.
func (c *Core) redispatch(now time.Time, r *routed) {
	if r.fate == forward && !r.Expiry.After(now) {
		r.fate, r.reason, r.cause = discard, dropExpired, convergence.ErrExpired
	}
	if c.dispatch(now, r); r.fate != forward && r.fate != park {
		c.receipts.Settle(convergence.Outcome{ID: r.ID &^ reportedBit, Err: r.cause})
	}
}
