// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"context"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// usualID is room for the identity of a bundle with an ipn source.
const usualID = 48

type fate uint8

const (
	deliver fate = iota
	reassemble
	forward
	park // no route leads there now
	discard
)

// routed is a bundle whose fate is decided, and which is ready for it.
type routed struct {
	adapter.Parcel
	fate        fate
	destination bundle.EID
	received    time.Time
	id          []byte // nil if it cannot be told from others

	reason, name string // for a discarded one
	cause        error
}

// receiveLoop is Bundle Reception (RFC 9171 5.6). The adapter has checked structure and CRCs.
func (g *Agent) receiveLoop(ctx context.Context) {
	var deliveries []adapter.Delivery
	var batch []routed
	var parsed bundle.Bundle
	var warnings throttle.Throttle
	for {
		var err error
		if len(deliveries) == 0 {
			deliveries, err = g.host.Receive(ctx, deliveries, false)
		}
		if err == nil {
			batch, err = g.inspectAll(batch[:0], deliveries, &parsed)
		}
		if err == nil {
			_, err = g.host.Stage(ctx, func(now time.Time) error { return g.accept(now, batch, deliveries) })
		}
		if err == nil {
			clear(deliveries)
			clear(batch)
			deliveries = deliveries[:0]
		} else if !g.host.Postpone(ctx, &warnings, err) {
			return
		}
	}
}

func (g *Agent) inspectAll(batch []routed, deliveries []adapter.Delivery, b *bundle.Bundle) ([]routed, error) {
	now := time.Now()
	for _, d := range deliveries {
		if err := b.Parse(d.Bundle); errors.Is(err, store.ErrDamaged) {
			batch = append(batch, routed{fate: discard, reason: dropUnusable, cause: err})
		} else if err != nil {
			return nil, err
		} else {
			batch = append(batch, g.inspect(b, d.Received, now))
		}
	}
	return batch, nil
}

// inspect applies the rules that need no state, and prepares a bundle that is not for this node for its next hop.
func (g *Agent) inspect(b *bundle.Bundle, received, now time.Time) routed {
	discarded := func(reason string, cause error) routed {
		return routed{fate: discard, reason: reason, name: b.ID(), cause: cause}
	}
	if !b.Expiry(received).After(now) {
		return discarded(dropExpired, nil)
	}
	if err := b.ProcessUnknownBlocks(); err != nil {
		return discarded(dropUnsupported, err)
	}
	hops, counted := b.HopCount()
	local := g.isLocal(b.Destination)
	if !local {
		hops.Count++
	}
	if counted && hops.Exceeded() {
		return discarded(dropHopLimit, nil)
	}
	if !local {
		b.SetPreviousNode(g.node) // RFC 9171 5.4 step 4
		if counted {
			b.SetHopCount(hops)
		}
	}
	r := g.route(b, received)
	if !b.Source.IsNone() {
		r.id = b.AppendID(make([]byte, 0, usualID))
	}
	return r
}

// route is Bundle Dispatching (RFC 9171 5.3).
func (g *Agent) route(b *bundle.Bundle, received time.Time) routed {
	r := routed{Parcel: adapter.NewParcel(0, b, received), destination: b.Destination, received: received}
	var err error
	switch {
	case !g.isLocal(b.Destination):
		r.fate = forward
		if r.Peer, err = g.host.Machine.Route(b.Destination); err != nil {
			r.fate, r.cause = park, err
		}
	case b.Flags&bundle.IsFragment != 0:
		r.fate = reassemble
	}
	return r
}

// accept takes over received bundles, and releases them, in one commit.
func (g *Agent) accept(now time.Time, batch []routed, deliveries []adapter.Delivery) error {
	if g.host.Store().Congested() {
		return engine.ErrBusy
	}
	for i := range batch {
		g.dispatchOnce(now, &batch[i])
		g.host.Machine.Consume(deliveries[i].Share)
	}
	return nil
}

// dispatchOnce drops a bundle that was seen before. If the store cannot say, a duplicate is better than a loss.
// Fragments to reassemble are not remembered, so that one that had to be deleted can come again.
func (g *Agent) dispatchOnce(now time.Time, r *routed) {
	if r.id != nil && r.fate != reassemble {
		if duplicate, _ := g.seen.Has(r.id); duplicate {
			r.fate, r.reason = discard, dropDuplicate
		} else {
			g.seen.Add(r.id, adapter.RememberUntil(now, r.Expiry))
		}
	}
	g.dispatch(now, r)
}

// dispatch never refuses a bundle: the peer was told that it had arrived. One
// that cannot go on yet is parked, where it counts against the limit for reception.
func (g *Agent) dispatch(now time.Time, r *routed) {
	if r.fate == park && errors.Is(r.cause, adapter.ErrNoRoute) {
		// A reload since it was inspected would not be noticed again.
		if peer, err := g.host.Machine.Route(r.destination); err == nil {
			r.fate, r.Peer = forward, peer
		}
	}
	if r.fate == forward {
		if err := g.host.Machine.HasRoom([]adapter.Parcel{r.Parcel}); err != nil {
			r.fate, r.cause = park, err
		}
	}
	switch r.fate {
	case deliver:
		g.deliver(now, r)
	case reassemble:
		g.push(g.fragments.queue, r, receivedMeta(r.received))
	case forward:
		g.host.Machine.Submit(now, r.Parcel, nil)
		g.counters.Forwarded++
	case park:
		g.push(g.unrouted, r, receivedMeta(r.received))
		g.parked(now, r.cause)
	case discard:
		g.drop(now, r.reason, r.name, r.cause)
	}
}

func receivedMeta(received time.Time) []byte {
	var w record.Writer
	w.Int(received.UnixNano())
	return w
}

func receivedAt(e store.Entry) time.Time {
	r := record.Read(e.Meta)
	return time.Unix(0, r.Int())
}
