// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"cmp"
	"math"
	"slices"
	"time"
)

func (n *network) prepareResult() {
	s := n.scenario
	r := Result{
		Contacts: "actual", DurationSeconds: n.Duration.Seconds(), Scale: s.Scale, Loss: n.Loss, Coding: n.Coding, Seed: n.Seed,
		StepSeconds: n.step.Seconds(), Flows: []Flow{}, Links: []Link{}, Notes: []string{},
	}
	if s.Actual == s.Planned {
		r.Contacts = "planned"
	}
	for _, f := range s.Flows {
		r.Flows = append(r.Flows, Flow{
			Source: f.Source.String(), Destination: f.Destination.String(), Info: f.Info, Size: f.Size, start: f.Start, interval: f.Interval,
		})
	}
	for _, node := range s.Nodes {
		r.Nodes = append(r.Nodes, Node{Label: node.Label, Number: node.Number, StorageSeries: make([]int64, steps)})
	}
	for _, l := range s.Links {
		protocol := "ltp"
		if l.Ground {
			protocol = "stream"
		} else if l.OneWay {
			protocol = "ltp one-way"
		}
		r.Links = append(r.Links, Link{Protocol: protocol, SentSeries: make([]int64, steps)})
	}
	for _, w := range s.Warnings {
		r.Notes = append(r.Notes, w.String())
	}
	n.result = r
}

func (n *network) measureStorage() {
	for i, node := range n.nodes {
		r := &n.result.Nodes[i]
		if node.moved {
			r.HeldBytes, node.moved = node.stored(), false
		}
		peak := &r.StorageSeries[n.stepOf(n.now-1)]
		*peak, r.PeakBytes = max(*peak, r.HeldBytes), max(r.PeakBytes, r.HeldBytes)
	}
}

// conclude follows the end of the run.
func (n *network) conclude() (*Result, error) {
	for i, node := range n.nodes {
		r, counted := &n.result.Nodes[i], node.machine.Agent.Status()
		r.Forwarded, r.Rerouted, r.Duplicates = counted.Forwarded, counted.Rerouted, counted.Deleted["duplicate"]
	}
	for _, w := range n.ways {
		status, _ := w.from.ltp.Peer(w.To)
		if w.result.ResentBytes = int64(status.Counters.RetransmittedBytes); w.result.CapacityBytes > 0 {
			w.result.Use = float64(w.result.SentBytes-w.wasted) / float64(w.result.CapacityBytes)
		}
	}
	if err := cmp.Or(n.settle(), n.failure); err != nil {
		return nil, err
	}
	result := n.result // which keeps no node alive
	for i := range result.Flows {
		n.summarize(&result.Flows[i])
		result.add(result.Flows[i].Tally)
	}
	return &result, nil
}

func (t *Tally) add(other Tally) {
	t.Created += other.Created
	t.Delivered += other.Delivered
	t.Expired += other.Expired
	t.Held += other.Held
	t.Lost += other.Lost
	t.Refused += other.Refused
	t.DeliveredBytes += other.DeliveredBytes
}

func (n *network) summarize(f *Flow) {
	var latencies []time.Duration
	var arrived [steps]float64
	counts, sum := [...]*int{Held: &f.Held, Delivered: &f.Delivered, Expired: &f.Expired, Lost: &f.Lost}, 0.0
	f.LatencySeries = make([]float64, steps)
	for b := range f.Bundles() {
		if *counts[b.Fate]++; b.Fate == Delivered {
			latency, step := b.At-b.Created, n.stepOf(b.Created)
			latencies, sum = append(latencies, latency), sum+latency.Seconds()
			f.LatencySeries[step] += latency.Seconds()
			arrived[step]++
		}
	}
	for step, count := range arrived {
		if f.LatencySeries[step] /= count; count == 0 {
			f.LatencySeries[step] = math.NaN()
		}
	}
	if f.Created, f.DeliveredBytes = len(f.ends), int64(f.Delivered)*f.Size; f.Delivered == 0 {
		return
	}
	slices.Sort(latencies)
	for percent := range 101 {
		f.Percentiles = append(f.Percentiles, latencies[percent*(len(latencies)-1)/100].Seconds())
	}
	f.MeanLatencySeconds = sum / float64(f.Delivered)
	f.MedianLatencySeconds, f.P95LatencySeconds, f.MaxLatencySeconds = f.Percentiles[50], f.Percentiles[95], f.Percentiles[100]
}
