// SPDX-License-Identifier: GPL-3.0-or-later

package convergence

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// EntryCost is about what a queued item takes beyond its data.
const EntryCost = 160

var errCongested = fmt.Errorf("%w: the disk is behind", engine.ErrBusy)

// Parcel is a bundle on its way to a peer.
type Parcel struct {
	// ID names it in its [Outcome]. The agent chooses it, so it can stay the same from one layer or peer to another.
	ID     uint64
	Peer   uint64
	Bundle rope.Rope
	// Name is kept beside the bundle. If it is empty, the bundle is read whenever it has to be named.
	Name   bundle.Name
	Expiry time.Time
	// Urgent has it skip aggregation and go ahead of other bundles.
	Urgent bool
	// Flush ends the wait for other bundles to share its block.
	Flush bool
	// AgedAt is when its age block was right. It is zero if it has none.
	AgedAt time.Time
	// From is the number in the contact plan of the node that it came from, or zero. A layer only keeps it.
	From uint64
	// Confined, unless nil, says why it may not leave this node.
	Confined error
}

// NewParcel describes a parsed bundle that reached this node at a time.
func NewParcel(peer uint64, b *bundle.Bundle, received time.Time) Parcel {
	p := Parcel{Peer: peer, Bundle: b.Bytes(), Name: b.Name(), Expiry: b.Expiry(received), Confined: b.MayLeave()}
	if _, aged := b.Age(); aged {
		p.AgedAt = received
	}
	return p
}

// Cost is what a bundle counts for against a limit.
func Cost(size int64) int64 { return size + EntryCost }

// Limited is a [Layer] that can refuse a bundle for one neighbour by its size.
type Limited interface {
	Fits(peer uint64, size int64) error
}

// Admit says why new parcels cannot be handed to a layer and kept in its store. If the error is engine.ErrBusy, they may be later.
func Admit(l Layer, s *store.Store, parcels []Parcel) error {
	var largest, total, unstored int64
	limited, _ := l.(Limited)
	for i := range parcels {
		p := &parcels[i]
		if p.Confined != nil {
			return p.Confined
		}
		if i == 0 || p.Peer != parcels[i-1].Peer {
			if _, known := l.Backlog(p.Peer); !known {
				return fmt.Errorf("engine %d: %w", p.Peer, engine.ErrUnknownPeer)
			}
		}
		size := p.Bundle.Len()
		if limited != nil {
			if err := limited.Fits(p.Peer, size); err != nil {
				return err
			}
		}
		largest, total, unstored = max(largest, size), total+Cost(size), unstored+store.Unstored(p.Bundle)
	}
	return Gravest(l.Room(largest, total), AdmitToStore(s, unstored))
}

// AdmitSize is [Admit] for one bundle that has not been read yet.
func AdmitSize(l Layer, s *store.Store, size int64) error {
	return cmp.Or(l.Room(size, Cost(size)), AdmitToStore(s, size))
}

// AdmitToStore says why a store cannot take so many new bytes now, if it cannot.
func AdmitToStore(s *store.Store, size int64) error {
	if err := s.Admit(size); err != nil {
		return err
	}
	if s.Congested() {
		return errCongested
	}
	return nil
}

// Gravest returns the first of two refusals that is not worth waiting out, or else the last that is.
func Gravest(first, second error) error {
	if first != nil && !errors.Is(first, engine.ErrBusy) {
		return first
	}
	return cmp.Or(second, first)
}
