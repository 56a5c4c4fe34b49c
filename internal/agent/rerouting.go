// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"math/bits"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

const (
	// maxFlows bounds what is remembered of the bundles that a neighbour was handed.
	maxFlows = 256
	// trifle is the link time that may be wasted without waiting to see whether that is needed.
	trifle = time.Second
)

// flow is the bundles for one endpoint that came from one node.
type flow struct {
	destination bundle.EID
	from        uint64
}

// traffic is the flows that may wait for a neighbour. It lets the agent ask whether any would do better elsewhere without reading a bundle.
type traffic struct {
	flows    []flow
	expiries []time.Time // of the last bundle of each
	unknown  bool        // there may be others: too many, or from before a restart
}

func (t *traffic) note(f flow, expiry time.Time) {
	if i := slices.Index(t.flows, f); i >= 0 {
		t.expiries[i] = expiry
		return
	}
	if len(t.flows) == maxFlows {
		*t = traffic{unknown: true}
	}
	t.flows, t.expiries = append(t.flows, f), append(t.expiries, expiry)
}

// idle reports that a neighbour holds no bundle, and then forgets its flows.
func (n *neighbour) idle(now time.Time) bool {
	if n.Open = n.layer.Outlook(now, n.Peer).Open; n.Open || n.backlog() > 0 {
		return false
	}
	n.traffic = traffic{}
	return true
}

// scrutiny is how hard a review looks for a better way.
type scrutiny int

const (
	underWay  scrutiny = iota // for the bundles that have begun to leave
	firstOnes                 // and for those at the front of the queue
	lastOnes                  // and at its back
	everyOne                  // all that the plan routes are booked anew
)

// followNeighbours reviews the bundles that wait, whenever something has happened that may give them a better way.
func (c *Core) followNeighbours(now time.Time) {
	due := !c.reviewAt.IsZero() && !now.Before(c.reviewAt)
	if !due && !c.reconfigured && !slices.ContainsFunc(c.layers, func(l *layer) bool { return l.changes != l.Changes() }) {
		return
	}
	changed := c.listNeighbours(now)
	if changed.members || changed.ways || c.reconfigured {
		c.remap()
	} else if c.router != nil {
		c.informRouter(c.ways.Load())
	}
	c.reviewAt = time.Time{}
	for _, n := range c.neighbours {
		switch {
		case n.idle(now) || !c.hasChoice():
		case c.reconfigured:
			c.review(now, n, everyOne)
		case changed.members:
			c.review(now, n, lastOnes)
		case c.router == nil:
		case changed.ways || slices.Contains(changed.ended, n) && c.router.Missed(now, n.number):
			c.review(now, n, lastOnes)
		case slices.Contains(changed.ended, n):
			c.review(now, n, firstOnes)
		case n.Away || !n.Up:
			c.review(now, n, underWay)
		}
	}
	c.reconfigured, c.started = false, true
}

// Reroute has every bundle that waits for a peer or a route dispatched anew, which also ends its pause after a failed attempt.
func (c *Core) Reroute(now time.Time) {
	c.listNeighbours(now)
	c.remap()
	for _, n := range c.neighbours {
		if !n.idle(now) {
			n.unknown = true // so that its queue is taken back, whatever it holds
			c.review(now, n, everyOne)
		}
	}
}

// hasChoice reports whether a bundle could have another way than the one that it waits for.
func (c *Core) hasChoice() bool {
	return len(c.ways.Load().planned) > 1 || len(c.neighbours) > 1 && (len(c.config.Routes) > 0 || c.started)
}

