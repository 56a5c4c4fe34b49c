// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"fmt"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// Policy restricts the links on which a node may send the bundles from one endpoint to another.
//
// A node's means to that end is a static route, which sends all that is for a
// destination to one neighbour. A policy that needs more is ignored.
type Policy struct {
	Info                string
	Node                uint64
	Source, Destination bundle.EID
	LinkTypes           []string
	// Via is the one neighbour that the policy leaves. It is 0 if it rules none out, or is ignored.
	Via uint64
	// Ignored says why the policy is not honoured, and is empty if it is.
	Ignored string
}

// Routes returns the destinations that policies make a node send to one neighbour: its static routes.
func (s *Scenario) Routes(node, neighbour uint64) []string {
	var routes []string
	for _, p := range s.Policies {
		if route := p.Destination.String(); p.Node == node && p.Via == neighbour && !slices.Contains(routes, route) {
			routes = append(routes, route)
		}
	}
	return routes
}

func (s *Scenario) readPolicies() error {
	if !s.has(PolicyFile) {
		return nil
	}
	var lines []int
	err := s.eachEntry(PolicyFile, func(e *entry) {
		var p Policy
		p.Info, _ = optional[string](e, "info", asText)
		_, p.Node = s.endpoint(e, "policy_target")
		p.Source, _ = s.endpoint(e, "src")
		p.Destination, _ = s.endpoint(e, "dst")
		for _, kind := range required[[]string](e, "link_restrictions", `a list of link types such as ["low_dl"]`) {
			p.LinkTypes = append(p.LinkTypes, linkType(kind))
		}
		p.Via, p.Ignored = s.onlyNeighbour(p)
		s.Policies, lines = append(s.Policies, p), append(lines, e.line)
	})
	if err != nil {
		return err
	}
	asRead := slices.Clone(s.Policies)
	for i := range s.Policies {
		p := &s.Policies[i]
		if why := s.conflict(*p, asRead); why != "" {
			p.Via, p.Ignored = 0, why
		}
		if p.Ignored != "" {
			s.warn(PolicyFile, lines[i], "the policy %.60q is ignored: %s", p.Info, p.Ignored)
		} else if !slices.ContainsFunc(s.Flows, p.covers) {
			s.warn(PolicyFile, lines[i], "the policy %.60q is honoured, but no flow goes from %v to %v", p.Info, p.Source, p.Destination)
		}
	}
	return nil
}

func (p Policy) covers(f Flow) bool { return f.Source == p.Source && f.Destination == p.Destination }

// onlyNeighbour returns the neighbour that a policy leaves its node, or why it cannot be honoured.
func (s *Scenario) onlyNeighbour(p Policy) (via uint64, ignored string) {
	var allowed []uint64
	var types []string
	links := 0
	for _, l := range s.Links {
		if l.From != p.Node {
			continue
		}
		links, types = links+1, append(types, l.Types...)
		forbidden := slices.DeleteFunc(slices.Clone(l.Types), func(kind string) bool { return slices.Contains(p.LinkTypes, kind) })
		if len(forbidden) == len(l.Types) {
			continue
		} else if len(forbidden) > 0 {
			return 0, fmt.Sprintf("it allows only some of the contacts with node %d, and a node cannot choose among them", l.To)
		}
		allowed = append(allowed, l.To)
	}
	switch len(allowed) {
	case 0:
		slices.Sort(types)
		return 0, fmt.Sprintf("node %d has no link of type %.40q, only %.40q", p.Node, p.LinkTypes, slices.Compact(types))
	case links:
		return 0, ""
	case 1:
		return allowed[0], ""
	}
	return 0, fmt.Sprintf("it leaves node %d a choice among some of its neighbours, and a static route names one", p.Node)
}

// conflict says how a policy's route would bind bundles that the policy does not, if it would.
func (s *Scenario) conflict(p Policy, all []Policy) string {
	if p.Via == 0 {
		return ""
	}
	rivals := slices.DeleteFunc(slices.Clone(all), func(o Policy) bool {
		return o.Node != p.Node || o.Destination != p.Destination || o.Via == 0
	})
	if slices.ContainsFunc(rivals, func(o Policy) bool { return o.Via != p.Via }) {
		return fmt.Sprintf("another policy sends bundles for %v to another neighbour", p.Destination)
	}
	for _, f := range s.Flows {
		if f.Destination == p.Destination && !slices.ContainsFunc(rivals, func(o Policy) bool { return o.covers(f) }) {
			return fmt.Sprintf("it would also bind the flow from %v, since a node routes by destination", f.Source)
		}
	}
	return ""
}
