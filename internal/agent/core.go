// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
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
	dropNoEcho      = "echo_refused"
)

// Config configures a core.
type Config struct {
	Node bundle.EID
	// Routes are those at the start. [Core.SetRoutes] replaces them.
	Routes route.Static
	// MaxHeld is the size of the agent's queues beyond which it refuses new bundles for its own endpoints.
	MaxHeld int64
	Log     logrus.FieldLogger
}

// Core is the agent as a state machine. It belongs to whoever has the store, except for the methods that say that they need no lock.
type Core struct {
	config Config
	store  *store.Store
	random rand.Source
	jobs   []*Job

	layers   []*layer
	receipts *convergence.Receipts
	routing

	sequence   sequence
	registered func(bundle.EID) bool
	seen       *store.Set
	mailboxes  map[bundle.EID]*mailbox
	tidyAt     int // the number of mailboxes at which the empty ones go
	parking    parking
	fragments  fragments
	cutting    cutting

	services atomic.Pointer[Services]
	echo     echo
	reports  reports

	held     int64
	counters Counters
	warnings map[string]*throttle.Throttle
}

// New resumes the agent's queues in a store, and becomes the agent of some layers that use the same store.
func New(config Config, s *store.Store, random rand.Source, layers ...convergence.Layer) (*Core, error) {
	c := &Core{
		config: config, store: s, random: random, receipts: convergence.NewReceipts(random.Uint64()),
		seen: s.Set("g/s"), mailboxes: map[bundle.EID]*mailbox{},
		counters: Counters{Deleted: map[string]uint64{}}, warnings: map[string]*throttle.Throttle{},
	}
	for _, reason := range []string{dropDuplicate, dropExpired, dropHopLimit, dropUnsupported, dropTooMany, dropUnusable, dropNoEcho} {
		c.counters.Deleted[reason], c.warnings[reason] = 0, &throttle.Throttle{}
	}
	for _, l := range layers {
		l.Follow(c.ended)
		c.layers = append(c.layers, &layer{Layer: l, largest: l.Capacity().Bundle})
		c.addJob(&reception{core: c, layer: c.layers[len(c.layers)-1]})
	}
	c.parking = parking{core: c, job: c.addJob(&c.parking)}
	c.fragments = fragments{core: c, limit: maxFragments, wholes: map[string]*whole{}}
	c.addJob(&c.fragments)
	c.cutting.core = c
	c.addJob(&c.cutting)
	c.addJob(&rerouting{core: c})
	c.SetRoutes(config.Routes)
	c.SetServices(Services{})
	return c, c.restore()
}

func (c *Core) restore() (err error) {
	if err = c.sequence.restore(c.store, c.random.Uint64()); err != nil {
		return err
	}
	if c.parking.queue, err = c.openQueue("g/u", c.expireWaiting); err != nil {
		return err
	}
	if c.cutting.queue, err = c.openQueue("g/c", c.expireWaiting); err != nil {
		return err
	}
	if c.fragments.queue, err = c.openQueue("g/f"); err != nil {
		return err
	}
	if err = c.echo.open(c, &c.echo, "g/e", echoesPerSecond); err != nil {
		return err
	}
	if err = c.reports.open(c, &c.reports, "g/r", reportsPerSecond); err != nil {
		return err
	}
	return c.restoreMailboxes()
}

// Advance does all that is due, other than the jobs. It reports whether that may have given the layers something to do.
func (c *Core) Advance(now time.Time) (acted bool) {
	for _, j := range c.jobs {
		j.wake(now)
	}
	c.followNeighbours(now)
	c.parking.wake(now)
	return c.fragments.expire(now)
}

// Deadline returns when to advance next, and to give the jobs a turn. The zero time means only after an event.
func (c *Core) Deadline() time.Time {
	deadline := agenda.Earliest(c.fragments.expires.Next(), c.reviewAt, c.parking.retryAt)
	for _, j := range c.jobs {
		deadline = agenda.Earliest(deadline, j.restsUntil)
	}
	return deadline
}

// openQueue has the entries that expire deleted, and shown to some watchers.
func (c *Core) openQueue(name string, watchers ...func(store.Entry)) (*store.Queue, error) {
	queue, err := c.store.Queue(name, func(e store.Entry) {
		for _, expired := range watchers {
			expired(e)
		}
		c.delete(time.Unix(0, e.Expiry), e.Data, dropExpired, "", nil)
		c.release(e)
	})
	if err == nil {
		c.hold(queue.Size() + convergence.EntryCost*int64(queue.Len()))
	}
	return queue, err
}

func (c *Core) hold(bytes int64) {
	c.held += bytes
	for _, l := range c.layers {
		l.Hold(c.held)
	}
}

func (c *Core) push(queue *store.Queue, r *routed, meta []byte) {
	rope.Retain(r.Bundle)
	queue.Push(meta, r.Bundle, r.Expiry)
	c.hold(convergence.Cost(r.Bundle.Len()))
}

func (c *Core) remove(queue *store.Queue, e store.Entry) {
	queue.Remove(e)
	c.release(e)
}

func (c *Core) release(e store.Entry) {
	c.hold(-convergence.Cost(e.Data.Len()))
	rope.Release(e.Data)
}

// drop counts and logs a deletion.
func (c *Core) drop(now time.Time, reason, id string, cause error) {
	c.counters.Deleted[reason]++
	if reason == dropDuplicate || !c.warnings[reason].Allow(now) {
		return
	}
	log := c.config.Log.WithField("reason", reason).WithField("total", c.counters.Deleted[reason])
	if id != "" {
		log = log.WithField("bundle", id)
	}
	if cause != nil {
		log = log.WithError(cause)
	}
	log.Warn("Deleted a bundle")
}
