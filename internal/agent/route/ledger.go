// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"slices"
	"time"
)

const (
	// A booking joins one of the last few that has its path, so a ledger grows with the routes and not with the bundles.
	ledgerReach = 16
	maxLedger   = 1 << 12
)

// ledger is the bookings of the bundles that wait for one neighbour, oldest first.
type ledger struct {
	bookings           []booking
	bytes, unconfirmed int64
}

type booking struct {
	choice  *choice
	bytes   int64
	arrival instant // of its last bundle
}

func (r *Router) book(now instant, c *choice, size int64) {
	n := c.entry
	if !c.overbooked {
		n.free = c.path[0].lastByte
		for i := 1; i < len(c.path); i++ {
			c.path[i].book(now, overhead*float64(size))
		}
	}
	if n.ledger.unconfirmed == 0 {
		r.unsettled = append(r.unsettled, n)
	}
	n.ledger.add(c, size)
}

// Confirm says that the bundles that were booked are in their neighbours' backlogs.
func (r *Router) Confirm() {
	for _, n := range r.unsettled {
		n.ledger.unconfirmed = 0
	}
	r.unsettled = r.unsettled[:0]
}

// Cancel undoes the bookings that were not confirmed.
func (r *Router) Cancel(now time.Time) {
	for _, n := range r.unsettled {
		r.undo(instantOf(now), n, n.ledger.unconfirmed)
	}
	r.unsettled = r.unsettled[:0]
}

// Unbook undoes the last booking, which was for a bundle of a size and is not confirmed.
func (r *Router) Unbook(now time.Time, neighbour uint64, size int64) {
	r.undo(instantOf(now), r.byNumber[neighbour], size)
}

func (r *Router) undo(now instant, n *neighbour, bytes int64) {
	n.ledger.refund(bytes)
	n.ledger.unconfirmed -= bytes
	r.measure(now, n)
}

// Withdraw frees what is booked for the bundles that wait for a neighbour, which are about to be taken back.
func (r *Router) Withdraw(neighbour uint64) {
	if n := r.byNumber[neighbour]; n != nil {
		n.ledger.refund(r.backlog(neighbour))
		r.cache.clear()
	}
}

// Missed reports whether a contact has ended without a bundle that was to leave in it for a neighbour.
func (r *Router) Missed(now time.Time, neighbour uint64) bool {
	n, at := r.byNumber[neighbour], instantOf(now)
	if n == nil {
		return false
	}
	r.measure(at, n)
	return slices.ContainsFunc(n.ledger.bookings, func(b booking) bool {
		first := b.choice.found[0]
		return !b.choice.overbooked && first.link.windows[first.last].contactEnd <= at
	})
}

func (l *ledger) add(c *choice, size int64) {
	l.bytes, l.unconfirmed = l.bytes+size, l.unconfirmed+size
	for i := len(l.bookings) - 1; i >= max(0, len(l.bookings)-ledgerReach); i-- {
		if b := &l.bookings[i]; b.choice == c || b.choice.overbooked == c.overbooked && b.choice.found.sameLegs(c.found) {
			*b = booking{c, b.bytes + size, c.path.arrival()}
			return
		}
	}
	if len(l.bookings) == maxLedger {
		l.trim(l.bytes - l.bookings[0].bytes)
	}
	l.bookings = append(l.bookings, booking{c, size, c.path.arrival()})
}

// trim forgets the bundles that have left. Their volume stays booked.
func (l *ledger) trim(waiting int64) {
	for l.bytes > waiting && len(l.bookings) > 0 {
		b := &l.bookings[0]
		gone := min(b.bytes, l.bytes-waiting)
		if b.bytes, l.bytes = b.bytes-gone, l.bytes-gone; b.bytes == 0 {
			l.bookings = l.bookings[1:]
		}
	}
}

// refund gives back the volume of the newest bundles.
func (l *ledger) refund(bytes int64) {
	for bytes > 0 && len(l.bookings) > 0 {
		b := &l.bookings[len(l.bookings)-1]
		freed := min(b.bytes, bytes)
		if !b.choice.overbooked {
			for _, step := range b.choice.found[1:] {
				step.refund(overhead * float64(freed))
			}
		}
		if b.bytes, l.bytes, bytes = b.bytes-freed, l.bytes-freed, bytes-freed; b.bytes == 0 {
			l.bookings = l.bookings[:len(l.bookings)-1]
		}
	}
}

// later returns a path, or that of a booking for the same destination which arrives after it.
func (l *ledger) later(p path) path {
	for _, b := range l.bookings {
		if booked := b.choice.found; b.arrival > p.arrival() && booked[len(booked)-1].link.to == p[len(p)-1].link.to {
			p = slices.Clone(booked)
			p[len(p)-1].arrival = b.arrival
		}
	}
	return p
}
