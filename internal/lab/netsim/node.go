// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"io"
	"math/rand/v2"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// noLimit lets a node store all that it is given, since a run is to show how much that is.
const noLimit = 1 << 60

// node is a whole node, and what stands in for its driver.
type node struct {
	scenario.Node
	network *network
	index   int
	machine *stack.Machine
	ltp     *adapter.Machine
	ground  ground
	in      []*way
	out     map[uint64]*way
	applications

	due   time.Duration
	place int  // in the network's heap
	moved bool // it has had a turn since its storage was measured
}

// boot starts the node as a daemon with routing = "plan" would.
func (n *node) boot() (err error) {
	s, net, kept := n.network.scenario, n.network, store.Memory()
	topology, routes := adapter.Topology{Timetable: s.Planned.Timetable(n.Number)}, route.Static{}
	n.ground.node = n
	for _, other := range s.Neighbours(n.Number) {
		planned, w := topology.Timetable[other.Number], n.out[other.Number]
		switch back, _ := s.Link(other.Number, n.Number); {
		case w != nil && w.Ground:
			err = n.ground.add(w, contactsOf(planned.Outbound, s.Epoch), kept)
		case w != nil || !back.Ground:
			topology.Peers = append(topology.Peers, net.peerFor(other.Number, planned, w != nil && w.OneWay))
		}
		for _, text := range s.Routes(n.Number, other.Number) {
			var pattern bundle.Pattern
			if err == nil {
				pattern, err = bundle.ParsePattern(text)
			}
			routes[pattern] = other.ID()
		}
		if err != nil {
			return err
		}
	}
	random, log := rand.NewPCG(net.Seed, n.Number), &logrus.Logger{Out: io.Discard}
	limits := engine.Limits{BlockSize: noLimit, SendBytes: noLimit, ReceiveBytes: noLimit}
	if n.ltp, err = adapter.New(net.clock, adapter.Config{Node: n.ID(), Engine: n.Number, Limits: limits, Log: log}, topology, kept, random); err != nil {
		return err
	}
	n.ground.follow(0)
	core, err := agent.New(agent.Config{Node: n.ID(), Routes: routes, MaxHeld: noLimit, Log: log, History: n.ltp.History()}, kept, random, space{n.ltp, n}, &n.ground)
	if err != nil {
		return err
	}
	core.SetPlan(agent.Plan{Graph: route.NewGraph(s.Planned), Local: n.Number, Neighbours: true})
	n.machine = &stack.Machine{Machine: n.ltp, Agent: core}
	return nil
}

// turn does all that the node can do for now, and returns when it next has work.
func (n *node) turn() time.Duration {
	net, kept := n.network, n.ltp.Store()
	n.moved = true
	n.ground.follow(net.now)
	n.receive()
	kept.Tend(net.clock)
	n.create()
	deadline := n.machine.Step(net.clock)
	for n.machine.Agent.Work(net.clock) || n.transmit() || n.collect() {
		deadline = n.machine.Step(net.clock)
	}
	due := min(n.ground.transmit(net.now), n.createAt)
	if deadline = agenda.Earliest(deadline, kept.Due()); !deadline.IsZero() {
		due = min(due, deadline.Sub(net.scenario.Epoch))
	}
	for _, w := range n.in {
		due = min(due, w.next())
	}
	return due
}

func (n *node) receive() {
	net := n.network
	for _, w := range n.in {
		for w.next() <= net.now {
			data := w.flights.Pop().data
			if w.Ground {
				net.arrived(w, data)
				n.ground.inbox.Push(&arrival{peer: w.From, received: net.clock, data: data})
				continue
			}
			size, _ := data.ReadAt(net.segment[:data.Len()], 0) // it is all in memory
			n.ltp.Receive(net.clock, link.Train{Peer: w.From, Bytes: net.segment[:size]})
		}
	}
}

func (n *node) transmit() (busy bool) {
	if !n.ltp.Ready(nil) {
		return false
	}
	for _, train := range n.ltp.Poll(n.network.clock, nil) {
		for segment := range train.Segments() {
			n.out[train.Peer].radiate(segment)
		}
	}
	return true
}

// stored returns the bytes in the node's queues and sessions.
func (n *node) stored() int64 {
	status := n.ltp.Report()
	return status.QueuedBytes + status.Engine.SendBytes + status.Engine.ReceiveBytes + n.ground.stored()
}
