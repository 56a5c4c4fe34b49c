// SPDX-License-Identifier: GPL-3.0-or-later

package sim

import (
	"math/rand/v2"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// commitRetry is the pause after a commit that failed.
const commitRetry = 500 * time.Millisecond

// Node is one end of the link. Its fields up to Machine are set before it starts.
type Node struct {
	Config   adapter.Config
	Topology adapter.Topology
	// ClockOffset is how far its clock is ahead.
	ClockOffset time.Duration
	// CommitTime is how long the disk takes. A commit takes effect halfway through.
	CommitTime time.Duration
	// Deliver takes each bundle from the adapter as soon as it is durable, as a program that uses the
	// library does. With an Application the node has the built-in agent instead, and that takes bundles from it.
	Deliver     func(convergence.Delivery)
	Application func(now time.Time) (acted bool)
	// Handed, unless nil, sees each parcel that the agent gives the adapter.
	Handed func(convergence.Parcel)
	// Translate, unless nil, stands between the node and its link.
	Translate func(segment []byte, outbound bool) []byte

	// Machine is nil while the node is down, and so is Agent.
	Machine *adapter.Machine
	Agent   *agent.Core
	// Path carries what it sends.
	Path *emulator.Path

	world    *World
	due      time.Time // in true time, as is commitAt
	commit   *store.Batch
	written  bool
	commitAt time.Time
}

// DefaultPeer returns what the daemon makes of a [[peer]] table that names only the node ipn:ID.0.
func DefaultPeer(id uint64) adapter.Peer {
	return adapter.Peer{
		Peer: engine.Peer{ID: id, OutlastSilence: true, ConfirmWhole: true, AnnounceLength: true, FindWindow: true},
		Node: bundle.IPN(id, 0), Service: adapter.BundleService,
	}
}

// Now returns the time by the node's own clock.
func (n *Node) Now() time.Time { return n.world.Now.Add(n.ClockOffset) }

// StepClock sets the node's clock forward, or by a negative amount back.
func (n *Node) StepClock(by time.Duration) {
	if n.ClockOffset += by; n.Machine != nil {
		n.Machine.ClockStepped(n.Now(), by)
		n.Wake()
	}
}

// Start boots the node from a store.
func (n *Node) Start(s *store.Store, seed uint64) (err error) {
	random := rand.NewPCG(seed, n.Config.Engine)
	if n.Machine, err = adapter.New(n.Now(), n.Config, n.Topology, s, random); err == nil && n.Application != nil {
		config := agent.Config{Node: n.Config.Node, MaxHeld: n.Machine.Capacity().Receive, Log: n.Config.Log, History: n.Machine.History()}
		n.Agent, err = agent.New(config, s, random, watched{n.Machine, n.Handed})
	}
	if err == nil {
		n.Wake()
	}
	return err
}

// watched is a layer whose parcels are seen.
type watched struct {
	convergence.Layer
	handed func(convergence.Parcel)
}

func (w watched) Hand(now time.Time, p convergence.Parcel) {
	if w.Layer.Hand(now, p); w.handed != nil {
		w.handed(p)
	}
}

// Crash stops the node with no warning.
func (n *Node) Crash() {
	n.Machine, n.Agent, n.commit, n.due, n.commitAt = nil, nil, nil, time.Time{}, time.Time{}
	n.Path.DropQueued(n.world.Now)
}

// Wake has the node act on what was asked of its machine.
func (n *Node) Wake() { n.due = n.world.Now }

// Committing reports that the disk has work.
func (n *Node) Committing() bool { return n.commit != nil || n.Machine.Store().Pending() }

// Receive hands the node segments, unless it is down.
func (n *Node) Receive(train link.Train) {
	if n.Machine == nil {
		return
	}
	if n.Translate != nil {
		train.Bytes = n.Translate(train.Bytes, false)
	}
	n.Machine.Receive(n.Now(), train)
	n.Wake()
}

// step is one turn of a driver.
func (n *Node) step() {
	m, s, now := n.Machine, n.Machine.Store(), n.Now()
	n.continueCommit()
	s.Tend(now)
	deadline := m.Step(now)
	for n.work(now) || n.transmit(now) {
		deadline = m.Step(now)
	}
	if n.Agent != nil {
		deadline = agenda.Earliest(deadline, n.Agent.Deadline())
	}
	if n.commit == nil && s.Pending() && !n.commitAt.After(n.world.Now) {
		m.Persist()
		n.commit, n.written, n.commitAt = s.Seal(), false, n.world.Now.Add(n.CommitTime/2)
	}
	if n.due = agenda.Earliest(deadline, s.Due()); !n.due.IsZero() {
		n.due = n.due.Add(-n.ClockOffset)
	}
	if n.Committing() {
		n.due = agenda.Earliest(n.due, n.commitAt)
	}
	if n.world.Stepped != nil {
		n.world.Stepped(n)
	}
}

func (n *Node) continueCommit() {
	now, s := n.world.Now, n.Machine.Store()
	switch {
	case n.commit == nil || n.commitAt.After(now):
	case !n.written:
		n.commit.Write()
		n.written, n.commitAt = true, now.Add(n.CommitTime/2)
	default:
		s.Finish()
		if n.commit = nil; s.Failure() != nil {
			n.commitAt = now.Add(commitRetry)
		}
	}
}

// work gives all that is above the adapter a turn.
func (n *Node) work(now time.Time) (busy bool) {
	if n.Agent == nil {
		return n.deliver(now)
	}
	return n.Agent.Advance(now) || n.Agent.Work(now) || n.Application(now)
}

func (n *Node) deliver(now time.Time) (busy bool) {
	block := n.Machine.Take(true)
	for block != nil && !block.Done() {
		d, err := block.Next()
		if err != nil {
			d.Err = err
			n.Deliver(d)
			break
		}
		rope.Retain(d.Bundle) // the application may keep it
		n.Deliver(d)
		n.Machine.Release(now, d)
	}
	return block != nil
}

func (n *Node) transmit(now time.Time) (busy bool) {
	if !n.Machine.Ready(nil) {
		return false
	}
	for _, train := range n.Machine.Poll(now, nil) {
		for segment := range train.Segments() {
			sent := segment
			if n.Translate != nil {
				sent = n.Translate(segment, true)
			}
			if fate := n.Path.Send(n.world.Now, sent); n.world.Sent != nil {
				n.world.Sent(n, segment, fate)
			}
		}
	}
	return true
}
