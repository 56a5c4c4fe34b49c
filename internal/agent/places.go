// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Places implements [ledger.Holder].
func (c *Core) Places() []ledger.Place {
	parked := c.waitingPlace("2 parked", ledger.Parked, c.parking.queue, func() []store.Entry { return c.parking.entries })
	parked.Waiting = c.parking.queue.Len()
	parked.Reroute = func(time.Time, []uint64) error {
		c.parking.newRoutes = true
		return nil
	}
	places := []ledger.Place{
		c.rerouting.place(), parked, c.waitingPlace("3 cutting", ledger.Routing, c.cutting.queue, c.cutting.taken),
		c.fragments.place(), c.echo.place(),
	}
	for endpoint, m := range c.mailboxes {
		if m.queue.Len() > 0 {
			places = append(places, c.mailboxPlace(endpoint, m))
		}
	}
	return places
}

// deleting returns the action that deletes waiting entries of a queue.
func (c *Core) deleting(q *store.Queue, nameOf func(store.Entry) bundle.Name) ledger.Action {
	return ledger.Removing(q, func(now time.Time, e store.Entry) {
		c.deleteByOperator(now, e, nameOf(e))
		c.release(e)
	})
}

func (c *Core) deleteByOperator(now time.Time, e store.Entry, name bundle.Name) {
	c.delete(now, doomed{data: e.Data, name: name, reason: dropByOperator, cause: ledger.ErrDeleted})
}

func (c *Core) waitingPlace(key string, state ledger.State, q *store.Queue, taken func() []store.Entry) ledger.Place {
	return ledger.Place{
		Key: key, States: 1 << state,
		Browse: ledger.OfQueue(q, taken, func(item *ledger.Item, e store.Entry, taken bool) {
			w := waitingIn(e)
			if item.Name, item.State, item.Busy = w.Name, state, taken; c.parking.causes[w.cause] != nil {
				item.Reason = c.parking.causes[w.cause].Error()
			}
		}),
		Skip: ledger.Skipping(q, func(e store.Entry) bundle.Name { return waitingIn(e).Name }),
		Delete: ledger.Removing(q, func(now time.Time, e store.Entry) {
			w := waitingIn(e)
			c.receipts.Settle(convergence.Outcome{ID: w.ID &^ reportedBit, Err: ledger.ErrDeleted})
			c.deleteByOperator(now, e, w.Name)
			c.release(e)
		}),
	}
}

func (t *cutting) taken() []store.Entry {
	if !t.busy {
		return nil
	}
	return []store.Entry{t.entry}
}

// place has the bundles that are between a layer and their next place. They are there for a moment only.
func (r *rerouting) place() ledger.Place {
	return ledger.Place{Key: "1 rerouting", States: 1 << ledger.Routing, Browse: func(from uint64, visit func(*ledger.Item) bool) error {
		for i := from; i < uint64(len(r.returned)); i++ {
			p := &r.returned[i]
			if !visit(&ledger.Item{Position: i, Name: p.Name, Data: p.Bundle, Expiry: p.Expiry.UnixNano(), State: ledger.Routing, Busy: true}) {
				break
			}
		}
		return nil
	}}
}

func (s *echo) place() ledger.Place {
	return ledger.Place{
		Key: "5 echo", States: 1 << ledger.Waiting,
		Browse: ledger.OfQueue(s.queue, func() []store.Entry { return s.entries }, func(item *ledger.Item, e store.Entry, taken bool) {
			item.Name, item.State, item.Busy = e.Meta, ledger.Waiting, taken
		}),
		Delete: s.core.deleting(s.queue, func(e store.Entry) bundle.Name { return e.Meta }),
	}
}

func (c *Core) mailboxPlace(endpoint bundle.EID, m *mailbox) ledger.Place {
	lent := func() (entries []store.Entry) {
		for _, l := range m.lent {
			entries = append(entries, l.entry)
		}
		return entries
	}
	return ledger.Place{
		Key: "6 " + endpoint.Key(), States: 1<<ledger.Waiting | 1<<ledger.Fetched,
		Browse: ledger.OfQueue(m.queue, lent, func(item *ledger.Item, e store.Entry, taken bool) {
			if item.Name, item.State = nameIn(e), ledger.Waiting; taken {
				item.State = ledger.Fetched
			}
		}),
		Skip: ledger.Skipping(m.queue, nameIn),
		Delete: func(now time.Time, positions []uint64) error {
			for handle, l := range m.lent {
				if ledger.Among(positions, &l.entry) {
					delete(m.lent, handle)
					m.queue.Return(l.entry)
				}
			}
			return c.deleting(m.queue, nameIn)(now, positions)
		},
	}
}

func (f *fragments) place() ledger.Place {
	return ledger.Place{
		Key: "4 fragments", States: 1 << ledger.Reassembling,
		Browse: ledger.OfQueue(f.queue, f.taken, func(item *ledger.Item, e store.Entry, taken bool) {
			item.Name, item.State, item.Busy = nameIn(e), ledger.Reassembling, taken && f.inRound(&e)
		}),
		Delete: func(now time.Time, positions []uint64) error {
			for id, w := range f.wholes {
				f.putBack(id, w, positions)
			}
			return f.core.deleting(f.queue, nameIn)(now, positions)
		},
	}
}

// taken lists the fragments that have left the queue's front.
func (f *fragments) taken() (entries []store.Entry) {
	for _, w := range f.wholes {
		entries = append(entries, w.entries...)
	}
	if f.round.complete != nil {
		return append(entries, f.round.complete.entries...)
	}
	if f.round.parsed != nil {
		entries = append(entries, f.round.entry)
	}
	return entries
}

func (f *fragments) inRound(e *store.Entry) bool {
	if f.round.complete != nil {
		return slices.Equal(nameIn(*e).Whole(), nameIn(f.round.entry).Whole())
	}
	return f.round.parsed != nil && f.round.entry.Position() == e.Position()
}

// putBack returns those of a bundle's fragments to the queue that are at some positions.
func (f *fragments) putBack(id string, w *whole, positions []uint64) {
	if !slices.ContainsFunc(w.entries, func(e store.Entry) bool { return ledger.Among(positions, &e) }) {
		return
	}
	entries, parsed := w.entries, w.parsed
	w.entries, w.parsed, w.have = nil, nil, ranges.Set{}
	for i, b := range parsed {
		if ledger.Among(positions, &entries[i]) {
			f.queue.Return(entries[i])
			f.count--
			continue
		}
		w.have.Add(b.FragmentOffset, b.FragmentOffset+uint64(b.Payload().Len()))
		w.entries, w.parsed = append(w.entries, entries[i]), append(w.parsed, b)
	}
	if len(w.entries) == 0 {
		f.take(id)
	}
}
