// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
)

// Errors of sending, for errors.Is. Those of package engine apply too.
var (
	ErrNoRoute = route.ErrNoRoute
	ErrExpired = convergence.ErrExpired
)

// SendOptions say how bundles are sent. The zero value routes them by their destination.
type SendOptions struct {
	// Via, unless zero, is the engine ID of the peer to send them to.
	Via uint64
	// Urgent has them skip aggregation and go ahead of other bundles.
	Urgent bool
	// Flush sends them without waiting for more to fill their block.
	Flush bool
}

// Receipt follows the bundles of one call of [Adapter.Send], for as long as the adapter runs.
type Receipt struct{ receipt *blocking.Receipt }

// Wait returns how each bundle ended, in order, once all have: nil if the peer
// acknowledged it, [ErrExpired], or why it failed. Its own error is of the
// context or of the adapter's closing, and the bundles stay queued.
// For a peer that is [Peer.OneWay], nil means only that the bundle was sent.
func (r Receipt) Wait(ctx context.Context) ([]error, error) { return r.receipt.Wait(ctx) }

// Unconfirmed reports, once [Receipt.Wait] has given the outcomes, that some bundle
// was sent to a one-way peer. Nothing says whether such a bundle has arrived.
func (r Receipt) Unconfirmed() bool { return r.receipt.Unconfirmed() }

// Send queues all the bundles or none, and returns once they are durable. It
// waits while a limit is reached. The bundles' bytes must not change until they have ended.
func (a *Adapter) Send(ctx context.Context, options SendOptions, bundles ...[]byte) (Receipt, error) {
	ropes := make([]rope.Rope, len(bundles))
	for i, b := range bundles {
		ropes[i] = rope.Of(b)
	}
	return a.send(ctx, options, ropes)
}

// SendFrom is [Adapter.Send] for one bundle that is read from a stream. With a store, it need not fit in memory.
func (a *Adapter) SendFrom(ctx context.Context, options SendOptions, r io.Reader) (Receipt, error) {
	spool, err := a.driver.Spool(io.LimitReader(r, a.parts.Adapter.Capacity().Bundle+1), 0)
	defer a.driver.Unspool(spool)
	if err != nil {
		return Receipt{}, err
	}
	return a.send(ctx, options, []rope.Rope{spool.Data})
}

func (a *Adapter) send(ctx context.Context, options SendOptions, bundles []rope.Rope) (Receipt, error) {
	parcels, now := make([]convergence.Parcel, len(bundles)), time.Now()
	var b bundle.Bundle
	var routed bundle.EID
	peer := options.Via
	for i, data := range bundles {
		err := b.Parse(data)
		if err == nil && options.Via == 0 && (i == 0 || b.Destination != routed) {
			routed = b.Destination
			peer, err = a.routes.Load().Find(routed)
		}
		if err != nil {
			return Receipt{}, fmt.Errorf("bundle %d of %d: %w", i+1, len(bundles), err)
		}
		parcels[i] = convergence.NewParcel(peer, &b, now)
		parcels[i].Urgent, parcels[i].Flush = options.Urgent, options.Flush && i == len(bundles)-1
	}
	receipt, err := a.calls.Send(ctx, parcels)
	return Receipt{receipt}, err
}

// Delivery is a bundle that has arrived.
type Delivery struct {
	// Peer is the engine that it came from.
	Peer uint64
	// Bundle is well formed, and its CRCs are right. It may be read until the delivery is released.
	Bundle engine.Data

	share convergence.Share
}

var scratch = sync.Pool{New: func() any { return new([]convergence.Delivery) }}

// Receive waits for bundles, and returns at least one, in the order that their
// blocks arrived. Each is durable, and comes again after a restart unless it,
// and those before it in its block, were given to [Adapter.Release].
func (a *Adapter) Receive(ctx context.Context) ([]Delivery, error) {
	list := scratch.Get().(*[]convergence.Delivery)
	received, err := a.calls.Receive(ctx, *list)
	defer func() {
		clear(received)
		*list = received[:0]
		scratch.Put(list)
	}()
	deliveries := make([]Delivery, len(received))
	for i, d := range received {
		deliveries[i] = Delivery{Peer: d.Peer, Bundle: d.Bundle, share: d.Share}
	}
	return deliveries, err
}

// Release tells the adapter that bundles have been taken over, so that it can forget them.
func (a *Adapter) Release(deliveries ...Delivery) error {
	return a.driver.Do(func(now time.Time) {
		for i := range deliveries {
			a.parts.Adapter.Release(now, convergence.Delivery{Share: deliveries[i].share})
		}
	})
}
