// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// ErrNoRoute means that no peer leads to a destination.
var ErrNoRoute = errors.New("no route")

// Static are the configured routes: for each pattern, the node ID of a neighbour.
type Static = map[bundle.Pattern]bundle.EID

// Table finds the narrowest pattern that matches, without a search for the common
// case of a whole node. Hop is how its user names a neighbour. A table never changes.
type Table[Hop any] struct {
	hops   map[bundle.Pattern]Hop
	own    map[bundle.Pattern]bool // those that are there only because they are a neighbour's
	listed []bundle.Pattern        // those that are not a whole node, narrowest first
}

// NewTable leads to each neighbour's own endpoints, and along those static routes whose neighbour is among them.
func NewTable[Hop any](neighbours map[bundle.EID]Hop, static Static) *Table[Hop] {
	t := &Table[Hop]{hops: map[bundle.Pattern]Hop{}, own: map[bundle.Pattern]bool{}}
	for node, hop := range neighbours {
		t.hops[bundle.NodePattern(node)], t.own[bundle.NodePattern(node)] = hop, true
	}
	nodeRank := bundle.NodePattern(bundle.IPN(1, 0)).Specificity()
	for pattern, via := range static {
		hop, known := neighbours[via]
		if !known {
			continue
		}
		delete(t.own, pattern)
		if t.hops[pattern] = hop; pattern.Specificity() != nodeRank {
			t.listed = append(t.listed, pattern)
		}
	}
	slices.SortFunc(t.listed, func(a, b bundle.Pattern) int { return b.Specificity() - a.Specificity() })
	return t
}

// Find returns where a bundle for an endpoint goes next.
func (t *Table[Hop]) Find(destination bundle.EID) (Hop, error) {
	hop, source := t.Match(destination)
	if source == Nowhere {
		return hop, fmt.Errorf("%w to %v: no peer has that node ID, or lists it in its routes", ErrNoRoute, destination)
	}
	return hop, nil
}

// Source is where a route comes from.
type Source int

// A destination has no route, is on a neighbour, or matches a static route.
const (
	Nowhere Source = iota
	Adjacent
	Configured
)

// Match is [Table.Find] for a user that has other routes too.
func (t *Table[Hop]) Match(destination bundle.EID) (Hop, Source) {
	node := bundle.NodePattern(destination)
	hop, found := t.hops[node]
	for _, pattern := range t.listed {
		if found && pattern.Specificity() < node.Specificity() {
			break
		}
		if pattern.Match(destination) {
			return t.hops[pattern], Configured
		}
	}
	switch {
	case !found:
		return hop, Nowhere
	case t.own[node]:
		return hop, Adjacent
	}
	return hop, Configured
}
