// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	mailboxPrefix = "g/m/"
	// maxMailboxes bounds the endpoints that have bundles waiting.
	maxMailboxes = 1 << 16
	// maxLent bounds the bundles of one endpoint that applications have fetched and not released.
	maxLent = 1 << 14
)

// ErrForeign refuses an endpoint whose bundles would never be delivered here.
var ErrForeign = errors.New("not an endpoint of this node")

var errMailboxes = fmt.Errorf("bundles already wait for %d endpoints", maxMailboxes)

// mailbox holds the bundles for one endpoint until an application releases them (RFC 9171 5.7).
type mailbox struct {
	queue *store.Queue
	lent  map[uint64]loan
	loans uint64 // how many were ever made
	// abandoned counts the loans whose borrower has gone.
	abandoned int
}

type loan struct {
	entry    store.Entry
	order    uint64
	borrower *Borrower // nil once abandoned
}

// Borrower stands for one application's hold on the bundles that it has fetched. The zero value is ready.
type Borrower struct{ endpoints map[bundle.EID]bool }

// Letter is a bundle for an application.
type Letter struct {
	// Handle names it for [Core.Release]. It stays the same across restarts.
	Handle uint64
	Bundle rope.Rope
}

// Finish ends the reading of letters, which may go on after their release. Their memory can then be reused.
func Finish(letters []Letter) {
	for i := range letters {
		rope.Release(letters[i].Bundle)
	}
}

func (c *Core) restoreMailboxes() error {
	names, err := c.store.QueueNames(mailboxPrefix)
	if err != nil {
		return err
	}
	for _, name := range names {
		text, err := url.PathUnescape(strings.TrimPrefix(name, mailboxPrefix))
		endpoint, parseErr := bundle.ParseEID(text)
		if err = errors.Join(err, parseErr); err == nil {
			_, err = c.mailbox(endpoint)
		}
		if err != nil {
			return fmt.Errorf("stored queue %q: %w", name, err)
		}
	}
	return nil
}

func (c *Core) mailbox(endpoint bundle.EID) (*mailbox, error) {
	if m := c.mailboxes[endpoint]; m != nil {
		return m, nil
	}
	if len(c.mailboxes) >= c.tidyAt {
		c.tidy()
	}
	if len(c.mailboxes) >= maxMailboxes {
		return nil, errMailboxes
	}
	queue, err := c.openQueue(mailboxPrefix+url.PathEscape(endpoint.Key()), c.expireLetter)
	if err != nil {
		return nil, err
	}
	c.mailboxes[endpoint] = &mailbox{queue: queue, lent: map[uint64]loan{}}
	return c.mailboxes[endpoint], nil
}

// tidy lets go of the mailboxes that are empty.
func (c *Core) tidy() {
	maps.DeleteFunc(c.mailboxes, func(_ bundle.EID, m *mailbox) bool {
		if m.queue.Len() == 0 {
			m.queue.Close()
		}
		return m.queue.Len() == 0
	})
	c.tidyAt = min(maxMailboxes, 2*len(c.mailboxes)+64)
}

func (c *Core) deliver(now time.Time, r *routed) {
	if c.echoes(r.destination) {
		c.echo.request(now, r)
		return
	}
	m, err := c.mailbox(r.destination)
	if err != nil {
		c.delete(now, doomed{r.Bundle, r.Name, r.sender, dropTooMany, err})
		return
	}
	w := make(record.Writer, 0, 10+len(r.Name))
	w.Uint(c.random.Uint64())
	c.push(m.queue, r, append(w, r.Name...))
	c.counters.Delivered++
}

func (c *Core) expireLetter(now time.Time, e store.Entry) {
	c.delete(now, doomed{data: e.Data, name: nameIn(e), reason: dropExpired, cause: errNotTaken})
}

func handleOf(e store.Entry) uint64 {
	r := record.Read(e.Meta)
	return r.Uint()
}

