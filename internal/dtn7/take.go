// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

const (
	// Patience is how long dtnd is kept waiting for room. It is short, because
	// dtnd never offers a bundle again if it stops while it waits.
	Patience = time.Second
	// lookEvery is the pause between two looks at a store that is full or failing.
	lookEvery = 50 * time.Millisecond
)

// departure is a bundle from dtnd.
type departure struct {
	convergence.Parcel
	holding
}

func newDeparture(peer uint64, data rope.Rope) (d departure, err error) {
	var b bundle.Bundle
	if err := b.Parse(data); err != nil {
		return d, err
	}
	if err := b.MayLeave(); err != nil {
		return d, err
	}
	d.Parcel, d.holder = convergence.NewParcel(peer, &b, time.Now()), peer
	d.bundle, err = fingerprintOf(&b)
	return d, err
}

// Offer takes a bundle for a peer from a dtnd that keeps it if there is an error. It
// returns nil once the bundle is durable or, without a store, the peer has acknowledged it.
func (x *Exchange) Offer(ctx context.Context, peer uint64, data rope.Rope) error {
	d, err := newDeparture(peer, data)
	if err != nil {
		return x.Refuse(peer, err)
	}
	var receipt *blocking.Receipt
	room, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	ticket, err := x.parts.Driver.Stage(room, func(now time.Time) (err error) {
		receipt, err = x.submit(now, d, x.admitParcel(d.Parcel), !x.parts.Store.Persistent())
		return err
	})
	switch {
	case err != nil:
		return x.Refuse(peer, err)
	case receipt != nil:
		return x.awaitPeer(ctx, d, receipt)
	}
	return x.parts.Driver.Durable(context.WithoutCancel(ctx), ticket)
}

// Keep takes a bundle that dtnd already counts as sent, and so takes it beyond
// the limits too. It returns once the bundle is durable, waiting for a failing store to recover.
func (x *Exchange) Keep(ctx context.Context, peer uint64, data rope.Rope) error {
	d, err := newDeparture(peer, data)
	if err != nil {
		return err
	}
	ticket, err := x.parts.Driver.Stage(ctx, func(now time.Time) error {
		_, err := x.submit(now, d, x.parts.Layer.Room(data.Len(), 0), false)
		return err
	})
	if err != nil {
		return err
	}
	return x.outlast(ctx, ticket)
}

// outlast waits for a commit, through any failures of the store.
func (x *Exchange) outlast(ctx context.Context, ticket uint64) error {
	for {
		if err := x.parts.Driver.Durable(ctx, ticket); err == nil || errors.Is(err, driver.ErrClosed) || !driver.Pause(ctx, lookEvery) {
			return err
		}
	}
}

func (x *Exchange) admitParcel(p convergence.Parcel) error {
	return convergence.Admit(x.parts.Layer, x.parts.Store, []convergence.Parcel{p})
}

func (x *Exchange) admitSize(size int64) error {
	return convergence.AdmitSize(x.parts.Layer, x.parts.Store, size)
}

// submit queues a bundle unless its peer has it, it has expired, or there is a refusal. A
// bundle that is followed counts as the peer's only once it is acknowledged.
func (x *Exchange) submit(now time.Time, d departure, refusal error, follow bool) (*blocking.Receipt, error) {
	receipt := x.flights[d.holding]
	switch {
	case receipt != nil || x.memory.has(d.holding):
		x.status.Suppressed++
		return receipt, nil
	case !now.Before(d.Expiry): // dtnd offers a bundle until it collects its garbage
		x.status.Expired++
		return nil, nil
	case refusal != nil:
		return nil, refusal
	case follow:
		receipt = blocking.NewReceipt(x.parts.Driver)
		x.flights[d.holding] = receipt
	default:
		x.memory.add(d.holding, d.Expiry)
	}
	x.calls.Hand(now, d.Parcel, receipt)
	x.status.Taken++
	return receipt, nil
}

func (x *Exchange) awaitPeer(ctx context.Context, d departure, receipt *blocking.Receipt) error {
	outcomes, err := receipt.Wait(ctx)
	if err != nil {
		return err
	}
	x.update(func(time.Time) {
		if x.flights[d.holding] == receipt {
			delete(x.flights, d.holding)
		}
		if outcomes[0] == nil {
			x.memory.add(d.holding, d.Expiry)
		}
	})
	return outcomes[0]
}

// AwaitRoom waits until a bundle of a size is within the limits, and otherwise says why it is not.
func (x *Exchange) AwaitRoom(ctx context.Context, size int64) error {
	for {
		var refusal error
		err := x.parts.Driver.Do(func(time.Time) { refusal = x.admitSize(size) })
		if refusal == nil || errors.Is(refusal, engine.ErrTooLarge) || !driver.Pause(ctx, lookEvery) {
			return cmp.Or(err, refusal)
		}
	}
}

// Refuse reports a bundle from dtnd that was not taken, and returns the cause.
func (x *Exchange) Refuse(peer uint64, cause error) error {
	x.update(func(now time.Time) {
		if x.status.Refused++; x.warnings.refused.Allow(now) {
			x.parts.Log.WithField("peer", peer).WithError(cause).Warn("Cannot take a bundle from dtnd")
		}
	})
	return cause
}
