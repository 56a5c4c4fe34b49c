// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"bytes"
	"crypto/sha256"
	"hash"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// network runs whole nodes on one goroutine, in virtual time. Its links lose nothing.
type network struct {
	t testing.TB
	// plan, unless nil, drives every node's links and routes.
	plan   *contactplan.Plan
	now    time.Time
	random *rand.Rand
	nodes  []*node // node N is at N-1
	wire   hash.Hash
}

// flight is segments on their way to a node.
type flight struct {
	link.Train
	lands time.Time
}

type node struct {
	*stack.Machine
	network *network
	id      uint64
	peers   []uint64
	routes  route.Static
	others  []convergence.Layer
	// relayed is routing = "plan", and maxBundle what each of its peers takes.
	relayed   bool
	maxBundle int64
	// distance is the light time between it and any other node. Only one node of a network may have one.
	distance time.Duration
	flights  []flight
	// oneWay is the peer that can never answer it, if there is one.
	oneWay uint64
	// dead has it take no step, and hear nothing.
	dead    bool
	adapter *adapter.Machine
	// behind is how far its clock is from the true time.
	behind time.Duration
	// medium is nil if its store is in memory.
	medium *storetest.Medium
	store  *store.Store
}

// newLine joins each node to the next. They have yet to boot.
func newLine(t testing.TB, length, seed uint64) *network {
	w := &network{t: t, now: noon, random: rand.New(rand.NewPCG(seed, 0)), wire: sha256.New()}
	for id := uint64(1); id <= length; id++ {
		n := &node{network: w, id: id, medium: storetest.New()}
		if id > 1 {
			n.peers = append(n.peers, id-1)
		}
		if id < length {
			n.peers = append(n.peers, id+1)
		}
		w.nodes = append(w.nodes, n)
	}
	return w
}

func (w *network) boot() {
	for _, n := range w.nodes {
		n.boot()
	}
}

func (n *node) now() time.Time { return n.network.now.Add(-n.behind) }

// boot starts the node from what a power cut leaves of its store.
func (n *node) boot() {
	var err error
	if n.store = store.Memory(); n.medium != nil {
		n.medium = n.medium.PowerCut()
		n.store, err = store.New(n.medium)
		require.NoError(n.network.t, err)
	}
	config := adapter.Config{Node: bundle.IPN(n.id, 0), Engine: n.id, Log: &logrus.Logger{Out: io.Discard}}
	n.adapter, err = adapter.New(n.now(), config, n.topology(), n.store, n.network.random)
	require.NoError(n.network.t, err)
	n.Machine, err = stack.New(n.adapter, n.routes, n.network.random, n.others...)
	require.NoError(n.network.t, err)
	n.followPlan()
}

func (n *node) topology() (t adapter.Topology) {
	if plan := n.network.plan; plan != nil {
		t.Timetable = plan.Timetable(n.id)
	}
	for _, id := range n.peers {
		t.Peers = append(t.Peers, adapter.Peer{
			Peer: engine.Peer{ID: id, Rate: 8e6, OutlastSilence: t.Timetable != nil}, Node: bundle.IPN(id, 0),
			Service: adapter.BundleService, Aggregation: sda.Settings{Size: 10_000}, MaxBundle: n.maxBundle, OneWay: id == n.oneWay,
		})
	}
	return t
}

func (n *node) followPlan() {
	if plan := n.network.plan; plan != nil {
		n.Agent.SetPlan(agent.Plan{Graph: route.NewGraph(plan), Local: n.id, Neighbours: n.relayed})
	}
}

// reload takes up the node's peers and routes, and the network's plan.
func (n *node) reload() {
	require.NoError(n.network.t, n.adapter.SetTopology(n.now(), n.topology()))
	n.Agent.SetRoutes(n.routes)
	n.followPlan()
}

// step is one turn of a driver. It returns when the next is due, in true time.
func (n *node) step() time.Time {
	w, now := n.network, n.now()
	if n.land(); n.dead {
		return n.nextLanding()
	}
	n.store.Tend(now)
	due := agenda.Earliest(n.Step(now), n.store.Due())
	switch {
	case n.Agent.Work(now):
	case n.store.Pending():
		n.Persist()
		require.NoError(w.t, n.store.Commit())
	case n.Ready(nil):
		for _, train := range n.Poll(now, nil) {
			w.wire.Write(train.Bytes)
			to, sent := w.nodes[train.Peer-1], link.Train{Peer: n.id, Bytes: bytes.Clone(train.Bytes), SegmentSize: train.SegmentSize}
			if light := n.distance + to.distance; light > 0 {
				to.flights = append(to.flights, flight{sent, w.now.Add(light)})
			} else if !to.dead {
				to.Receive(to.now(), sent)
			}
		}
	case due.IsZero():
		return n.nextLanding()
	default:
		return agenda.Earliest(due.Add(n.behind), n.nextLanding())
	}
	return w.now
}

func (n *node) land() {
	for ; len(n.flights) > 0 && !n.flights[0].lands.After(n.network.now); n.flights = n.flights[1:] {
		if !n.dead {
			n.Receive(n.now(), n.flights[0].Train)
		}
	}
}

func (n *node) nextLanding() time.Time {
	if len(n.flights) == 0 {
		return time.Time{}
	}
	return n.flights[0].lands
}

// runUntil lets time pass, but stops as soon as a condition holds, and reports that.
func (w *network) runUntil(d time.Duration, condition func() bool) bool {
	for end := w.now.Add(d); w.now.Before(end); {
		next := end
		for _, n := range w.nodes {
			if next = agenda.Earliest(next, n.step()); condition() {
				return true
			}
		}
		if next.After(w.now) {
			w.now = next
		}
	}
	return false
}

func (w *network) run(d time.Duration) { w.runUntil(d, func() bool { return false }) }

func message(to uint64, payload string) agent.Message {
	return agent.Message{Destination: bundle.IPN(to, 1), Lifetime: 24 * time.Hour, Payload: rope.Of([]byte(payload))}
}

// send returns once the bundles are durable.
func (n *node) send(receipt *convergence.Receipt, messages ...agent.Message) (ids []string) {
	draft, err := n.Agent.Compose(n.now(), messages)
	require.NoError(n.network.t, err)
	require.NoError(n.network.t, n.Agent.Submit(n.now(), draft, receipt))
	n.Persist()
	require.NoError(n.network.t, n.store.Commit())
	return draft.IDs
}

// takeAll empties the mailbox of service 1.
func (n *node) takeAll() (payloads []string) {
	endpoint := bundle.IPN(n.id, 1)
	letters, err := n.Agent.Fetch(n.now(), new(agent.Borrower), endpoint, 1<<14, 1<<30)
	require.NoError(n.network.t, err)
	defer agent.Finish(letters)
	for _, l := range letters {
		payloads = append(payloads, payloadOf(n.network.t, l.Bundle))
		n.Agent.Release(n.now(), endpoint, []uint64{l.Handle})
	}
	return payloads
}

func payloadOf(t testing.TB, data rope.Rope) string {
	var b bundle.Bundle
	require.NoError(t, b.Parse(data))
	payload, err := b.Payload().Bytes()
	require.NoError(t, err)
	return string(payload)
}

func via(neighbour, destination uint64) route.Static {
	return route.Static{bundle.NodePattern(bundle.IPN(destination, 0)): bundle.IPN(neighbour, 0)}
}