// Fetch lends a borrower the oldest durable bundles for an endpoint: up to limit, and beyond the
// first only up to maxBytes. They stay in the store until they are released, and can be read until [Finish].
func (c *Core) Fetch(now time.Time, b *Borrower, endpoint bundle.EID, limit int, maxBytes int64) (letters []Letter, _ error) {
	if endpoint = c.resolve(endpoint); !c.isLocal(endpoint) {
		return nil, fmt.Errorf("%v is %w, %v", endpoint, ErrForeign, c.config.Node)
	}
	m := c.mailboxes[endpoint]
	if m == nil {
		return nil, nil
	}
	for size := int64(0); len(letters) < limit && size < maxBytes && len(m.lent) < maxLent; {
		next := m.queue.Peek()
		if next == nil || next.Ticket > c.store.Durable() {
			break
		}
		e := m.queue.Take()
		if e.Expiry <= now.UnixNano() {
			c.expireLetter(now, e)
			c.remove(m.queue, e)
			continue
		}
		if letters == nil {
			letters = make([]Letter, 0, min(limit, 1+m.queue.Waiting()))
		}
		m.lend(e, b)
		rope.Retain(e.Data)
		letters, size = append(letters, Letter{handleOf(e), e.Data}), size+e.Data.Len()
	}
	if len(letters) == 0 {
		return nil, m.queue.Err()
	}
	b.note(endpoint)
	return letters, nil
}

func (b *Borrower) note(endpoint bundle.EID) {
	if b.endpoints == nil {
		b.endpoints = map[bundle.EID]bool{}
	}
	b.endpoints[endpoint] = true
}

// recall puts abandoned loans back at the front of the queue, where they can expire.
func (m *mailbox) recall() {
	if m.abandoned == 0 {
		return
	}
	loans := slices.SortedFunc(maps.Values(m.lent), func(a, b loan) int { return cmp.Compare(b.order, a.order) })
	for _, l := range loans {
		if l.borrower == nil {
			delete(m.lent, handleOf(l.entry))
			m.queue.Return(l.entry)
		}
	}
	m.abandoned = 0
}

// Abandon offers others the bundles that a borrower has not released.
func (c *Core) Abandon(b *Borrower) {
	for endpoint := range b.endpoints {
		if m := c.mailboxes[endpoint]; m != nil {
			m.abandon(b)
		}
	}
	clear(b.endpoints)
}

func (m *mailbox) abandon(b *Borrower) {
	for handle, l := range m.lent {
		if l.borrower == b {
			m.lent[handle] = loan{entry: l.entry, order: l.order}
			m.abandoned++
		}
	}
	m.recall()
}

// Release forgets fetched bundles, and returns how many of the handles it knew. Only
// now are they reported as delivered: until then their delivery is deferred (RFC 9171 5.7).
func (c *Core) Release(now time.Time, endpoint bundle.EID, handles []uint64) (released int) {
	released = c.forget(endpoint, handles, func(e store.Entry) {
		c.report(now, nameIn(e), e.Data, bundle.Delivered, bundle.NoInformation)
		c.record(now, ledger.Delivered, nameIn(e), e.Data)
	})
	c.counters.Taken += uint64(released)
	return released
}

// Discard deletes a fetched bundle that the store has damaged.
func (c *Core) Discard(now time.Time, endpoint bundle.EID, handle uint64, cause error) {
	c.forget(endpoint, []uint64{handle}, func(e store.Entry) {
		c.delete(now, doomed{data: e.Data, name: nameIn(e), reason: dropUnusable, cause: cause})
	})
}

// find also looks at the front of the queue, where a restart or a recall has put what was lent.
func (m *mailbox) find(handle uint64) (loan, bool) {
	l, ok := m.lent[handle]
	for !ok && len(m.lent) < maxLent && m.queue.Peek() != nil {
		l = m.lend(m.queue.Take(), nil)
		m.abandoned++
		ok = handleOf(l.entry) == handle
	}
	return l, ok
}

func (m *mailbox) lend(e store.Entry, b *Borrower) loan {
	m.loans++
	l := loan{e, m.loans, b}
	m.lent[handleOf(e)] = l
	return l
}

func (c *Core) forget(endpoint bundle.EID, handles []uint64, ended func(store.Entry)) (known int) {
	m := c.mailboxes[c.resolve(endpoint)]
	for i := 0; m != nil && i < len(handles); i++ {
		if l, ok := m.find(handles[i]); ok {
			delete(m.lent, handles[i])
			ended(l.entry)
			c.remove(m.queue, l.entry)
			known++
		}
	}
	if m != nil {
		m.recall() // what was only looked through
	}
	return known
}
