// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"context"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	bundleledger "github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// arrival is a bundle on its way to dtnd.
type arrival struct {
	convergence.Delivery
	node        bundle.EID // of its peer; none if that is no longer configured
	fingerprint fingerprint
	name        bundle.Name
	expiry      time.Time
	trace       trace

	// These are of the last time that it was handed over.
	doubt  Doubt
	handed time.Time
	// unstored counts the times that dtnd ran on and did not store it.
	unstored int
}

// collect passes on what the adapter receives.
func (x *Exchange) collect(ctx context.Context, out chan<- []*arrival) {
	var deliveries []convergence.Delivery
	for {
		var arrivals []*arrival
		var err error
		if len(deliveries) == 0 {
			deliveries, err = x.calls.Receive(ctx, nil)
		}
		if err == nil {
			arrivals, deliveries, err = x.inspectAll(deliveries)
		}
		select {
		case out <- arrivals:
		case <-ctx.Done():
			return
		}
		if err != nil && !x.postpone(ctx, err) {
			return
		}
	}
}

// postpone follows a failure to deal with received bundles, and reports whether to try again.
func (x *Exchange) postpone(ctx context.Context, cause error) bool {
	warn := func(now time.Time) { x.warnWaiting(now, cause) }
	return ctx.Err() == nil && x.parts.Driver.Do(warn) == nil && driver.Pause(ctx, convergence.RetryEvery)
}

func (x *Exchange) warnWaiting(now time.Time, cause error) {
	if x.warnings.waiting.Allow(now) {
		x.parts.Log.WithError(cause).Warn("Received bundles have to wait")
	}
}

// inspectAll stops at a delivery that cannot be read now.
func (x *Exchange) inspectAll(deliveries []convergence.Delivery) (arrivals []*arrival, rest []convergence.Delivery, _ error) {
	for i, d := range deliveries {
		switch a, err := inspect(d); {
		case err == nil:
			arrivals = append(arrivals, a)
		case errors.Is(err, store.ErrDamaged):
			x.update(func(now time.Time) { x.lose(now, d, err) })
		default:
			return arrivals, deliveries[i:], err
		}
	}
	return arrivals, nil, nil
}

func inspect(d convergence.Delivery) (_ *arrival, err error) {
	var b bundle.Bundle
	if err := b.Parse(d.Bundle); err != nil {
		return nil, err
	}
	a := &arrival{Delivery: d, name: b.Name(), expiry: b.Expiry(d.Received), trace: traceOf(&b)}
	a.fingerprint, err = fingerprintOf(&b)
	return a, err
}

// prepare makes the bundle fit for dtnd, as far as that can be done.
func (a *arrival) prepare(b *bundle.Bundle, now time.Time) error {
	if err := b.Parse(a.Bundle); err != nil {
		return err
	}
	mend(b, a.node)
	if age, aged := b.Age(); aged && now.Sub(a.Received) >= time.Second {
		b.SetAge(age + now.Sub(a.Received)) // RFC 9171 4.4.2: dtnd cannot know of its stay here
	}
	return nil
}

// end lets go of a delivery, and has the history say why.
func (x *Exchange) end(now time.Time, d convergence.Delivery, name bundle.Name, state bundleledger.State, reason string) {
	x.parts.Layer.History().Record(bundleledger.Ending{At: now, State: state, Peer: d.Peer, Name: name, Reason: reason}, d.Bundle)
	x.parts.Layer.Release(now, d)
}

// lose lets go of a bundle that the disk has damaged.
func (x *Exchange) lose(now time.Time, d convergence.Delivery, cause error) {
	x.status.Deleted++
	x.end(now, d, nil, bundleledger.Damaged, cause.Error())
}

func (x *Exchange) expire(now time.Time, a *arrival) {
	x.status.Expired++
	x.end(now, a.Delivery, a.name, bundleledger.Expired, "its lifetime ended before dtnd could take it")
}

func (x *Exchange) reject(now time.Time, a *arrival, cause error) {
	deleted := x.parts.Layer.SetAside(now, a.Delivery, a.expiry)
	x.status.Rejected++
	x.status.KeptBecause = cause.Error()
	if x.warnings.rejected.Allow(now) {
		x.parts.Log.WithField("bundle", a.name.ID()).WithField("total", x.status.Rejected).WithError(cause).
			Warn("A bundle cannot go to dtnd, and is kept until it expires")
	}
	x.status.Deleted += uint64(deleted)
}
