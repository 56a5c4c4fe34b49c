// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"maps"
	"slices"
	"strings"
)

// Counters count bundles since the start.
type Counters struct {
	Created    uint64            `json:"created"`
	Forwarded  uint64            `json:"forwarded"`
	Delivered  uint64            `json:"delivered"` // to a local endpoint's queue
	Taken      uint64            `json:"taken"`     // from there by an application
	Rerouted   uint64            `json:"rerouted"`  // taken back from one neighbour, and given to another
	Fragmented uint64            `json:"fragmented"`
	Deleted    map[string]uint64 `json:"deleted"`
	Echoed     uint64            `json:"echoed"`
	Reports    ReportCounters    `json:"reports"`
}

// Status is the agent's state at one moment.
type Status struct {
	Counters
	// Endpoints lists those for which bundles wait.
	Endpoints []EndpointStatus `json:"endpoints"`
	// Parked bundles cannot be forwarded now, lately for the reason ParkedBecause.
	Parked        int    `json:"parked"`
	ParkedBecause string `json:"parked_because,omitempty"`
	// ParkedStrays says that the reason is a peer that was removed.
	ParkedStrays bool `json:"-"`
	Fragments    int  `json:"fragments"`
	// Routes is left for [Core.Forecasts] to fill.
	Routes []Forecast `json:"routes"`
	// Echo lists the endpoints that answer pings.
	Echo          []string `json:"echo"`
	StatusReports bool     `json:"status_reports"`
	// ReportsWaiting are held back by the limit on their rate.
	ReportsWaiting int `json:"reports_waiting"`
}

// EndpointStatus is what waits for an application.
type EndpointStatus struct {
	Endpoint string `json:"endpoint"`
	Bundles  int    `json:"bundles"`
	Bytes    int64  `json:"bytes"`
}

// Status describes the agent.
func (c *Core) Status() (s Status) {
	s.Endpoints = []EndpointStatus{}
	s.Counters, s.Parked, s.Fragments = c.counters, c.parking.queue.Len(), c.fragments.queue.Len()
	s.Deleted = maps.Clone(s.Deleted)
	s.Echo, s.StatusReports, s.ReportsWaiting = []string{}, c.reporting(), c.reports.queue.Len()
	for _, endpoint := range c.services.Load().Echo {
		s.Echo = append(s.Echo, endpoint.String())
	}
	if s.Parked > 0 {
		s.ParkedBecause, s.ParkedStrays = c.parking.cause, c.parking.strays
	}
	for endpoint, m := range c.mailboxes {
		if m.queue.Len() > 0 {
			s.Endpoints = append(s.Endpoints, EndpointStatus{endpoint.String(), m.queue.Len(), m.queue.Size()})
		}
	}
	slices.SortFunc(s.Endpoints, func(a, b EndpointStatus) int { return strings.Compare(a.Endpoint, b.Endpoint) })
	return s
}
