// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// loopPause is how long a bundle that keeps coming back is held, before it is routed again.
const loopPause = 10 * time.Minute

var errLoop = errors.New("it keeps coming back to this node; check that all nodes have the same plan")

// Plan has the agent route by a contact plan (CCSDS 734.3) whatever has no static route.
type Plan struct {
	// Graph is nil for no plan. The agent takes it over, so each node needs its own.
	Graph *route.Graph
	// Local is this node's number in the plan.
	Local uint64
	// Neighbours has a neighbour too reached through a relay, if that is sooner.
	Neighbours bool
}

// routing is what the agent chooses next hops by.
type routing struct {
	neighbours []*neighbour
	listed     time.Time
	ways       atomic.Pointer[ways]
	lastWay    lastWay
	plan       Plan
	router     *route.Router // nil without a plan

	reconfigured, started bool // the routes or the plan are new since the last review; there has been one
	reviewAt              time.Time
}

// ways says how each destination is routed. It never changes, so it needs no lock.
type ways struct {
	table    *route.Table[*neighbour]
	byNode   map[bundle.EID]*neighbour
	byNumber map[uint64]*neighbour
	planned  map[uint64]bool // the nodes to which the plan leads at some time; nil without a plan
	relayed  bool            // the plan is asked about neighbours too
}

// way is how one destination is routed: by the plan to a node unless that is zero, and failing that to a fixed neighbour.
type way struct {
	fixed *neighbour
	node  uint64
}

// lastWay spares a run of bundles for one destination all but the first look-up.
type lastWay struct {
	destination bundle.EID
	way
}

// SetRoutes replaces the static routes.
func (c *Core) SetRoutes(routes route.Static) {
	c.config.Routes, c.reconfigured = routes, true
	c.listNeighbours(c.listed)
	c.remap()
}

// SetPlan replaces the contact plan.
func (c *Core) SetPlan(plan Plan) {
	c.reconfigured, c.parking.newPlan = true, true
	if c.plan, c.router = plan, nil; plan.Graph != nil {
		c.router = route.NewRouter(plan.Graph, plan.Local, func(number uint64) int64 { return c.ways.Load().byNumber[number].backlog() })
	}
	c.listNeighbours(c.listed)
	c.remap()
}

// remap makes the ways anew. Of the layers that reach a node, the first serves it.
func (c *Core) remap() {
	w := &ways{byNode: map[bundle.EID]*neighbour{}, byNumber: map[uint64]*neighbour{}, relayed: c.plan.Neighbours}
	for _, n := range c.neighbours {
		if w.byNode[n.Node] != nil {
			continue
		}
		if w.byNode[n.Node] = n; n.number != 0 && w.byNumber[n.number] == nil {
			w.byNumber[n.number] = n
		}
	}
	if w.table = route.NewTable(w.byNode, c.config.Routes); c.router != nil {
		c.informRouter(w)
		w.planned = c.router.Destinations()
	}
	c.ways.Store(w)
	c.lastWay, c.parking.newRoutes = lastWay{}, true
}

func (c *Core) informRouter(w *ways) {
	list := make([]route.Neighbour, 0, len(w.byNumber))
	for _, n := range c.neighbours {
		if w.byNumber[n.number] == n {
			list = append(list, n.described())
		}
	}
	c.router.SetNeighbours(list)
}

func (w *ways) find(destination bundle.EID) (way, error) {
	fixed, source := w.table.Match(destination)
	if source == route.Configured || source == route.Adjacent && !w.relayed {
		return way{fixed: fixed}, nil
	}
	if node := w.numberOf(destination); w.planned[node] {
		return way{fixed, node}, nil
	}
	if fixed != nil {
		return way{fixed: fixed}, nil
	}
	_, err := w.table.Find(destination)
	if w.planned != nil {
		err = fmt.Errorf("%w, and no contacts of the plan lead there through a peer", err)
	}
	return way{}, err
}

// numberOf returns the number in the plan of an endpoint's node, or zero. A neighbour goes by its engine's.
func (w *ways) numberOf(e bundle.EID) uint64 {
	if n := w.byNode[e.Node()]; n != nil {
		return n.number
	}
	if number, _, _ := e.IPN(); w.byNumber[number] == nil {
		return number
	}
	return 0
}

