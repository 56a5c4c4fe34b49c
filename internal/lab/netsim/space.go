// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"cmp"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const (
	// leastSegment is the daemon's default.
	leastSegment = 1400
	// blockSize is below the usual payloads, since the adapter copies the bundles that share a block, and keeps the copy for a round trip.
	blockSize = 32 << 10
	// Where the return link is slower by more than maxAsymmetry, the reports of such blocks would crowd it, and the adapter chooses.
	maxAsymmetry = 300
)

// space is a node's real LTP adapter. What it receives is checked as ever, and then made light before the agent keeps it.
type space struct {
	*adapter.Machine
	node *node
}

// peerFor configures a neighbour in space. A run's cost goes with its segments, so each is as large as leaves in a second.
func (o *Options) peerFor(number uint64, planned linkcue.Link, oneWay bool) adapter.Peer {
	p := sim.DefaultPeer(number)
	forth, back := slowest(planned.Outbound), slowest(planned.Inbound)
	p.SegmentSize = cmp.Or(o.SegmentSize, int(min(max(forth/8, leastSegment), engine.MaxSegmentSize)))
	p.Coding, p.CodingLoss, p.OneWay = o.Coding, o.CodingLoss, oneWay
	if forth/maxAsymmetry <= back {
		p.Aggregation.Size = blockSize
	}
	return p
}

func slowest(t linkcue.Timeline) int64 {
	rate := int64(engine.Unlimited)
	for _, c := range t.Contacts {
		rate = min(rate, c.Rate)
	}
	return rate
}

func (s space) Follow(ended func(convergence.Outcome)) {
	s.Machine.Follow(func(o convergence.Outcome) {
		if o.Unconfirmed {
			s.node.network.sentBlind(s.node.out[o.Peer], o.Bundle)
		}
		ended(o)
	})
}

func (s space) Take(durableOnly bool) convergence.Arrival {
	if a := s.Machine.Take(durableOnly); a != nil {
		return &block{a, s.node}
	}
	return nil
}

// block is an arrival from space.
type block struct {
	convergence.Arrival
	node *node
}

func (b *block) Next() (convergence.Delivery, error) {
	n := b.node.network
	d, err := b.Arrival.Next()
	var light rope.Builder
	for err = cmp.Or(err, d.Err); err == nil && light.Len() < d.Bundle.Len(); {
		var run []byte
		if run, err = rope.Run(d.Bundle, light.Len()); err == nil {
			n.pattern.lighten(&light, run)
		}
	}
	if err != nil {
		n.fail(fmt.Errorf("a bundle reached node %d damaged: %w", b.node.Number, err))
		return d, nil
	}
	d.Bundle = light.Rope()
	n.arrived(n.numbered[d.Peer].out[b.node.Number], d.Bundle)
	return d, nil
}
