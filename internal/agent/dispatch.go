// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

type fate uint8

const (
	deliver fate = iota
	reassemble
	forward
	park // it cannot go on now
	discard
	ignore // it is no bundle, which its layer has to account for
)

// routed is a bundle whose fate is decided, and which is ready for it.
type routed struct {
	convergence.Parcel
	fate         fate
	own          bool // it is one of the agent's answers
	native       bool // it has arrived, though its source is this node
	reported     bool // it asks for status reports,
	unknownBlock bool // or a block that cannot be processed does

	destination bundle.EID
	divisible   int64  // the length of its payload, if it may be fragmented
	stray       bool   // the peer that it waited for is gone
	returns     uint8  // how often it has been here before, up to twice
	mayReturn   bool   // to the node that it came from, if there is no other way
	via         *layer // these three once it is routed
	next        *neighbour
	pieces      []int64 // the payloads of its fragments, if it cannot go whole
	received    time.Time
	sender      uint64 // the peer, if it has only just come
	id          []byte // nil if it cannot be told from others

	reason string // for a discarded one
	cause  error
}

// classify is Bundle Dispatching (RFC 9171 5.3). The next hop is chosen only at the hand-over, so it is never out of date.
func classify(b *bundle.Bundle, local bool, received time.Time) routed {
	r := routed{Parcel: convergence.NewParcel(0, b, received), destination: b.Destination, received: received, reported: b.RequestsReports()}
	if !local {
		r.fate, r.divisible = forward, b.Divisible()
	} else if b.IsFragment() {
		r.fate = reassemble
	}
	return r
}

func unusable(cause error) routed { return routed{fate: discard, reason: dropUnusable, cause: cause} }

// recognise dooms a bundle that was seen before. If the store cannot say, a duplicate is better than a loss.
// Fragments to reassemble are not remembered, so that one that had to be deleted can come again.
func (c *Core) recognise(now time.Time, r *routed) {
	if r.id != nil && r.fate != reassemble {
		if duplicate, _ := c.seen.Has(r.id); !duplicate {
			c.seen.Add(r.id, convergence.RememberUntil(now, r.Expiry))
		} else if !c.mayComeAgain(now, r) {
			c.doomRepeated(now, r)
		}
	}
	if r.native && r.fate == forward {
		c.noteReturn(now, r)
	}
}

// dispatch never refuses a bundle: the peer was told that it had arrived. One
// that cannot go on yet is parked, where it counts against the limit for reception.
func (c *Core) dispatch(now time.Time, r *routed) {
	switch r.fate {
	case deliver:
		c.deliver(now, r)
	case reassemble:
		c.push(c.fragments.queue, r, append(receivedMeta(r.received), r.Name...))
	case forward:
		c.forward(now, r)
	case park:
		c.parking.park(now, r, r.cause)
	case discard:
		c.delete(now, doomed{r.Bundle, r.Name, r.sender, r.reason, r.cause})
	}
}

// forward is Bundle Forwarding (RFC 9171 5.4).
func (c *Core) forward(now time.Time, r *routed) {
	err := c.route(now, r)
	if size := r.Bundle.Len(); err == nil && r.pieces == nil {
		err = r.via.Room(size, convergence.Cost(size))
	}
	if err != nil {
		c.unroute(now)
		c.parking.park(now, r, err)
		return
	}
	if r.ID != 0 { // it has been handed over before
		c.handOver(now, r)
	} else if c.hand(now, r, nil); !r.own {
		c.counters.Forwarded++
	}
}

func (c *Core) hand(now time.Time, r *routed, receipt *convergence.Receipt) {
	if r.ID = c.receipts.Issue(receipt); r.reported {
		r.ID |= reportedBit
	}
	c.handOver(now, r)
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

// nameIn returns the name that follows the first field of an entry in a mailbox, or of a fragment's.
func nameIn(e store.Entry) bundle.Name {
	r := record.Read(e.Meta)
	r.Uint()
	return r.Rest()
}
