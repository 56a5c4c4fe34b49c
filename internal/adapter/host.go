// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"context"
	"errors"

	"iter"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// maxDeliveries bounds one answer of [Host.Receive].
const maxDeliveries = 512

// Host runs a machine in real time. Machine may be used only inside Do, Try and Await.
type Host struct {
	*driver.Driver
	Machine *Machine

	admitting chan struct{} // held by the one submission that may wait for room
	receiving chan struct{} // held while blocks are taken apart
	blocks    []*Block
}

// NewHost starts a driver for a machine. It has no links yet.
func NewHost(m *Machine) *Host {
	return &Host{
		Driver: driver.New(m, m.store, m.config.Log), Machine: m,
		admitting: make(chan struct{}, 1), receiving: make(chan struct{}, 1),
	}
}

// Handle lets a public type carry a host without showing it. Embed it through an unexported alias.
type Handle struct{ h *Host }

// NewHandle wraps a host.
func NewHandle(h *Host) Handle { return Handle{h} }

func (h Handle) host() *Host { return h.h }

// HostOf returns the host of a value that embeds a [Handle].
func HostOf(v interface{ host() *Host }) *Host { return v.host() }

// Log returns the machine's logger.
func (h *Host) Log() logrus.FieldLogger { return h.Machine.config.Log }

// Store returns the store, for the calls that need no lock.
func (h *Host) Store() *store.Store { return h.Machine.store }

// NewReceipt returns a receipt for one submission.
func (h *Host) NewReceipt() *Receipt { return &Receipt{done: make(chan struct{}), stopped: h.Done()} }

// Stage runs f, again and again while it fails with engine.ErrBusy, and
// returns the ticket that makes its changes durable. f must change nothing when it fails.
func (h *Host) Stage(ctx context.Context, f func(now time.Time) error) (ticket uint64, err error) {
	var refusal error
	try := func(now time.Time) bool {
		if refusal = f(now); refusal == nil {
			ticket = h.Machine.store.Ticket()
		}
		return !errors.Is(refusal, engine.ErrBusy)
	}
	var done bool
	if err = h.Do(func(now time.Time) { done = try(now) }); err == nil && !done {
		err = h.exclusively(ctx, h.admitting, func() error { return h.Await(ctx, try) })
	}
	if err != nil && refusal != nil {
		return 0, gaveUp{refusal, err}
	}
	return ticket, errors.Join(err, refusal)
}

// gaveUp reads as what was waited for, and also wraps what ended the wait.
type gaveUp struct{ refusal, cause error }

func (g gaveUp) Error() string { return g.refusal.Error() }

func (g gaveUp) Unwrap() []error { return []error{g.refusal, g.cause} }

func (h *Host) exclusively(ctx context.Context, turn chan struct{}, f func() error) error {
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
		return f()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Send queues all the parcels or none, waiting for room, and returns once they are durable. The receipt may be nil.
func (h *Host) Send(ctx context.Context, parcels []Parcel, receipt *Receipt) error {
	ticket, err := h.Stage(ctx, func(now time.Time) error {
		if err := h.Machine.Admit(parcels); err != nil {
			return err
		}
		for _, p := range parcels {
			h.Machine.Submit(now, p, receipt)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return h.Durable(context.WithoutCancel(ctx), ticket)
}

// Receive waits for bundles, and appends at least one to a list. Each must be
// released. durableOnly is as for [Machine.TakeBlock].
func (h *Host) Receive(ctx context.Context, list []Delivery, durableOnly bool) ([]Delivery, error) {
	before := len(list)
	err := h.exclusively(ctx, h.receiving, func() (err error) {
		for len(list) == before && err == nil {
			if len(h.blocks) == 0 {
				err = h.Await(ctx, func(time.Time) bool { return h.takeBlocks(durableOnly) })
			}
			if err == nil {
				list, err = h.unpack(list, before+maxDeliveries)
			}
		}
		return err
	})
	if len(list) > before {
		return list, nil // the error, if it lasts, comes with the next call
	}
	return list, err
}

func (h *Host) takeBlocks(durableOnly bool) bool {
	for size := int64(0); len(h.blocks) < maxDeliveries && size < maxReady; {
		b := h.Machine.TakeBlock(durableOnly)
		if b == nil {
			break
		}
		h.blocks, size = append(h.blocks, b), size+b.size
	}
	return len(h.blocks) > 0
}

func (h *Host) unpack(list []Delivery, limit int) ([]Delivery, error) {
	for len(h.blocks) > 0 && len(list) < limit {
		d, err := h.blocks[0].Next()
		if err != nil {
			return list, err
		}
		if h.blocks[0].Done() {
			h.blocks[0], h.blocks = nil, h.blocks[1:]
		}
		if d.Err == nil {
			list = append(list, d)
		} else if err := h.Release(d); err != nil {
			return list, err
		}
	}
	return list, nil
}

// Release lets go of deliveries.
func (h *Host) Release(deliveries ...Delivery) error {
	return h.Do(func(now time.Time) {
		for _, d := range deliveries {
			h.Machine.Release(now, d)
		}
	})
}

// Neighbours yields the peers at once, and again after each change, until the context ends or the host stops.
func (h *Host) Neighbours(ctx context.Context) iter.Seq[[]Neighbour] {
	return func(yield func([]Neighbour) bool) {
		var seen uint64
		var neighbours []Neighbour
		changed := func(time.Time) bool {
			if h.Machine.changes == seen {
				return false
			}
			seen, neighbours = h.Machine.changes, h.Machine.Neighbours()
			return true
		}
		for h.Await(ctx, changed) == nil && yield(neighbours) {
			continue
		}
	}
}

// Ping measures the round trip to a peer's engine.
func (h *Host) Ping(ctx context.Context, peer uint64) (time.Duration, error) {
	return driver.Ask(ctx, h.Driver, func(now time.Time, done func(time.Duration, error)) error {
		return h.Machine.Ping(now, peer, done)
	})
}
