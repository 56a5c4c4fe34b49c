// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"context"
	"iter"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// What dtn7's exchange uses.
type (
	// Receipt follows a submission.
	Receipt = blocking.Receipt
	// Neighbour is a peer.
	Neighbour = convergence.Neighbour
)

// RetryEvery is an agent's pause after a failure that may pass.
const RetryEvery = convergence.RetryEvery

// RememberUntil returns when an agent may cease to recognise the duplicates of a bundle.
var RememberUntil = convergence.RememberUntil

// Host runs a machine in real time for dtn7's exchange. Machine may be used only inside Do, Try and Await.
type Host struct {
	*driver.Driver
	Machine Hosted
}

// Hosted is a machine whose agent is not a state machine.
type Hosted struct {
	*Machine
	Calls *blocking.Layer
}

// NewHost starts a driver for a machine. It has no links yet.
func NewHost(m *Machine) *Host { return HostOn(driver.New(m, m.store, m.config.Log), m) }

// HostOn is [NewHost] for a machine that runs already.
func HostOn(d *driver.Driver, m *Machine) *Host {
	return &Host{d, Hosted{m, blocking.New(d, m, m.store)}}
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
func (h *Host) NewReceipt() *Receipt { return blocking.NewReceipt(h.Driver) }

// Receive waits for durable bundles.
func (h *Host) Receive(ctx context.Context, list []Delivery, _ bool) ([]Delivery, error) {
	return h.Machine.Calls.Receive(ctx, list)
}

// Neighbours yields the peers at once, and again after each change.
func (h *Host) Neighbours(ctx context.Context) iter.Seq[[]Neighbour] {
	return h.Machine.Calls.Neighbours(ctx)
}

// Submit queues an admitted parcel. The receipt may be nil.
func (m Hosted) Submit(now time.Time, p Parcel, receipt *Receipt) { m.Calls.Hand(now, p, receipt) }

// AdmitSize is [Machine.Admit] for one bundle that has not been read yet.
func (m Hosted) AdmitSize(size int64) error { return convergence.AdmitSize(m.Machine, m.store, size) }

// FitsBlock says why a bundle of a size can never be sent, if it cannot.
func (m Hosted) FitsBlock(size int64) error { return m.Room(size, 0) }

// Pause waits for a time, and reports whether the context has lasted.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Postpone follows an agent's failure to deal with received bundles, and reports whether to try again.
func (h *Host) Postpone(ctx context.Context, warnings *throttle.Throttle, cause error) bool {
	warn := func(now time.Time) { h.WarnWaiting(now, warnings, cause) }
	return ctx.Err() == nil && h.Do(warn) == nil && Pause(ctx, RetryEvery)
}

// WarnWaiting is the warning of [Host.Postpone], for an agent that has other things to do than pause.
func (h *Host) WarnWaiting(now time.Time, warnings *throttle.Throttle, cause error) {
	if warnings.Allow(now) {
		h.Log().WithError(cause).Warn("Received bundles have to wait")
	}
}
