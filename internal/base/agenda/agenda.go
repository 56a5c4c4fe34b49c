// SPDX-License-Identifier: GPL-3.0-or-later

package agenda

import (
	"time"

	"github.com/tidwall/btree"
)

// Agenda holds at most one time for each item. The zero value is empty.
type Agenda[T comparable] struct {
	slots   map[T]slot[T]
	ordered *btree.BTreeG[slot[T]]
	count   uint64
}

type slot[T comparable] struct {
	at    time.Time
	order uint64 // breaks ties in the order of arrival, so that runs repeat
	item  T
}

// Set gives an item its time. The zero time takes it off the agenda.
func (a *Agenda[T]) Set(item T, at time.Time) {
	old, listed := a.slots[item]
	if old.at.Equal(at) {
		return
	}
	if listed {
		a.ordered.Delete(old)
		delete(a.slots, item)
	}
	if at.IsZero() {
		return
	}
	if a.slots == nil {
		a.slots = map[T]slot[T]{}
		a.ordered = btree.NewBTreeGOptions(func(x, y slot[T]) bool {
			return x.at.Before(y.at) || x.at.Equal(y.at) && x.order < y.order
		}, btree.Options{NoLocks: true})
	}
	a.count++
	a.slots[item] = slot[T]{at.Round(0), a.count, item}
	a.ordered.Set(a.slots[item])
}

// Next returns the earliest time, or the zero time if the agenda is empty.
func (a *Agenda[T]) Next() time.Time {
	if len(a.slots) == 0 {
		return time.Time{}
	}
	first, _ := a.ordered.Min()
	return first.at
}

// Due takes an item whose time has come off the agenda, if there is one.
func (a *Agenda[T]) Due(now time.Time) (item T, ok bool) {
	if next := a.Next(); next.IsZero() || next.After(now) {
		return item, false
	}
	first, _ := a.ordered.PopMin()
	delete(a.slots, first.item)
	return first.item, true
}

// Earliest returns the earliest of some times, where the zero time means never.
func Earliest(times ...time.Time) (earliest time.Time) {
	for _, t := range times {
		if !t.IsZero() && (earliest.IsZero() || t.Before(earliest)) {
			earliest = t
		}
	}
	return earliest
}
