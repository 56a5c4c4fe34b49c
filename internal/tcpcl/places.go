// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

var errWithdrawn = errors.New("an operator has withdrawn the bundle that was being sent")

// Places implements [ledger.Holder].
func (l *Layer) Places() (places []ledger.Place) {
	for _, o := range l.outboxes {
		for from := range lanes {
			places = append(places, o.place(from))
		}
	}
	return places
}

func (o *outbox) place(from lane) ledger.Place {
	q := o.queues[from]
	withdrawing := func(dispose func(now time.Time, e store.Entry)) ledger.Action {
		return func(now time.Time, positions []uint64) error {
			o.withdraw(now, from, positions)
			return ledger.Removing(q, func(now time.Time, e store.Entry) {
				dispose(now, e)
				o.release(e)
			})(now, positions)
		}
	}
	return ledger.Place{
		Key: fmt.Sprintf("%020d/%d", o.ID, from), States: 1<<ledger.Queued | 1<<ledger.Retrying | 1<<ledger.Sending, Waiting: q.Waiting(),
		Browse: ledger.OfQueue(q, func() []store.Entry { return o.leaving(from) }, func(item *ledger.Item, e store.Entry, taken bool) {
			o.describe(item, decodeLabel(e.Meta), from, taken)
		}),
		Skip:   ledger.Skipping(q, func(e store.Entry) bundle.Name { return decodeLabel(e.Meta).name }),
		Delete: withdrawing(func(now time.Time, e store.Entry) { o.tell(now, e, ledger.ErrDeleted) }),
		Reroute: withdrawing(func(_ time.Time, e store.Entry) {
			tag := decodeLabel(e.Meta)
			tag.notBefore = 0
			o.push(oversize, tag, e.Data) // from where the agent takes it back
		}),
	}
}

func (o *outbox) describe(item *ledger.Item, tag label, from lane, leaving bool) {
	switch item.Name, item.Peer, item.Attempts = tag.name, o.ID, tag.attempts; {
	case leaving:
		item.State = ledger.Sending
	case from == refused:
		item.State, item.Reason = ledger.Retrying, "the peer refused it, or the session broke off"
	case from == oversize && !o.fits(item.Data.Len()+ageRoom):
		item.State, item.Reason = ledger.Queued, "it is larger than the peer's transfer MRU"
	default:
		item.State = ledger.Queued
	}
}

// leaving lists the entries of a lane whose transfers have begun. A session that is ending may still have some.
func (o *outbox) leaving(from lane) (entries []store.Entry) {
	for _, s := range o.layer.sessions {
		for i := 0; s.outbox == o && i < s.transfers.Len(); i++ {
			if t := s.transfers.At(i); t.lane == from {
				entries = append(entries, t.Entry)
			}
		}
	}
	return entries
}

// withdraw puts the transfers at some positions of a lane back in their queue.
// A sender cannot break a transfer off, so one that has not left whole ends its session.
func (o *outbox) withdraw(now time.Time, from lane, positions []uint64) {
	var broken []*Session
	for _, s := range o.layer.sessions {
		s.transfers.Filter(func(t transfer) bool {
			if s.outbox != o || t.lane != from || !ledger.Among(positions, &t.Entry) {
				return true
			}
			if o.putBack(t.held); t.sent < t.data.Len() {
				broken = append(broken, s)
			}
			return false
		})
	}
	for _, s := range broken {
		s.orderly = true // no bundle is to blame
		s.Close(now, errWithdrawn)
	}
}
