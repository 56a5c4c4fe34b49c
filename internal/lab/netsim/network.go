// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"cmp"
	"container/heap"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

const (
	// maxBundles keeps the record of their fates to about a gigabyte.
	maxBundles = 50_000_000
	// A run has this many steps in its series, and the nodes' storage is looked at several times in each.
	steps, looksPerStep = 720, 8
)

// Options say how a scenario is run.
type Options struct {
	Duration time.Duration
	// Loss is the share of segments that the space links lose.
	Loss float64
	// Coding and CodingLoss are those of [engine.Peer].
	Coding     bool
	CodingLoss float64
	// SegmentSize is zero for the largest that suits each link.
	SegmentSize int
	Seed        uint64
	// Progress, unless nil, is told now and then how much of the duration has passed.
	Progress func(time.Duration)
}

// network is a run under way.
type network struct {
	Options
	scenario *scenario.Scenario
	result   Result
	failure  error

	now   time.Duration
	clock time.Time // the same, for the nodes
	step  time.Duration

	nodes    []*node
	numbered map[uint64]*node
	waiting  waiting
	ways     []*way
	flows    []*flow

	pattern *pattern
	parsed  bundle.Bundle
	segment [engine.MaxSegmentSize]byte
}

// Run simulates a scenario. It fails if a payload is damaged, or a bundle cannot be accounted for.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (*Result, error) {
	n, err := newNetwork(s, o)
	if err != nil {
		return nil, err
	}
	if err := n.run(ctx); err != nil {
		return nil, err
	}
	return n.conclude()
}

func newNetwork(s *scenario.Scenario, o Options) (*network, error) {
	if o.Duration <= 0 || o.Duration > 50*365*24*time.Hour {
		return nil, errors.New("the duration must be above zero, and at most 50 years")
	}
	n := &network{Options: o, scenario: s, clock: s.Epoch, step: (o.Duration-1)/steps + 1, numbered: map[uint64]*node{}, pattern: newPattern()}
	n.prepareResult()
	for i, described := range s.Nodes {
		added := &node{Node: described, network: n, index: i, place: i, out: map[uint64]*way{}}
		n.nodes, n.waiting, n.numbered[added.Number] = append(n.nodes, added), append(n.waiting, added), added
	}
	n.connect()
	if err := n.addFlows(); err != nil {
		return nil, err
	}
	for _, node := range n.nodes {
		if err := node.boot(); err != nil {
			return nil, fmt.Errorf("node %d: %w", node.Number, err)
		}
	}
	return n, nil
}

func (n *network) connect() {
	s := n.scenario
	for i, l := range s.Links {
		w := &way{
			Link: l, from: n.numbered[l.From], to: n.numbered[l.To], result: &n.result.Links[i],
			actual: contactsOf(s.Actual.Timetable(l.From)[l.To].Outbound, s.Epoch), random: rand.New(rand.NewPCG(^n.Seed, uint64(i))),
		}
		w.result.From, w.result.To, w.result.CapacityBytes = w.from.Label, w.to.Label, w.actual.capacity(n.Duration)
		n.ways, w.to.in, w.from.out[l.To] = append(n.ways, w), append(w.to.in, w), w
	}
}

func (n *network) addFlows() error {
	var total int64
	for i, described := range n.scenario.Flows {
		f := &flow{Flow: described, index: int32(i), count: described.Count(n.Duration), result: &n.result.Flows[i]}
		if total += f.count; total > maxBundles {
			return fmt.Errorf("the flows make more than the %d bundles that a run can follow: lower the duration or the scale", maxBundles)
		}
		f.result.ends = make([]end, 0, f.count)
		n.flows, n.numbered[f.From].flows = append(n.flows, f), append(n.numbered[f.From].flows, f)
		n.numbered[f.To].listen(f.Destination)
	}
	return nil
}

func (n *network) run(ctx context.Context) error {
	for look := max(1, n.step/looksPerStep); n.now < n.Duration; {
		until := min(n.Duration, n.now+look)
		for turns := 0; n.waiting[0].due <= until && n.failure == nil; turns++ {
			if turns%1024 == 1023 && ctx.Err() != nil {
				break
			}
			next := n.waiting[0]
			n.setTime(max(n.now, next.due))
			next.due = next.turn()
			heap.Fix(&n.waiting, next.place)
		}
		if err := cmp.Or(ctx.Err(), n.failure); err != nil {
			return err
		}
		n.setTime(until)
		if n.measureStorage(); n.Progress != nil {
			n.Progress(n.now)
		}
	}
	return nil
}

func (n *network) setTime(now time.Duration) { n.now, n.clock = now, n.scenario.Epoch.Add(now) }

// stepOf returns the place of a time in a series.
func (n *network) stepOf(t time.Duration) int { return int(min(t/n.step, steps-1)) }

// fail ends the run with its first error.
func (n *network) fail(err error) { n.failure = cmp.Or(n.failure, err) }

// wake has the node take a turn by some time.
func (n *node) wake(at time.Duration) {
	if at < n.due {
		n.due = at
		heap.Fix(&n.network.waiting, n.place)
	}
}

// waiting is a heap of all the nodes, by their next turn.
type waiting []*node

func (h waiting) Len() int { return len(h) }

func (h waiting) Less(i, j int) bool {
	return h[i].due < h[j].due || h[i].due == h[j].due && h[i].index < h[j].index
}

func (h waiting) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

// No node joins or leaves.
func (h waiting) Push(any) {}
func (h waiting) Pop() any { return nil }
