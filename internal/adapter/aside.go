// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const asideName = "a/r"

// openAside gives the bundles that were set aside another try, since the agent may be a different one now.
func (m *Machine) openAside() (err error) {
	if m.aside, err = m.store.Queue(asideName, func(store.Entry) {}); err != nil {
		return err
	}
	for m.aside.Peek() != nil {
		e := m.aside.Take()
		m.inbox.Push(e.Meta, e.Data, time.Time{})
		m.aside.Remove(e)
		// No driver commits yet. If the disk fails, the rest stay aside until the next start.
		if m.store.Congested() && m.store.Commit() != nil {
			break
		}
	}
	return m.aside.Err()
}

// SetAside releases a delivery that the agent cannot take, but keeps its bundle
// until it expires, and delivers it again after a restart. Such bundles must not
// stop reception, so beyond half of its limit the oldest are deleted, and counted in the result.
func (m *Machine) SetAside(now time.Time, d Delivery, expiry time.Time) (deleted int) {
	rope.Retain(d.Bundle) // for good, so it is left to the collector
	m.aside.Push(inboxMeta(d.Peer, BundleService, d.Received), d.Bundle, expiry)
	m.Release(now, d)
	for m.asideSize() > m.Limits().ReceiveBytes/2 && m.aside.Peek() != nil {
		m.aside.Remove(m.aside.Take())
		deleted++
	}
	return deleted
}

// Aside returns the number of bundles that are set aside.
func (m *Machine) Aside() int { return m.aside.Len() }

func (m *Machine) asideSize() int64 { return m.aside.Size() + EntryCost*int64(m.aside.Len()) }
