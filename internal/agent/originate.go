// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Message is an application's request to send (RFC 9171 5.2).
type Message struct {
	// Source and ReportTo default to the node's own ID and to the source.
	Source, ReportTo *bundle.EID
	Destination      bundle.EID
	Lifetime         time.Duration
	Flags            bundle.Flags
	// Untimed leaves the creation time zero, as a node without a clock does.
	Untimed bool
	// Aged adds an age block, which starts at Age. HopLimit, unless zero, adds a hop count block.
	Aged     bool
	Age      time.Duration
	HopLimit uint8
	Payload  rope.Rope

	Urgent, Flush bool
}

// Sent is the outcome of [Agent.Send].
type Sent struct {
	IDs []string
	// Receipt follows the bundles that left for a peer, in order. It is nil unless it was asked for.
	Receipt *adapter.Receipt
}

// Send makes a bundle of each message, and returns once all are durable. It
// takes all or none, and waits for room for as long as its patience lasts.
func (g *Agent) Send(ctx context.Context, messages []Message, patience time.Duration, wantReceipt bool) (sent Sent, err error) {
	batch := make([]routed, len(messages))
	parcels := make([]adapter.Parcel, 0, len(messages))
	sent.IDs = make([]string, 0, len(messages))
	var local, unstored int64
	var b bundle.Bundle
	for i, m := range messages {
		if batch[i], err = g.create(m, &b); err != nil {
			return sent, err
		}
		sent.IDs = append(sent.IDs, b.ID())
		if r := &batch[i]; r.fate == forward {
			parcels = append(parcels, r.Parcel)
		} else {
			local, unstored = local+r.Bundle.Len()+adapter.EntryCost, unstored+store.Unstored(r.Bundle)
		}
	}
	if wantReceipt {
		sent.Receipt = g.host.NewReceipt()
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ticket, err := g.host.Stage(ctx, func(now time.Time) error {
		m := g.host.Machine
		if err := cmp.Or(m.Admit(parcels), m.AdmitLocal(local, unstored)); err != nil {
			return err
		}
		if local > 0 {
			if err := g.admitEndpoints(batch); err != nil {
				return err
			}
		}
		for i := range batch {
			if r := &batch[i]; r.fate == forward {
				m.Submit(now, r.Parcel, sent.Receipt)
			} else {
				g.deliver(now, r)
			}
		}
		g.counters.Created += uint64(len(batch))
		return nil
	})
	if err != nil {
		return sent, err
	}
	return sent, g.host.Durable(context.WithoutCancel(ctx), ticket)
}

// AwaitRoom says why [Agent.Send] would refuse a payload that has not been read yet. It reserves nothing.
func (g *Agent) AwaitRoom(ctx context.Context, destination bundle.EID, size int64, patience time.Duration) error {
	local := g.isLocal(destination)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var refusal error
	err := g.host.Await(ctx, func(time.Time) bool {
		if local {
			refusal = g.host.Machine.AdmitLocal(size, size)
		} else {
			refusal = g.host.Machine.AdmitSize(size)
		}
		return !errors.Is(refusal, engine.ErrBusy)
	})
	return cmp.Or(refusal, err)
}

// admitEndpoints refuses bundles that would be deleted for want of a mailbox.
func (g *Agent) admitEndpoints(batch []routed) error {
	if len(g.mailboxes)+len(batch) > maxMailboxes {
		g.tidy()
	}
	lacking := map[bundle.EID]bool{}
	for i := range batch {
		if r := &batch[i]; r.fate == deliver && g.mailboxes[r.destination] == nil {
			lacking[r.destination] = true
		}
	}
	if len(g.mailboxes)+len(lacking) > maxMailboxes {
		return errMailboxes
	}
	for endpoint := range lacking {
		if _, err := g.mailbox(endpoint); err != nil {
			return err
		}
	}
	return nil
}

// Reachable says why a bundle for an endpoint would be refused, if it would.
func (g *Agent) Reachable(destination bundle.EID) error {
	if destination.IsNone() {
		return fmt.Errorf("%w to the null endpoint", adapter.ErrNoRoute)
	}
	if g.isLocal(destination) {
		return nil
	}
	_, err := g.host.Machine.Route(destination)
	return err
}

func (g *Agent) create(m Message, b *bundle.Bundle) (routed, error) {
	now := time.Now()
	primary := bundle.Primary{
		Flags: m.Flags, Destination: m.Destination, Source: g.node,
		Sequence: g.sequence.Add(1) % (1 << 31), Lifetime: bundle.MillisOf(m.Lifetime),
	}
	if m.Source != nil {
		primary.Source = *m.Source
	}
	if primary.ReportTo = primary.Source; m.ReportTo != nil {
		primary.ReportTo = *m.ReportTo
	}
	if primary.Source.IsNone() {
		primary.Flags |= bundle.MustNotFragment // RFC 9171 4.2.3
	}
	if primary.Created = bundle.TimeOf(now); m.Untimed {
		// The sequence number alone must then tell bundles apart, across restarts too.
		primary.Created, primary.Sequence = 0, uint64(now.UnixMilli())<<16|primary.Sequence&0xffff
	}
	if primary.Lifetime == 0 {
		return routed{}, fmt.Errorf("%w: the lifetime must be at least 1ms", bundle.ErrMalformed)
	}
	data, err := bundle.New(primary, bundle.Options{Age: m.Age, HopLimit: m.HopLimit}, m.Payload)
	if err == nil {
		err = b.Parse(data)
	}
	if err != nil {
		return routed{}, err
	}
	if _, has := b.Age(); m.Aged && !has {
		b.SetAge(0)
	}
	if hops, counted := b.HopCount(); counted && !g.isLocal(m.Destination) {
		hops.Count++
		b.SetHopCount(hops)
	}
	r := g.route(b, now)
	r.Urgent, r.Flush = m.Urgent, m.Flush
	return r, r.cause
}