// review takes a neighbour's queue back if some of it has a better way, and those of its sessions that have.
func (c *Core) review(now time.Time, n *neighbour, s scrutiny) {
	recall := convergence.Recall{For: c.gains(now, n)}
	if s > underWay {
		recall.Waiting = n.unknown || slices.ContainsFunc(n.flows, func(f flow) bool { return c.misplaced(now, n, f, s) })
	}
	// The longer a neighbour is away, the more of what it has received is given up.
	switch away := now.Sub(n.awaySince); {
	case n.Away && n.Open && c.router != nil && s != everyOne:
		recall.Worth = max(trifle, away)
		c.reviewAt = agenda.Earliest(c.reviewAt, now.Add(recall.Worth))
	case n.Away || !n.Up:
		recall.Worth = convergence.AnyCost
	case s > firstOnes && (n.unknown || slices.ContainsFunc(n.flows, func(f flow) bool { return c.gain(now, n, f, 0) == route.Forever })):
		recall.Worth = trifle
	}
	if recall.Waiting {
		if n.traffic = (traffic{}); c.router != nil {
			c.router.Withdraw(n.number)
		}
	}
	n.layer.Recall(now, n.Peer, recall)
}

func (c *Core) misplaced(now time.Time, n *neighbour, f flow, s scrutiny) bool {
	w, _ := c.wayTo(f.destination)
	return s == everyOne && w.node != 0 || c.gain(now, n, f, 0) > 0 || s == lastOnes && c.gain(now, n, f, n.backlog()) > 0
}

// gain returns how much sooner a small bundle that waits behind so many bytes would arrive through another neighbour.
func (c *Core) gain(now time.Time, n *neighbour, f flow, behind int64) time.Duration {
	return c.gainOf(now, n, &convergence.Parcel{From: f.from}, f.destination, behind)
}

func (c *Core) gainOf(now time.Time, n *neighbour, p *convergence.Parcel, destination bundle.EID, unsent int64) time.Duration {
	switch w, _ := c.wayTo(destination); {
	case w.node != 0:
		return c.router.Gain(now, requestOf(p, w.node), n.number, unsent)
	case w.fixed != nil && w.fixed != n:
		return route.Forever
	}
	return 0
}

// gains is [convergence.Recall.For]. What a neighbour that works is being sent stays with it, unless it leads nowhere.
func (c *Core) gains(now time.Time, n *neighbour) func(convergence.Parcel, bundle.EID, int64) time.Duration {
	type kind struct {
		flow
		size, unsent int
	}
	known := map[kind]time.Duration{}
	return func(p convergence.Parcel, destination bundle.EID, unsent int64) time.Duration {
		k := kind{flow{destination, p.From}, bits.Len64(uint64(p.Bundle.Len())), bits.Len64(uint64(unsent))}
		if _, asked := known[k]; !asked {
			known[k] = c.gainOf(now, n, &p, destination, unsent)
		}
		if n.Up && known[k] != route.Forever {
			return 0
		}
		return known[k]
	}
}

// rerouting dispatches the bundles that the layers give back, a few at a time.
type rerouting struct {
	core     *Core
	returned []returned
	batch    []routed
	parsed   bundle.Bundle
}

type returned struct {
	convergence.Returned
	from *neighbour // nil if it is one no longer
}

func (r *rerouting) pick(now time.Time) bool {
	for _, l := range r.core.layers {
		for len(r.returned) < rerouteBatch {
			p, more := l.TakeBack(now)
			if !more {
				break
			}
			r.returned = append(r.returned, returned{p, l.peers[p.Peer]})
		}
	}
	return len(r.returned) > 0
}

func (r *rerouting) work(now time.Time) error {
	for _, p := range r.returned {
		received := p.AgedAt
		if received.IsZero() {
			received = now
		}
		r.batch = append(r.batch, r.core.reread(&r.parsed, p.Parcel, received))
	}
	return nil
}

// settle frees the bundles' room before it asks for more, and moves each in one commit.
func (r *rerouting) settle(now time.Time) {
	for _, p := range r.returned {
		rope.Retain(p.Bundle)
		p.Release()
	}
	for i, p := range r.returned {
		b := &r.batch[i]
		b.mayReturn, b.stray = true, p.from == nil && p.Peer != 0
		if r.core.redispatch(now, b); b.next != nil && b.next != p.from {
			r.core.counters.Rerouted++
		}
		rope.Release(p.Bundle)
	}
	clear(r.returned)
	clear(r.batch)
	r.returned, r.batch = r.returned[:0], r.batch[:0]
}
