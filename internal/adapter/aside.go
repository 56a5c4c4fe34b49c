// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const asideName = "a/r"

// openAside gives the bundles that were set aside another try, since the agent may be a different one now.
func (m *Machine) openAside() (err error) {
	m.aside, err = m.reopen(asideName, func(e store.Entry) {
		m.loseAside(time.Unix(0, e.Expiry), e, ledger.Expired, "its lifetime ended, and dtnd could not take it")
	})
	return err
}

func describeAside(e store.Entry) ledger.Ending {
	r := record.Read(e.Meta)
	return ledger.Ending{Peer: r.Uint()}
}

func (m *Machine) loseAside(now time.Time, e store.Entry, state ledger.State, reason string) {
	m.history.Record(ledger.Ending{At: now, State: state, Peer: describeAside(e).Peer, Reason: reason}, e.Data)
}

// reopen opens a queue of what could not be used, and moves its entries back to the inbox.
func (m *Machine) reopen(name string, expired func(store.Entry)) (*store.Queue, error) {
	q, err := m.store.Queue(name, expired)
	if err != nil {
		return nil, err
	}
	for q.Peek() != nil {
		e := q.Take()
		m.inbox.Push(e.Meta, e.Data, time.Time{})
		q.Remove(e)
		// No driver commits yet. If the disk fails, the rest stay where they are until the next start.
		if m.store.Congested() && m.store.Commit() != nil {
			break
		}
	}
	return q, q.Err()
}

// SetAside releases a delivery that the agent cannot take, but keeps its bundle
// until it expires, and delivers it again after a restart. Such bundles must not
// stop reception, so beyond half of its limit the oldest are deleted, and counted in the result.
func (m *Machine) SetAside(now time.Time, d convergence.Delivery, expiry time.Time) (deleted int) {
	rope.Retain(d.Bundle) // for good, so it is left to the collector
	m.aside.Push(inboxMeta(d.Peer, BundleService, d.Received), d.Bundle, expiry)
	m.Release(now, d)
	for heldBy(m.aside) > m.Limits().ReceiveBytes/2 && m.aside.Peek() != nil {
		oldest := m.aside.Take()
		m.loseAside(now, oldest, ledger.Dropped, "it was the oldest of the bundles that cannot go to dtnd, which took half of ltp.max_receive_bytes")
		m.aside.Remove(oldest)
		deleted++
	}
	return deleted
}

// Aside returns the number of bundles that are set aside.
func (m *Machine) Aside() int { return m.aside.Len() }

// heldBy returns what a queue counts for against the limit for reception.
func heldBy(q *store.Queue) int64 { return q.Size() + convergence.EntryCost*int64(q.Len()) }
