// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// Status is the agent's state at one moment.
type Status struct {
	Counters
	// Endpoints lists those for which bundles wait.
	Endpoints []EndpointStatus `json:"endpoints"`
	// Parked bundles cannot be forwarded now, lately for the reason ParkedBecause.
	Parked        int    `json:"parked"`
	ParkedBecause string `json:"parked_because,omitempty"`
	Fragments     int    `json:"fragments"`
}

// EndpointStatus is what waits for an application.
type EndpointStatus struct {
	Endpoint string `json:"endpoint"`
	Bundles  int    `json:"bundles"`
	Bytes    int64  `json:"bytes"`
}

// Status describes the agent. It is empty once the adapter is closed.
func (g *Agent) Status() (s Status) {
	s.Endpoints = []EndpointStatus{}
	_ = g.host.Do(func(time.Time) {
		s.Counters, s.Parked, s.Fragments = g.counters, g.unrouted.Len(), g.fragments.queue.Len()
		s.Deleted = maps.Clone(s.Deleted)
		if s.Parked > 0 {
			s.ParkedBecause = g.parking.cause
		}
		for endpoint, m := range g.mailboxes {
			if m.queue.Len() > 0 {
				s.Endpoints = append(s.Endpoints, EndpointStatus{endpoint.String(), m.queue.Len(), m.queue.Size()})
			}
		}
	})
	slices.SortFunc(s.Endpoints, func(a, b EndpointStatus) int { return strings.Compare(a.Endpoint, b.Endpoint) })
	return s
}
