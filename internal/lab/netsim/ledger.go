// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// sequenceNumbers is how many an agent has before they start again.
const sequenceNumbers = 1 << 31

// identify parses a bundle or a fragment, and returns what is noted of it.
func (n *network) identify(data rope.Rope) (serial, *end) {
	b := &n.parsed
	if err := b.Parse(data); err != nil {
		n.fail(fmt.Errorf("a bundle is damaged: %w", err))
		return serial{}, new(end)
	}
	number, _, _ := b.Source.IPN()
	if source := n.numbered[number]; source != nil {
		if i := (b.Sequence - source.first) % sequenceNumbers; i < uint64(len(source.made)) {
			s := source.made[i]
			return s, &n.flows[s.flow].result.ends[s.index]
		}
	}
	n.fail(fmt.Errorf("bundle %s belongs to no flow", b.ID()))
	return serial{}, new(end)
}

// arrived follows a bundle to the far end of a way.
func (n *network) arrived(w *way, data rope.Rope) {
	s, e := n.identify(data)
	w.to.mail = w.to.mail || n.flows[s.flow].To == w.To
	if e.fate == Held {
		e.node = int32(w.to.index)
	}
	if w.OneWay && !w.Ground {
		e.astray--
	}
}

// sentBlind notes a bundle that its node has let go of with no acknowledgement, and when it should arrive.
func (n *network) sentBlind(w *way, data rope.Rope) {
	if _, e := n.identify(data); e.fate == Held {
		e.astray, e.at = e.astray+1, max(n.now, w.landed)
	}
}

// delivered checks each byte of a payload that an application has taken.
func (n *network) delivered(at *node, data rope.Rope) {
	s, e := n.identify(data)
	switch f := n.flows[s.flow]; {
	case n.parsed.Destination != f.Destination || !n.pattern.holds(n.parsed.Payload(), s.number(), f.Size):
		n.fail(fmt.Errorf("bundle %s was delivered with the wrong payload", n.parsed.ID()))
	case e.fate == Delivered:
		n.fail(fmt.Errorf("bundle %s was delivered twice", n.parsed.ID()))
	default:
		e.fate, e.at, e.node = Delivered, n.now, int32(at.index)
	}
}

// search marks the bundles that a node has, or that are on their way from it on the ground. The node is of no use afterwards.
func (n *node) search() (parked int) {
	net := n.network
	find := func(data rope.Rope) {
		if _, e := net.identify(data); e.fate == Held {
			e.found = true
		}
	}
	if err := n.ltp.SetTopology(net.clock, adapter.Topology{}); err != nil {
		net.fail(err)
	}
	n.ltp.Step(net.clock)
	for p, more := n.ltp.TakeBack(net.clock); more; p, more = n.ltp.TakeBack(net.clock) {
		find(p.Bundle)
	}
	for _, s := range n.ground.streams {
		for s.queue.Peek() != nil {
			find(s.queue.Take().Data)
		}
		for s.flights.Len() > 0 {
			find(s.flights.Pop().data)
		}
	}
	return n.machine.Agent.Status().Parked
}

// settle gives each bundle that was not delivered its fate. One counts as held only if it is really there.
func (n *network) settle() error {
	missing := 0
	for _, node := range n.nodes {
		missing -= node.search()
	}
	for _, f := range n.flows {
		for i := range f.result.ends {
			e := &f.result.ends[i]
			switch expiry := f.At(int64(i)).Truncate(time.Millisecond) + f.Lifetime.Truncate(time.Millisecond); {
			case e.fate == Delivered:
			case e.astray > 0 && e.at < n.now:
				e.fate = Lost
			case expiry <= n.now:
				e.fate, e.at = Expired, expiry
			case !e.found && e.astray <= 0:
				missing++
			}
		}
	}
	if missing > 0 {
		return fmt.Errorf("no node has %s that had neither arrived nor expired", units.Count(missing, "bundle"))
	}
	return nil
}