func (c *Core) wayTo(destination bundle.EID) (_ way, err error) {
	if c.lastWay.way == (way{}) || c.lastWay.destination != destination {
		c.lastWay.destination = destination
		c.lastWay.way, err = c.ways.Load().find(destination)
	}
	return c.lastWay.way, err
}

// route chooses the next hop of a bundle that is not for this node (RFC 9171 5.4 step 2), or else how to fragment it.
// What it books holds once a bundle is handed over, and is undone by unroute.
func (c *Core) route(now time.Time, r *routed) error {
	if r.Confined != nil {
		return r.Confined
	}
	w, err := c.wayTo(r.destination)
	switch r.pieces = nil; {
	case err != nil:
		return err
	case w.node != 0:
		return c.routeByPlan(now, r, w)
	}
	return r.assign(w.fixed)
}

func (r *routed) assign(n *neighbour) error {
	r.next, r.via, r.Peer = n, n.layer, n.Peer
	return r.fitNeighbour()
}

func requestOf(p *convergence.Parcel, node uint64) route.Request {
	return route.Request{To: node, Size: p.Bundle.Len(), Expiry: p.Expiry, From: p.From}
}

// routeByPlan prefers a route that has room for the whole bundle, then routes for its fragments, then any.
func (c *Core) routeByPlan(now time.Time, r *routed, w way) error {
	request := requestOf(&r.Parcel, w.node)
	request.Returned = r.returns > 0
	number, found := c.router.Book(now, request)
	if found && r.returns > 1 && number != w.node {
		c.parking.retryBy(now.Add(loopPause))
		return errLoop
	}
	if !found && r.divisible > 0 {
		if r.pieces = c.router.Split(now, request, r.divisible, r.fragmentHeader()); r.pieces != nil {
			r.via = c.layers[0] // whose limits it has to pass
			return nil
		}
	}
	if !found {
		request.Overbook, request.MayReturn = true, r.mayReturn
		number, found = c.router.Book(now, request)
	}
	switch {
	case found:
		err := r.assign(c.ways.Load().byNumber[number])
		if r.pieces != nil {
			c.router.Unbook(now, number, request.Size)
		}
		return err
	case w.fixed != nil:
		return r.assign(w.fixed)
	}
	return fmt.Errorf("%w to %v: %w", route.ErrNoRoute, r.destination, c.router.Why(now, request))
}

// unroute frees what was booked for bundles that are not handed over after all.
func (c *Core) unroute(now time.Time) {
	if c.router != nil {
		c.router.Cancel(now)
	}
}

// handOver gives a bundle that has its ID to its layer, or has it fragmented first.
func (c *Core) handOver(now time.Time, r *routed) {
	if r.pieces != nil {
		c.push(c.cutting.queue, r, waitingMeta(r, 0))
		return
	}
	if c.router != nil {
		c.router.Confirm()
	}
	r.next.note(flow{r.destination, r.From}, r.Expiry)
	r.via.Hand(now, r.Parcel)
}

// mayComeAgain is for a bundle that was seen before. One that is routed by the plan may be on its way round an
// outage, and the only copy. It goes on at once the first time, and after that only after a pause, or to its destination.
func (c *Core) mayComeAgain(now time.Time, r *routed) bool {
	if w, _ := c.wayTo(r.destination); r.fate != forward || w.node == 0 {
		return false
	}
	again := append([]byte{'+'}, r.id...)
	if looping, _ := c.seen.Has(again); looping {
		r.returns = 2
	} else {
		r.returns = 1
		c.seen.Add(again, convergence.RememberUntil(now, r.Expiry))
	}
	return true
}

// Reachable says why every bundle for an endpoint would be refused, if it would. It needs no lock.
func (c *Core) Reachable(destination bundle.EID) error {
	if destination.IsNone() {
		return fmt.Errorf("%w to the null endpoint", route.ErrNoRoute)
	}
	if c.isLocal(destination) {
		return nil
	}
	_, err := c.ways.Load().find(destination)
	return err
}

// roomToward says why no layer that a bundle might take has room for it.
func (c *Core) roomToward(destination bundle.EID, size int64) error {
	w, refusal := c.wayTo(destination)
	if refusal != nil {
		return refusal
	}
	if w.node == 0 {
		return convergence.AdmitSize(w.fixed.layer, c.store, size)
	}
	for _, l := range c.layers {
		err := convergence.AdmitSize(l, c.store, size)
		if err == nil {
			return nil
		}
		refusal = convergence.Gravest(refusal, err)
	}
	return refusal
}
