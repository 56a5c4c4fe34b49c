// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"iter"
	"time"
)

// Result is what a run came to. Times count from its start, and each series has one value for each step of StepSeconds.
type Result struct {
	// Contacts is "actual" or "planned": those that the links followed.
	Contacts        string  `json:"contacts"`
	DurationSeconds float64 `json:"duration_seconds"`
	Scale           float64 `json:"scale"`
	Loss            float64 `json:"loss"`
	Coding          bool    `json:"coding"`
	Seed            uint64  `json:"seed"`
	StepSeconds     float64 `json:"step_seconds"`

	Tally
	// Flows and Nodes are in the order of their files.
	Flows []Flow `json:"flows"`
	Nodes []Node `json:"nodes"`
	Links []Link `json:"links"`
	// Notes say what the run did not take as it was written, such as a policy.
	Notes []string `json:"notes"`
}

// Tally accounts for bundles: Created is the sum of Delivered, Expired, Held and Lost.
type Tally struct {
	Created   int `json:"created"`
	Delivered int `json:"delivered"`
	Expired   int `json:"expired"`
	Held      int `json:"held"`
	// Lost were sent on a one-way link, and did not arrive.
	Lost int `json:"lost"`
	// Refused are those of the held and the expired that had no route when they were made, and so stayed with their application.
	Refused int `json:"refused"`
	// DeliveredBytes counts payloads.
	DeliveredBytes int64 `json:"delivered_bytes"`
}

// Flow is the result of one entry of the traffic file.
type Flow struct {
	Source      string `json:"source"`
	Destination string `json:"destination"`
	Info        string `json:"info"`
	// Size is that of each payload.
	Size int64 `json:"size"`
	Tally
	// The latencies are those of the delivered bundles, and zero if there is none.
	MeanLatencySeconds   float64 `json:"mean_latency_seconds"`
	MedianLatencySeconds float64 `json:"median_latency_seconds"`
	P95LatencySeconds    float64 `json:"p95_latency_seconds"`
	MaxLatencySeconds    float64 `json:"max_latency_seconds"`
	// Percentiles has the latency in seconds at each of 0% to 100%, or is empty if nothing was delivered.
	Percentiles []float64 `json:"-"`
	// LatencySeries has the mean latency in seconds of the bundles created in each step, or NaN if none of them arrived.
	LatencySeries []float64 `json:"-"`

	start, interval time.Duration
	ends            []end // one for each bundle
}

// Node is what one node did.
type Node struct {
	Label  string `json:"label"`
	Number uint64 `json:"number"`
	// PeakBytes is the most that it was seen to store, and HeldBytes what it had at the end.
	PeakBytes  int64  `json:"peak_bytes"`
	HeldBytes  int64  `json:"held_bytes"`
	Forwarded  uint64 `json:"forwarded"`
	Rerouted   uint64 `json:"rerouted"`
	Duplicates uint64 `json:"duplicates"`
	// StorageSeries has the most bytes that it was seen to store in each step.
	StorageSeries []int64 `json:"-"`
}

// Link is the use of one direction between two nodes, which go by their labels.
type Link struct {
	From string `json:"from"`
	To   string `json:"to"`
	// Protocol is "ltp", "ltp one-way" or "stream".
	Protocol string `json:"protocol"`
	// CapacityBytes is what its contacts could carry.
	CapacityBytes int64 `json:"capacity_bytes"`
	// SentBytes is all that was transmitted, with headers, reports and parity. LostBytes is the part
	// that fell into a gap or to the loss, and ResentBytes the data that was transmitted again.
	SentBytes   int64 `json:"sent_bytes"`
	LostBytes   int64 `json:"lost_bytes"`
	ResentBytes int64 `json:"resent_bytes"`
	// Use is the share of the capacity that was filled.
	Use float64 `json:"use"`
	// SentSeries has the bytes that were transmitted in each step.
	SentSeries []int64 `json:"-"`
}

// Fate is how a bundle stands at the end of a run.
type Fate uint8

// The fates.
const (
	Held Fate = iota
	Delivered
	Expired
	Lost
)

func (f Fate) String() string { return [...]string{"held", "delivered", "expired", "lost"}[f] }

// end is a [Bundle] in little memory.
type end struct {
	at   time.Duration
	node int32
	fate Fate
	// found says that a node or an application still has it, and astray how many of its pieces a one-way link has yet to bring.
	found  bool
	astray int16
}

// Bundle is the fate of one bundle of a flow.
type Bundle struct {
	Created time.Duration
	Fate    Fate
	// At is when it met its fate, unless it is held.
	At time.Duration
	// Node is the index in [Result.Nodes] of the node that took it, holds it or had it last.
	Node int
}

// Bundles yields the flow's bundles in the order of their creation.
func (f *Flow) Bundles() iter.Seq[Bundle] {
	return func(yield func(Bundle) bool) {
		for i, e := range f.ends {
			if !yield(Bundle{Created: f.start + time.Duration(i)*f.interval, Fate: e.fate, At: e.at, Node: int(e.node)}) {
				return
			}
		}
	}
}
