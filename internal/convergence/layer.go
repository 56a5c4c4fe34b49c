// SPDX-License-Identifier: GPL-3.0-or-later

package convergence

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// ErrExpired is how a bundle ends whose lifetime ran out before the peer acknowledged it.
var ErrExpired = errors.New("the bundle expired")

// Layer is a convergence layer, as its agent sees it. No method blocks, and all
// but Capacity need the machine to themselves.
type Layer interface {
	Capacity() Capacity

	// Neighbours lists the peers. Changes counts the times that the list may have changed, and is never zero.
	Neighbours() []Neighbour
	Changes() uint64
	// Backlog returns the bytes that are yet to be sent to a peer, and whether it is a neighbour.
	Backlog(peer uint64) (bytes int64, known bool)

	// Room says why bundles cannot be handed over, given the size of the largest and
	// the sum of their [Cost]. If the error is engine.ErrBusy, they may be later.
	Room(largest, total int64) error
	// Hand takes over a parcel for a neighbour. It is durable at the next commit.
	Hand(now time.Time, p Parcel)
	// Follow has ended called once for each parcel, when the layer no longer holds it.
	Follow(ended func(Outcome))
	Recaller

	// Take returns the oldest arrival, or nil. One that is not durable yet is only
	// for an agent that puts its bundles in the same store.
	Take(durableOnly bool) Arrival
	// Release lets go of a delivery, whose memory may be used again unless the agent has retained it. A second call does nothing.
	Release(now time.Time, d Delivery)
	// Hold says how much the agent keeps, which counts against the limit for reception.
	Hold(bytes int64)
}

// Capacity is a layer's limits in bytes, which never change.
type Capacity struct {
	// Bundle bounds one bundle, Send all that wait to be sent, and Receive all that were received and are still held.
	Bundle, Send, Receive int64
}

// Neighbour is a peer, and whether we can transmit to it.
type Neighbour struct {
	// Peer is the number by which its layer knows it. It is never zero.
	Peer uint64
	Node bundle.EID
	Up   bool
}

// Outcome is the end of a parcel's stay in a layer.
type Outcome struct {
	At time.Time
	// Bundle is the parcel's, perhaps wrapped in a CBOR byte string. It can be read only during the call.
	Bundle rope.Rope
	Name   bundle.Name

	ID, Peer uint64
	// Err is nil if the peer acknowledged the bundle, or if it was sent Unconfirmed to one that cannot.
	Err         error
	Unconfirmed bool
}

// Record notes the outcome in a history.
func (o *Outcome) Record(h *ledger.History) {
	e := ledger.Ending{At: o.At, State: ledger.Acknowledged, Peer: o.Peer, Name: o.Name}
	switch {
	case o.Unconfirmed:
		e.State = ledger.Sent
	case o.Err == nil:
	case errors.Is(o.Err, ErrExpired):
		e.State, e.Reason = ledger.Expired, "its lifetime ended before the peer had acknowledged it"
	case errors.Is(o.Err, ledger.ErrDeleted):
		e.State, e.Reason = ledger.Deleted, o.Err.Error()
	case errors.Is(o.Err, store.ErrDamaged) || errors.Is(o.Err, bundle.ErrMalformed):
		e.State, e.Reason = ledger.Damaged, o.Err.Error()
	default:
		e.State, e.Reason = ledger.Dropped, o.Err.Error()
	}
	h.Record(e, o.Bundle)
}
