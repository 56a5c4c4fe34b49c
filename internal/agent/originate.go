// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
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
	// Borrowed says that the payload's memory will be used again, so the bundle must have a copy.
	Borrowed bool

	Urgent, Flush bool

	hopsMade uint64 // where the hop count starts
}

var errHeld = fmt.Errorf("%w: the bundles that wait for applications have reached ltp.max_receive_bytes", engine.ErrBusy)

// Draft is new bundles that have yet to be submitted.
type Draft struct {
	IDs []string

	batch           []routed
	local, unstored int64 // the cost of those for this node, and the bytes that the store lacks
}

// Compose makes a bundle of each message. It reads their payloads, and needs no lock.
func (c *Core) Compose(now time.Time, messages []Message) (d Draft, err error) {
	d.batch, d.IDs = make([]routed, len(messages)), make([]string, len(messages))
	var b bundle.Bundle
	for i, m := range messages {
		if m.Source != nil && c.echoes(c.resolve(*m.Source)) {
			return Draft{}, fmt.Errorf("%v: %w", *m.Source, ErrEchoSource)
		}
		r := &d.batch[i]
		if *r, err = c.create(now, m, &b); err != nil {
			return Draft{}, err
		}
		d.IDs[i] = b.ID()
		if d.unstored += store.Unstored(r.Bundle); r.fate != forward {
			d.local += convergence.Cost(r.Bundle.Len())
		}
	}
	return d, nil
}

// Submit takes all the bundles of a draft, which are durable at the next commit, or none. If the
// error is engine.ErrBusy, it may later. The receipt, unless nil, follows those that leave for a peer.
func (c *Core) Submit(now time.Time, d Draft, receipt *convergence.Receipt) error {
	if err := c.admit(now, d); err != nil {
		c.unroute(now)
		return err
	}
	c.sequence.reserve(c.store)
	for i := range d.batch {
		if r := &d.batch[i]; r.fate == forward {
			c.hand(now, r, receipt)
		} else {
			c.deliver(now, r)
		}
	}
	c.counters.Created += uint64(len(d.batch))
	return nil
}

func (c *Core) admit(now time.Time, d Draft) (refusal error) {
	for i := range d.batch {
		if r := &d.batch[i]; r.fate == forward {
			if err := c.route(now, r); err != nil {
				return err
			}
		}
	}
	for _, l := range c.layers {
		refusal = convergence.Gravest(refusal, l.admit(d.batch))
	}
	if refusal = convergence.Gravest(refusal, convergence.AdmitToStore(c.store, d.unstored)); refusal != nil || d.local == 0 {
		return refusal
	}
	if c.held+d.local > c.config.MaxHeld {
		return errHeld
	}
	return c.admitEndpoints(d.batch)
}

// admit says why a layer has no room for its part of a batch.
func (l *layer) admit(batch []routed) error {
	var largest, total int64
	for i := range batch {
		if r := &batch[i]; r.via == l {
			largest, total = max(largest, r.Bundle.Len()), total+convergence.Cost(r.Bundle.Len())
		}
	}
	return l.Room(largest, total)
}

// Room says why [Core.Submit] would refuse a payload that has not been read yet. It reserves nothing.
func (c *Core) Room(destination bundle.EID, size int64) error {
	if !c.isLocal(destination) {
		return c.roomToward(destination, size)
	}
	if c.held+size > c.config.MaxHeld {
		return errHeld
	}
	return convergence.AdmitToStore(c.store, size)
}

// admitEndpoints refuses bundles that would be deleted for want of a mailbox.
func (c *Core) admitEndpoints(batch []routed) error {
	if len(c.mailboxes)+len(batch) > maxMailboxes {
		c.tidy()
	}
	lacking := map[bundle.EID]bool{}
	for i := range batch {
		if r := &batch[i]; r.fate == deliver && c.mailboxes[r.destination] == nil {
			lacking[r.destination] = true
		}
	}
	if len(c.mailboxes)+len(lacking) > maxMailboxes {
		return errMailboxes
	}
	for i := range batch {
		if r := &batch[i]; lacking[r.destination] {
			if _, err := c.mailbox(r.destination); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Core) create(now time.Time, m Message, b *bundle.Bundle) (routed, error) {
	primary := bundle.Primary{Flags: m.Flags, Destination: m.Destination, Source: c.config.Node, Lifetime: bundle.MillisOf(m.Lifetime)}
	if m.Source != nil {
		primary.Source = *m.Source
	}
	if primary.ReportTo = primary.Source; m.ReportTo != nil {
		primary.ReportTo = *m.ReportTo
	}
	if primary.Source.IsNone() {
		primary.Flags |= bundle.MustNotFragment // RFC 9171 4.2.3
	}
	if !m.Untimed {
		primary.Created = bundle.TimeOf(now)
	}
	primary.Sequence = c.sequence.next(primary.Created)
	if primary.Lifetime == 0 {
		return routed{}, fmt.Errorf("%w: the lifetime must be at least 1ms", bundle.ErrMalformed)
	}
	data, err := bundle.New(primary, bundle.Options{Age: m.Age, HopLimit: m.HopLimit, Copy: m.Borrowed}, m.Payload)
	if err == nil {
		err = b.Parse(data)
	}
	if err != nil {
		return routed{}, err
	}
	if _, has := b.Age(); m.Aged && !has {
		b.SetAge(0)
	}
	local := c.isLocal(m.Destination)
	if hops, counted := b.HopCount(); counted && !local {
		hops.Count = m.hopsMade + 1
		b.SetHopCount(hops)
	}
	r := classify(b, local, now)
	r.destination, r.Urgent, r.Flush = c.resolve(r.destination), m.Urgent, m.Flush
	return r, nil
}
