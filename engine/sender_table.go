// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"iter"
	"slices"
)

// transmissionTable finds the open transmissions by number. It has a page for
// each block of numbers, so a peer's next session is beside its last in memory.
type transmissionTable struct {
	pages map[uint64]*page
	spare *page // empty, so that one session at a time takes no allocation
}

type page struct {
	open  int
	slots [1 << blockBits]*transmission
}

func (p *page) slot(number uint64) **transmission { return &p.slots[number%(1<<blockBits)] }

func (tt *transmissionTable) get(number uint64) *transmission {
	if p := tt.pages[number>>blockBits]; p != nil {
		return *p.slot(number)
	}
	return nil
}

func (tt *transmissionTable) add(t *transmission) {
	p := tt.pages[t.id.Number>>blockBits]
	if p == nil {
		if p, tt.spare = tt.spare, nil; p == nil {
			p = new(page)
		}
		tt.pages[t.id.Number>>blockBits] = p
	}
	*p.slot(t.id.Number) = t
	p.open++
}

func (tt *transmissionTable) remove(t *transmission) {
	p := tt.pages[t.id.Number>>blockBits]
	*p.slot(t.id.Number) = nil
	if p.open--; p.open == 0 {
		delete(tt.pages, t.id.Number>>blockBits)
		tt.spare = p
	}
}

// all yields the transmissions in no set order.
func (tt *transmissionTable) all() iter.Seq[*transmission] {
	return func(yield func(*transmission) bool) {
		for _, p := range tt.pages {
			for _, t := range &p.slots {
				if t != nil && !yield(t) {
					return
				}
			}
		}
	}
}

// sorted keeps runs repeatable.
func (tt *transmissionTable) sorted() []*transmission {
	return slices.SortedFunc(tt.all(), func(a, b *transmission) int { return cmp.Compare(a.id.Number, b.id.Number) })
}
