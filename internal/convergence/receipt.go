// SPDX-License-Identifier: GPL-3.0-or-later

package convergence

import (
	"slices"
	"sort"
)

// Receipt follows the parcels of one submission, which are numbered in one go.
type Receipt struct {
	// Waiter, unless nil, is woken when all have ended.
	Waiter interface{ Wake() }

	first       uint64
	count       int
	pending     int
	failures    map[int]error
	unconfirmed bool
}

// Len returns the number of parcels.
func (r *Receipt) Len() int { return r.count }

// Outcomes returns how each parcel ended, in order, if all have: nil if the peer acknowledged it.
func (r *Receipt) Outcomes() (outcomes []error, ended bool) {
	if r.pending > 0 {
		return nil, false
	}
	outcomes = make([]error, r.count)
	for i, err := range r.failures {
		outcomes[i] = err
	}
	return outcomes, true
}

// Unconfirmed reports that some parcel was sent to a peer that cannot acknowledge it.
func (r *Receipt) Unconfirmed() bool { return r.unconfirmed }

// Receipts numbers an agent's parcels, and brings each outcome to its receipt.
type Receipts struct {
	last uint64
	list []*Receipt // in order of their first IDs; settled ones are taken out in bulk
	open int
}

// NewReceipts starts from a random number, since the layers may still hold parcels from before a restart.
func NewReceipts(random uint64) *Receipts { return &Receipts{last: random >> 2} }

// Issue returns the ID of a new parcel. The receipt may be nil.
func (rs *Receipts) Issue(r *Receipt) (id uint64) {
	if rs.last++; r == nil {
		return rs.last
	}
	if r.count == 0 {
		r.first = rs.last
		rs.list, rs.open = append(rs.list, r), rs.open+1
	}
	r.count++
	r.pending++
	return rs.last
}

// awaiting returns the receipt that waits for a parcel, or nil.
func (rs *Receipts) awaiting(id uint64) *Receipt {
	after := sort.Search(len(rs.list), func(i int) bool { return rs.list[i].first > id })
	if after == 0 {
		return nil
	}
	if r := rs.list[after-1]; id-r.first < uint64(r.count) && r.pending > 0 {
		return r
	}
	return nil
}

// Divide notes that a parcel has become several with its ID. It fails if any of them does.
func (rs *Receipts) Divide(id uint64, parts int) {
	if r := rs.awaiting(id); r != nil {
		r.pending += parts - 1
	}
}

// Settle is for [Layer.Follow].
func (rs *Receipts) Settle(o Outcome) {
	r := rs.awaiting(o.ID)
	if r == nil {
		return
	}
	r.unconfirmed = r.unconfirmed || o.Unconfirmed
	if o.Err != nil {
		if r.failures == nil {
			r.failures = map[int]error{}
		}
		r.failures[int(o.ID-r.first)] = o.Err
	}
	if r.pending--; r.pending > 0 {
		return
	}
	if r.Waiter != nil {
		r.Waiter.Wake()
	}
	if rs.open--; len(rs.list) > 2*rs.open {
		rs.list = slices.DeleteFunc(rs.list, func(r *Receipt) bool { return r.pending == 0 })
	}
}
