// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Holder is a part of a node that holds bundles.
type Holder interface {
	// Places lists where it does. They stay good while the machine goes on.
	Places() []Place
}

// Place is a queue, or anything else that holds bundles in an order.
type Place struct {
	// Key orders the places of a holder. They follow the usual way of a bundle, so that one that moves on is not missed.
	Key string
	// States are those that its bundles can have.
	States States
	// Waiting counts those that wait for a peer or for a route.
	Waiting int
	Browse  Browse
	// Skip, unless nil, speeds up a search of a long queue.
	Skip Skip
	// Delete ends bundles with [ErrDeleted]. Reroute, unless nil, has their next hops chosen anew.
	Delete, Reroute Action
}

// Browse visits the bundles of a place from a position on, in order, until visit returns false.
type Browse func(from uint64, visit func(*Item) bool) error

// Skip passes over about limit bundles at most whose names are not wanted. It returns where to go on, and how many it passed.
type Skip func(from uint64, limit int, wanted func(bundle.Name) bool) (next uint64, skipped int)

// Skipping is the [Skip] of a queue. NameIn finds the name in an entry, of which it may read only the Meta.
func Skipping(q *store.Queue, nameIn func(store.Entry) bundle.Name) Skip {
	return func(from uint64, limit int, wanted func(bundle.Name) bool) (uint64, int) {
		return q.Skip(from, limit, func(meta []byte) bool { return wanted(nameIn(store.Entry{Meta: meta})) })
	}
}

// Action is done to the bundles at some ascending positions, which were browsed under the same hold of the lock.
type Action func(now time.Time, positions []uint64) error

// Item is a bundle in a place.
type Item struct {
	Position uint64
	// Name, if it is empty, is read from Data.
	Name     bundle.Name
	Data     rope.Rope
	Expiry   int64 // in Unix nanoseconds
	State    State
	Peer     uint64
	Reason   string
	Attempts uint64
	Session  engine.SessionID
	// Busy says that a job has it for the moment, so that nothing can be done to it.
	Busy bool
}

// unnamed has the expiry in it, since a position may be used again after a restart.
func (i *Item) unnamed() string {
	return fmt.Sprintf("%s%d-%d", unnamedPrefix, uint64(i.Expiry), i.Position)
}

// OfQueue browses a queue, together with the entries that were taken from it, unless taken is nil.
// Describe adds what the entry's Meta says.
func OfQueue(q *store.Queue, taken func() []store.Entry, describe func(item *Item, e store.Entry, taken bool)) Browse {
	return func(from uint64, visit func(*Item) bool) error {
		var out []store.Entry
		if taken != nil {
			out = slices.DeleteFunc(slices.Clone(taken()), func(e store.Entry) bool { return e.Position() < from })
			slices.SortFunc(out, store.ByPosition)
		}
		item, more := new(Item), true
		show := func(e store.Entry, taken bool) {
			*item = Item{Position: e.Position(), Data: e.Data, Expiry: e.Expiry}
			describe(item, e, taken)
			more = visit(item)
		}
		err := q.Browse(from, func(e store.Entry) bool {
			for ; more && len(out) > 0 && out[0].Position() < e.Position(); out = out[1:] {
				show(out[0], true)
			}
			if more {
				show(e, false)
			}
			return more
		})
		for ; more && err == nil && len(out) > 0; out = out[1:] {
			show(out[0], true)
		}
		return err
	}
}

// Removing returns the action that removes waiting entries from a queue, and gives each to dispose.
func Removing(q *store.Queue, dispose func(now time.Time, e store.Entry)) Action {
	return func(now time.Time, positions []uint64) error {
		removed, err := q.RemoveAt(positions)
		for _, e := range removed {
			dispose(now, e)
		}
		return err
	}
}

// Among reports whether an entry is at one of some ascending positions.
func Among(positions []uint64, e *store.Entry) bool {
	_, found := slices.BinarySearch(positions, e.Position())
	return found
}
