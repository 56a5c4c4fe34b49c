// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// ErrNoRoute means that no peer leads to a destination.
var ErrNoRoute = errors.New("no route")

type route struct {
	pattern bundle.Pattern
	peer    uint64
}

// routes finds the narrowest pattern that matches, without a search for the common case of a whole node.
type routes struct {
	byPattern map[bundle.Pattern]uint64
	listed    []route // narrowest first
	engines   map[uint64]bool
}

func newRoutes(peers []Peer) *routes {
	r := &routes{byPattern: map[bundle.Pattern]uint64{}, engines: map[uint64]bool{}}
	nodeRank := bundle.NodePattern(bundle.IPN(1, 0)).Specificity()
	for _, p := range peers {
		r.byPattern[bundle.NodePattern(p.Node)], r.engines[p.ID] = p.ID, true
		for _, pattern := range p.Routes {
			if r.byPattern[pattern] = p.ID; pattern.Specificity() != nodeRank {
				r.listed = append(r.listed, route{pattern, p.ID})
			}
		}
	}
	slices.SortStableFunc(r.listed, func(a, b route) int { return b.pattern.Specificity() - a.pattern.Specificity() })
	return r
}

// Route returns the engine to which a bundle for an endpoint goes next. It needs no lock.
func (m *Machine) Route(destination bundle.EID) (uint64, error) {
	routes, node := m.routes.Load(), bundle.NodePattern(destination)
	peer, found := routes.byPattern[node]
	for _, r := range routes.listed {
		if found && r.pattern.Specificity() < node.Specificity() {
			break
		}
		if r.pattern.Match(destination) {
			return r.peer, nil
		}
	}
	if !found {
		return 0, fmt.Errorf("%w to %v: no peer has that node ID, or lists it in its routes", ErrNoRoute, destination)
	}
	return peer, nil
}

func (m *Machine) configured(peer uint64) bool { return m.routes.Load().engines[peer] }

// Neighbour is a peer, and whether we can transmit to it.
type Neighbour struct {
	Engine uint64
	Node   bundle.EID
	Up     bool
}

// Neighbours lists the peers.
func (m *Machine) Neighbours() (neighbours []Neighbour) {
	for _, p := range m.topology.Peers {
		status, _ := m.Peer(p.ID)
		neighbours = append(neighbours, Neighbour{Engine: p.ID, Node: p.Node, Up: status.Outbound.Up})
	}
	return neighbours
}

// RouteVersion changes when the routes may have. It is never zero.
func (m *Machine) RouteVersion() uint64 { return m.routeVersion }

// Carrier passes on what a supervised link says of itself.
func (m *Machine) Carrier(now time.Time, l link.Link, transmit, receive bool) {
	m.Core.Carrier(now, l, transmit, receive)
	m.changes++
	for _, p := range m.topology.Peers {
		if p.Link == l {
			m.outboxes[p.ID].activate()
		}
	}
}
