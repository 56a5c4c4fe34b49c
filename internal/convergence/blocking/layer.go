// SPDX-License-Identifier: GPL-3.0-or-later

package blocking

import (
	"context"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Layer is a convergence layer in real time. It is safe for concurrent use.
type Layer struct {
	driver   *driver.Driver
	layer    convergence.Layer
	store    *store.Store
	receipts *convergence.Receipts

	receiving driver.Turn // guards the intake
	intake    convergence.Intake
}

// New becomes the agent of a layer, which a driver runs on a store.
func New(d *driver.Driver, layer convergence.Layer, s *store.Store) *Layer {
	l := &Layer{driver: d, layer: layer, store: s, receipts: convergence.NewReceipts(rand.Uint64()), receiving: driver.NewTurn()}
	_ = d.Do(func(time.Time) { layer.Follow(l.receipts.Settle) }) // a stopped driver has no more outcomes
	return l
}

// Send queues all the parcels or none, waiting for room, and returns once they are durable.
func (l *Layer) Send(ctx context.Context, parcels []convergence.Parcel) (*Receipt, error) {
	receipt := NewReceipt(l.driver)
	ticket, err := l.driver.Stage(ctx, func(now time.Time) error {
		if err := convergence.Admit(l.layer, l.store, parcels); err != nil {
			return err
		}
		for _, p := range parcels {
			l.Hand(now, p, receipt)
		}
		return nil
	})
	if err != nil {
		return receipt, err
	}
	return receipt, l.driver.Durable(context.WithoutCancel(ctx), ticket)
}

// Hand queues an admitted parcel, for a caller who has the machine to itself. The receipt may be nil.
func (l *Layer) Hand(now time.Time, p convergence.Parcel, receipt *Receipt) {
	p.ID = l.receipts.Issue(receipt.Record())
	l.layer.Hand(now, p)
}

// Receive waits for durable bundles, and appends at least one to a list. Each must be released.
func (l *Layer) Receive(ctx context.Context, list []convergence.Delivery) ([]convergence.Delivery, error) {
	before := len(list)
	err := l.receiving.Take(ctx, func() (err error) {
		for len(list) == before && err == nil {
			if l.intake.Empty() {
				err = l.driver.Await(ctx, func(time.Time) bool { return l.intake.Fill(l.layer, true) })
			}
			if err == nil {
				list, err = l.intake.Unpack(list)
				list = list[:before+len(slices.DeleteFunc(list[before:], l.dropInvalid))]
			}
		}
		return err
	})
	if len(list) > before {
		return list, nil // the error, if it lasts, comes with the next call
	}
	return list, err
}

func (l *Layer) dropInvalid(d convergence.Delivery) bool {
	if d.Err != nil {
		_ = l.driver.Do(func(now time.Time) { l.layer.Release(now, d) }) // or it is found again after the restart
	}
	return d.Err != nil
}

// Neighbours yields the peers at once, and again after each change, until the context ends or the driver stops.
func (l *Layer) Neighbours(ctx context.Context) iter.Seq[[]convergence.Neighbour] {
	return func(yield func([]convergence.Neighbour) bool) {
		var seen uint64
		var neighbours []convergence.Neighbour
		changed := func(time.Time) bool {
			if l.layer.Changes() == seen {
				return false
			}
			seen, neighbours = l.layer.Changes(), l.layer.Neighbours()
			return true
		}
		for l.driver.Await(ctx, changed) == nil && yield(neighbours) {
			continue
		}
	}
}
