// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// layer is a convergence layer, and what the agent has noted of it.
type layer struct {
	convergence.Layer
	largest int64 // the bundle that it takes, or zero for any
	peers   map[uint64]*neighbour
	changes uint64 // when its neighbours were last listed
	crowded bool   // some parked bundles wait only for room in it
}

// neighbour is a peer of one layer.
type neighbour struct {
	convergence.Neighbour
	convergence.Outlook
	layer  *layer
	number uint64 // in the plan; zero if it has none

	traffic
	awaySince time.Time
}

// listing is what has changed among the neighbours.
type listing struct {
	members bool         // one has come or gone
	ways    bool         // one is away or held up, or no longer
	ended   []*neighbour // their contacts have ended
}

// listNeighbours asks the layers anew.
func (c *Core) listNeighbours(now time.Time) (changed listing) {
	former := c.neighbours
	c.neighbours, c.listed = nil, now
	for _, l := range c.layers {
		peers := map[uint64]*neighbour{}
		l.changes = l.Changes()
		for _, listed := range l.Neighbours() {
			n := l.peers[listed.Peer]
			if n == nil || n.Node != listed.Node {
				n = &neighbour{layer: l, traffic: traffic{unknown: true}}
			}
			n.update(now, listed, &changed)
			peers[n.Peer], c.neighbours = n, append(c.neighbours, n)
		}
		l.peers = peers
	}
	changed.members = !slices.Equal(former, c.neighbours)
	return changed
}

func (n *neighbour) update(now time.Time, listed convergence.Neighbour, changed *listing) {
	was := n.Outlook
	if n.Up && !listed.Up {
		changed.ended = append(changed.ended, n)
	}
	n.Neighbour, n.Outlook = listed, n.layer.Outlook(now, listed.Peer)
	if n.number, _, _ = n.Node.IPN(); n.Scheduled {
		n.number = n.Peer
	}
	if n.Away && !was.Away {
		n.awaySince = now
	}
	changed.ways = changed.ways || n.Away != was.Away || n.Held != was.Held || n.MaxBundle != was.MaxBundle
}

func (n *neighbour) backlog() int64 {
	bytes, _ := n.layer.Backlog(n.Peer)
	return bytes
}

func (n *neighbour) described() route.Neighbour {
	return route.Neighbour{Number: n.number, Scheduled: n.Scheduled, Held: n.Held, Away: n.Away, Rate: n.Rate, LightTime: n.LightTime}
}

// numberOf returns the number in the plan of a layer's peer, or zero if it has none or there is no plan.
func (c *Core) numberOf(l *layer, peer uint64) uint64 {
	if c.router == nil || l.peers[peer] == nil {
		return 0
	}
	return l.peers[peer].number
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
