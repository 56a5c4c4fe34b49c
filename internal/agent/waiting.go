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
func waitingMeta(r *routed, cause uint32) []byte {
	w := record.Writer(receivedMeta(r.received))
	w.Uint(r.ID, r.From)
	w.Bool(r.Urgent, r.Flush, r.stray)
	w.Uint(uint64(cause))
	return append(w, r.Name...)
}

// waiting is a bundle that is to be routed again.
type waiting struct {
	convergence.Parcel
	received time.Time
	stray    bool
	cause    uint32 // a key of [parking.causes], or zero
}

func waitingIn(e store.Entry) (w waiting) {
	r := record.Read(e.Meta)
	w.received = time.Unix(0, r.Int())
	w.Parcel = convergence.Parcel{ID: r.Uint(), From: r.Uint(), Urgent: r.Bool(), Flush: r.Bool(), Bundle: e.Data, Expiry: time.Unix(0, e.Expiry)}
	w.stray, w.cause, w.Name = r.Bool(), uint32(r.Uint()), r.Rest()
	return w
}

func (c *Core) expireWaiting(now time.Time, e store.Entry) {
	w := waitingIn(e)
	c.receipts.Settle(convergence.Outcome{ID: w.ID &^ reportedBit, Err: convergence.ErrExpired})
	c.delete(now, doomed{data: e.Data, name: w.Name, reason: dropExpired, cause: c.parking.causes[w.cause]})
}

func (c *Core) rereadEntry(b *bundle.Bundle, e store.Entry) routed {
	w := waitingIn(e)
	r := c.reread(b, w.Parcel, w.received)
	r.stray = w.stray
	return r
}

// reread prepares a bundle that has waited for its dispatch. It needs no lock.
func (c *Core) reread(b *bundle.Bundle, p convergence.Parcel, received time.Time) (r routed) {
	switch err := b.Parse(p.Bundle); {
	case err == nil:
		r = classify(b, c.isLocal(b.Destination), received)
		p.Name = r.Name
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
