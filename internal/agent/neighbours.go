// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"fmt"
	"maps"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// layer is a convergence layer, and what the agent has noted of it.
type layer struct {
	convergence.Layer
	changes uint64 // when its neighbours were last listed
	crowded bool   // some parked bundles wait only for room in it
}

// hop is a neighbour, as its layer knows it.
type hop struct {
	layer *layer
	peer  uint64
}

// lastRoute spares a run of bundles for one destination all but the first look-up.
type lastRoute struct {
	destination bundle.EID
	hop
}

// SetRoutes replaces the static routes.
func (c *Core) SetRoutes(routes route.Static) {
	c.config.Routes = routes
	c.reroute(c.listNeighbours())
}

// followNeighbours makes new routes when a neighbour has come or gone.
func (c *Core) followNeighbours() {
	for _, l := range c.layers {
		if l.changes == l.Changes() {
			continue
		}
		if neighbours := c.listNeighbours(); !maps.Equal(neighbours, c.neighbours) {
			c.reroute(neighbours)
		}
	}
}

// listNeighbours has the first of the layers that reach a node serve it.
func (c *Core) listNeighbours() map[bundle.EID]hop {
	neighbours := map[bundle.EID]hop{}
	for _, l := range c.layers {
		l.changes = l.Changes()
		for _, n := range l.Neighbours() {
			if _, listed := neighbours[n.Node]; !listed {
				neighbours[n.Node] = hop{l, n.Peer}
			}
		}
	}
	return neighbours
}

func (c *Core) reroute(neighbours map[bundle.EID]hop) {
	c.neighbours, c.lastRoute, c.parking.newRoutes = neighbours, lastRoute{}, true
	c.routes.Store(route.NewTable(neighbours, c.config.Routes))
}

// route chooses the next hop of a bundle that is not for this node (RFC 9171 5.4 step 2).
func (c *Core) route(r *routed) error {
	if r.Confined != nil {
		return r.Confined
	}
	if c.lastRoute.layer == nil || c.lastRoute.destination != r.destination {
		next, err := c.routes.Load().Find(r.destination)
		if err != nil {
			return err
		}
		c.lastRoute = lastRoute{r.destination, next}
	}
	r.via, r.Peer = c.lastRoute.layer, c.lastRoute.peer
	return nil
}

// Reachable says why a bundle for an endpoint would be refused, if it would. It needs no lock.
func (c *Core) Reachable(destination bundle.EID) error {
	if destination.IsNone() {
		return fmt.Errorf("%w to the null endpoint", route.ErrNoRoute)
	}
	if c.isLocal(destination) {
		return nil
	}
	_, err := c.routes.Load().Find(destination)
	return err
}

// SetRegistry says which endpoints are local though they are named after another
// node. It must precede all other work, and registered must be safe for concurrent use.
func (c *Core) SetRegistry(registered func(bundle.EID) bool) { c.registered = registered }

// isLocal needs no lock.
func (c *Core) isLocal(e bundle.EID) bool {
	return e.Node() == c.config.Node.Node() || e.IsLocalNode() || c.registered != nil && c.registered(e)
}

// resolve returns the name that ipn:!.N has here (RFC 9758 3.4.2). On a node with no number, that is its only one.
func (c *Core) resolve(e bundle.EID) bundle.EID {
	if node, _, numbered := c.config.Node.IPN(); numbered && e.IsLocalNode() {
		_, service, _ := e.IPN()
		return bundle.IPN(node, service)
	}
	return e
}
