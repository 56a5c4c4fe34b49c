// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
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
	// Handle names it for [Agent.Release]. It stays the same across restarts.
	Handle uint64
	Bundle rope.Rope
}

// Finish ends the reading of letters, which may go on after their release. Their memory can then be reused.
func Finish(letters []Letter) {
	for i := range letters {
		rope.Release(letters[i].Bundle)
	}
}

func (g *Agent) isLocal(e bundle.EID) bool {
	if e.Node() == g.node.Node() {
		return true
	}
	g.registry.RLock()
	defer g.registry.RUnlock()
	return g.registered[e] > 0
}

// Register makes an endpoint local, though it may be named after another node, until it is unregistered as often.
func (g *Agent) Register(e bundle.EID) {
	g.registry.Lock()
	defer g.registry.Unlock()
	g.registered[e]++
}

// Unregister undoes [Agent.Register]. Bundles that wait for the endpoint stay.
func (g *Agent) Unregister(e bundle.EID) {
	g.registry.Lock()
	defer g.registry.Unlock()
	if g.registered[e]--; g.registered[e] <= 0 {
		delete(g.registered, e)
	}
}

func (g *Agent) restoreMailboxes() error {
	names, err := g.host.Store().QueueNames(mailboxPrefix)
	if err != nil {
		return err
	}
	for _, name := range names {
		text, err := url.PathUnescape(strings.TrimPrefix(name, mailboxPrefix))
		endpoint, parseErr := bundle.ParseEID(text)
		if err = errors.Join(err, parseErr); err == nil {
			_, err = g.mailbox(endpoint)
		}
		if err != nil {
			return fmt.Errorf("stored queue %q: %w", name, err)
		}
	}
	return nil
}

func (g *Agent) mailbox(endpoint bundle.EID) (*mailbox, error) {
	if m := g.mailboxes[endpoint]; m != nil {
		return m, nil
	}
	if len(g.mailboxes) >= g.tidyAt {
		g.tidy()
	}
	if len(g.mailboxes) >= maxMailboxes {
		return nil, errMailboxes
	}
	queue, err := g.openQueue(mailboxPrefix + url.PathEscape(endpoint.Key()))
	if err != nil {
		return nil, err
	}
	g.mailboxes[endpoint] = &mailbox{queue: queue, lent: map[uint64]loan{}}
	return g.mailboxes[endpoint], nil
}

// tidy lets go of the mailboxes that are empty.
func (g *Agent) tidy() {
	maps.DeleteFunc(g.mailboxes, func(_ bundle.EID, m *mailbox) bool {
		if m.queue.Len() == 0 {
			m.queue.Close()
		}
		return m.queue.Len() == 0
	})
	g.tidyAt = min(maxMailboxes, 2*len(g.mailboxes)+64)
}

func (g *Agent) deliver(now time.Time, r *routed) {
	m, err := g.mailbox(r.destination)
	if err != nil {
		g.drop(now, dropTooMany, "", err)
		return
	}
	w := make(record.Writer, 0, 10)
	w.Uint(rand.Uint64())
	g.push(m.queue, r, w)
	g.counters.Delivered++
}

func handleOf(e store.Entry) uint64 {
	r := record.Read(e.Meta)
	return r.Uint()
}

// Fetch lends a borrower the oldest bundles for an endpoint: up to limit, and
// beyond the first only up to maxBytes. With wait, it blocks until there is one.
// They stay in the store until they are released, and can be read until [Finish].
func (g *Agent) Fetch(ctx context.Context, b *Borrower, endpoint bundle.EID, limit int, maxBytes int64, wait bool) (letters []Letter, _ error) {
	if !g.isLocal(endpoint) {
		return nil, fmt.Errorf("%v is %w, %v", endpoint, ErrForeign, g.node)
	}
	var failure error
	err := g.host.Await(ctx, func(now time.Time) bool {
		m := g.mailboxes[endpoint]
		if m == nil {
			return !wait
		}
		letters = slices.Grow(letters, min(limit, m.queue.Waiting()))
		for size := int64(0); len(letters) < limit && size < maxBytes && len(m.lent) < maxLent; {
			next := m.queue.Peek()
			if next == nil || next.Ticket > g.host.Store().Durable() {
				break
			}
			e := m.queue.Take()
			if e.Expiry <= now.UnixNano() {
				g.remove(m.queue, e)
				g.drop(now, dropExpired, "", nil)
				continue
			}
			m.lend(e, b)
			rope.Retain(e.Data)
			letters, size = append(letters, Letter{handleOf(e), e.Data}), size+e.Data.Len()
		}
		if len(letters) > 0 {
			b.note(endpoint)
			return true
		}
		failure = m.queue.Err()
		return !wait || failure != nil
	})
	return letters, errors.Join(err, failure)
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
func (g *Agent) Abandon(b *Borrower) {
	_ = g.host.Do(func(time.Time) { // after a restart they are offered anyway
		for endpoint := range b.endpoints {
			if m := g.mailboxes[endpoint]; m != nil {
				m.abandon(b)
			}
		}
		clear(b.endpoints)
	})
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

// Release forgets fetched bundles, and returns once that is durable. It returns how many of the handles it knew.
func (g *Agent) Release(ctx context.Context, endpoint bundle.EID, handles []uint64) (released int, _ error) {
	ticket, err := g.host.Stage(ctx, func(time.Time) error {
		released = g.forget(endpoint, handles)
		g.counters.Taken += uint64(released)
		return nil
	})
	if err != nil {
		return 0, err
	}
	return released, g.host.Durable(ctx, ticket)
}

// Discard deletes a fetched bundle that the store has damaged.
func (g *Agent) Discard(endpoint bundle.EID, handle uint64, cause error) {
	_ = g.host.Do(func(now time.Time) { // if the host has stopped, it is found again after the restart
		g.forget(endpoint, []uint64{handle})
		g.drop(now, dropUnusable, "", cause)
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

func (g *Agent) forget(endpoint bundle.EID, handles []uint64) (known int) {
	m := g.mailboxes[endpoint]
	for i := 0; m != nil && i < len(handles); i++ {
		if l, ok := m.find(handles[i]); ok {
			delete(m.lent, handles[i])
			g.remove(m.queue, l.entry)
			known++
		}
	}
	if m != nil {
		m.recall() // what was only looked through
	}
	return known
}
