// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Why the agent deletes a bundle. The names appear in the status and the metrics.
const (
	dropDuplicate   = "duplicate"
	dropExpired     = "expired"
	dropHopLimit    = "hop_limit"
	dropUnsupported = "unsupported_block"
	dropTooMany     = "too_many_endpoints_or_fragments"
	dropUnusable    = "unusable"
)

// Agent is a running bundle agent. It is safe for concurrent use.
type Agent struct {
	host     *adapter.Host
	node     bundle.EID
	sequence atomic.Uint64

	registry   sync.RWMutex
	registered map[bundle.EID]int

	stop    context.CancelFunc
	running sync.WaitGroup

	// The host guards the rest.
	seen      *store.Set
	unrouted  *store.Queue
	mailboxes map[bundle.EID]*mailbox
	tidyAt    int // the number of mailboxes at which the empty ones go
	parking   parking
	fragments fragments
	held      int64
	counters  Counters
	warnings  map[string]*throttle.Throttle
}

// Counters count bundles since the start.
type Counters struct {
	Created   uint64            `json:"created"`
	Forwarded uint64            `json:"forwarded"`
	Delivered uint64            `json:"delivered"` // to a local endpoint's queue
	Taken     uint64            `json:"taken"`     // from there by an application
	Deleted   map[string]uint64 `json:"deleted"`
}

// Start resumes the agent's queues in the adapter's store, and begins to take bundles from it.
func Start(a *ltp.Adapter) (*Agent, error) {
	host := adapter.HostOf(a)
	g := &Agent{
		host: host, node: host.Machine.Node(),
		mailboxes: map[bundle.EID]*mailbox{}, registered: map[bundle.EID]int{},
		fragments: fragments{limit: maxFragments},
		counters:  Counters{Deleted: map[string]uint64{}}, warnings: map[string]*throttle.Throttle{},
	}
	// A clock that is set back across a restart must not repeat an ID, or peers would drop the new bundle.
	g.sequence.Store(rand.Uint64N(1 << 15))
	for _, reason := range []string{dropDuplicate, dropExpired, dropHopLimit, dropUnsupported, dropTooMany, dropUnusable} {
		g.counters.Deleted[reason], g.warnings[reason] = 0, &throttle.Throttle{}
	}
	if err := host.Try(g.restore); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	g.stop = stop
	g.running.Go(func() { g.receiveLoop(ctx) })
	g.running.Go(func() { g.rerouteLoop(ctx) })
	g.running.Go(func() { g.reassembleLoop(ctx) })
	return g, nil
}

func (g *Agent) restore(time.Time) (err error) {
	s := g.host.Store()
	g.seen = s.Set("g/s")
	if g.unrouted, err = g.openQueue("g/u"); err != nil {
		return err
	}
	if g.fragments.queue, err = g.openQueue("g/f"); err != nil {
		return err
	}
	return g.restoreMailboxes()
}

func (g *Agent) openQueue(name string) (*store.Queue, error) {
	queue, err := g.host.Store().Queue(name, func(e store.Entry) {
		g.release(e)
		g.drop(time.Unix(0, e.Expiry), dropExpired, "", nil)
	})
	if err == nil {
		g.hold(queue.Size() + adapter.EntryCost*int64(queue.Len()))
	}
	return queue, err
}

func (g *Agent) hold(bytes int64) {
	g.held += bytes
	g.host.Machine.HoldForAgent(g.held)
}

func (g *Agent) push(queue *store.Queue, r *routed, meta []byte) {
	rope.Retain(r.Bundle)
	queue.Push(meta, r.Bundle, r.Expiry)
	g.hold(r.Bundle.Len() + adapter.EntryCost)
}

func (g *Agent) remove(queue *store.Queue, e store.Entry) {
	queue.Remove(e)
	g.release(e)
}

func (g *Agent) release(e store.Entry) {
	g.hold(-e.Data.Len() - adapter.EntryCost)
	rope.Release(e.Data)
}

// drop is Bundle Deletion (RFC 9171 5.10).
func (g *Agent) drop(now time.Time, reason, id string, cause error) {
	g.counters.Deleted[reason]++
	if reason == dropDuplicate || !g.warnings[reason].Allow(now) {
		return
	}
	log := g.host.Log().WithField("reason", reason).WithField("total", g.counters.Deleted[reason])
	if id != "" {
		log = log.WithField("bundle", id)
	}
	if cause != nil {
		log = log.WithError(cause)
	}
	log.Warn("Deleted a bundle")
}

// Node returns the local node's ID.
func (g *Agent) Node() bundle.EID { return g.node }

// Close stops the agent. The adapter stays open.
func (g *Agent) Close() error {
	g.stop()
	g.running.Wait()
	return nil
}
