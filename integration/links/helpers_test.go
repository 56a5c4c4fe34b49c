// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"io"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const lightTime = 1280 * time.Millisecond

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// passes returns a plan with contacts both ways at a rate, between pairs of times from the start.
func passes(rate int64, times ...time.Duration) *contactplan.Plan {
	plan := &contactplan.Plan{}
	for i := 0; i < len(times); i += 2 {
		for from := range uint64(2) {
			plan.Contacts = append(plan.Contacts, contactplan.Contact{
				From: 1 + from, To: 2 - from, Start: start.Add(times[i]), End: start.Add(times[i+1]), BitsPerSecond: rate,
			})
		}
	}
	return plan
}

func transfer(size, bundleSize, rate, backRate int64) sim.Transfer {
	return sim.Transfer{
		Start: start, Size: size, BundleSize: bundleSize, Lifetime: 6 * time.Hour, From: 1, To: 2, Seed: 1,
		Peer: engine.Peer{Rate: rate, LightTime: lightTime}, BackRate: backRate,
	}
}

// deliverAll runs a transfer, in which all must arrive once and no session be cancelled.
func deliverAll(t *testing.T, tr sim.Transfer) sim.Result {
	t.Helper()
	result, err := tr.Run(t.Context())
	require.NoError(t, err)
	t.Logf("%+v", result)
	require.Equal(t, result.Bundles, result.Delivered)
	require.Zero(t, result.CancelledSessions)
	require.Zero(t, result.Duplicates)
	return result
}

// mission is a spacecraft and its ground station.
type mission struct {
	*sim.World
	t             *testing.T
	craft, ground *sim.Node
	sent          uint64
	arrivals      map[uint64][]time.Duration // by the number of the bundle
}

func newMission(t *testing.T, down, up int64, plan *contactplan.Plan, adjust func(m *mission)) *mission {
	m := &mission{t: t, arrivals: map[uint64][]time.Duration{}}
	m.craft, m.ground = m.node(1, down, up, plan), m.node(2, up, down, plan)
	if adjust != nil {
		adjust(m)
	}
	m.World = sim.NewWorld(start, [2]*sim.Node{m.craft, m.ground}, [2]emulator.Conditions{
		{Delay: lightTime, BitsPerSecond: uint64(down)}, {Delay: lightTime, BitsPerSecond: uint64(up)},
	}, m.craft.Topology.Timetable, 1)
	require.NoError(t, m.craft.Start(store.Memory(), 1))
	require.NoError(t, m.ground.Start(store.Memory(), 1))
	return m
}

func (m *mission) node(id uint64, rate, inboundRate int64, plan *contactplan.Plan) *sim.Node {
	peer := sim.DefaultPeer(3 - id)
	peer.Rate, peer.InboundRate, peer.LightTime = rate, inboundRate, lightTime
	n := &sim.Node{
		Config:   adapter.Config{Node: bundle.IPN(id, 0), Engine: id, Log: &logrus.Logger{Out: io.Discard}},
		Topology: adapter.Topology{Peers: []adapter.Peer{peer}},
	}
	if plan != nil {
		n.Topology.Timetable = plan.Timetable(id)
	}
	n.Deliver = func(d convergence.Delivery) {
		var b bundle.Bundle
		require.NoError(m.t, d.Err)
		require.NoError(m.t, b.Parse(d.Bundle))
		m.arrivals[b.Sequence] = append(m.arrivals[b.Sequence], m.Now.Sub(start))
	}
	return n
}

var zeros = rope.Of(make([]byte, 60e6))

// send returns the number of a new bundle.
func (m *mission) send(from *sim.Node, size int64, urgent bool) uint64 {
	const lifetime = 24 * time.Hour
	m.sent++
	peer := from.Topology.Peers[0]
	data, err := bundle.New(bundle.Primary{
		Source: from.Config.Node, Destination: peer.Node, Created: bundle.TimeOf(from.Now()), Sequence: m.sent, Lifetime: bundle.MillisOf(lifetime),
	}, bundle.Options{}, zeros.Slice(0, size))
	require.NoError(m.t, err)
	from.Machine.Hand(from.Now(), convergence.Parcel{ID: m.sent, Peer: peer.ID, Bundle: data, Expiry: from.Now().Add(lifetime), Urgent: urgent})
	from.Wake()
	return m.sent
}

func (m *mission) run(d time.Duration) {
	until := m.Now.Add(d)
	for next := m.Next(); !next.IsZero() && !next.After(until); next = m.Next() {
		m.Advance(next)
	}
	m.Advance(until)
}

func status(n *sim.Node) adapter.PeerStatus { return n.Machine.Report().Peers[0] }

// requireOnce checks that the bundles from a number on have arrived once each, and returns when the last did.
func (m *mission) requireOnce(first uint64) (last time.Duration) {
	m.t.Helper()
	for n := first; n <= m.sent; n++ {
		require.Len(m.t, m.arrivals[n], 1, "bundle %d", n)
		last = max(last, m.arrivals[n][0])
	}
	m.t.Logf("the last arrived at %v, for %d bytes down and %d up", last, status(m.craft).Counters.Sent.Bytes, status(m.ground).Counters.Sent.Bytes)
	return last
}
