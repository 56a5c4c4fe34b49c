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
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Config configures a core.
type Config struct {
	Node bundle.EID
	// Routes are those at the start. [Core.SetRoutes] replaces them.
	Routes route.Static
	// MaxHeld is the size of the agent's queues beyond which it refuses new bundles for its own endpoints.
	MaxHeld int64
	Log     logrus.FieldLogger
	// History is that of the layers, one of which gives it its steps.
	History *ledger.History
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
	rerouting  rerouting

	services atomic.Pointer[Services]
	echo     echo
	reports  reports

	held     int64
	counters Counters
	warnings struct{ returned, repeated throttle.Throttle }
}

// New resumes the agent's queues in a store, and becomes the agent of some layers that use the same store.
func New(config Config, s *store.Store, random rand.Source, layers ...convergence.Layer) (*Core, error) {
	c := &Core{
		config: config, store: s, random: random, receipts: convergence.NewReceipts(random.Uint64()),
		seen: s.Set("g/s"), mailboxes: map[bundle.EID]*mailbox{},
		counters: Counters{Deleted: map[string]uint64{}},
	}
	for reason := range deletions {
		c.counters.Deleted[reason] = 0
	}
	for _, l := range layers {
		l.Follow(c.ended)
		c.layers = append(c.layers, &layer{Layer: l, largest: l.Capacity().Bundle})
		c.addJob(&reception{core: c, layer: c.layers[len(c.layers)-1]})
	}
	c.parking = parking{core: c, job: c.addJob(&c.parking), causes: map[uint32]error{}}
	c.fragments = fragments{core: c, limit: maxFragments, wholes: map[string]*whole{}}
	c.addJob(&c.fragments)
	c.cutting.core = c
	c.addJob(&c.cutting)
	c.rerouting.core = c
	c.addJob(&c.rerouting)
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
	if c.fragments.queue, err = c.openQueue("g/f", c.fragments.expireUnread); err != nil {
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

// openQueue has the entries that expire given to expired, which is to account for their bundles.
func (c *Core) openQueue(name string, expired func(now time.Time, e store.Entry)) (*store.Queue, error) {
	queue, err := c.store.Queue(name, func(e store.Entry) {
		expired(time.Unix(0, e.Expiry), e)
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
