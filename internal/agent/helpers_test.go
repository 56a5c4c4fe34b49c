// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/live"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// network joins engines in memory.
type network struct {
	mu    sync.Mutex
	ports map[uint64]*port
}

type port struct {
	network *network
	id      uint64
	in      chan link.Train
	closed  chan struct{}
}

func (n *network) plug(id uint64) *port {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.ports[id] = &port{n, id, make(chan link.Train, 4096), make(chan struct{})}
	return n.ports[id]
}

func (p *port) Send(trains []link.Train) error {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	for _, train := range trains {
		if to := p.network.ports[train.Peer]; to != nil && len(to.in) < cap(to.in) {
			to.in <- link.Train{Peer: p.id, Bytes: bytes.Clone(train.Bytes), SegmentSize: train.SegmentSize}
		}
	}
	return nil
}

func (p *port) Receive() ([]link.Train, error) {
	select {
	case train := <-p.in:
		return []link.Train{train}, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *port) Close() error {
	close(p.closed)
	return nil
}

// node is an adapter with a store and, unless it is bare, the agent.
type node struct {
	*live.Agent
	t       *testing.T
	network *network
	id      uint64
	bare    bool
	config  setup.Config

	host    *setup.Host
	driver  *driver.Driver
	adapter *adapter.Machine
	core    *agent.Core     // nil if it is bare,
	calls   *blocking.Layer // and this if it is not
}

func (n *network) node(t *testing.T, id uint64, bare bool, peers ...setup.Peer) *node {
	d := &node{t: t, network: n, id: id, bare: bare, config: setup.Config{
		NodeID: fmt.Sprintf("ipn:%d.0", id), Store: setup.Store{Path: t.TempDir()}, Peers: peers,
		LTP: setup.Settings{Listen: "127.0.0.1:0"},
	}}
	d.start()
	t.Cleanup(d.stop)
	return d
}

func (n *node) start() {
	port := n.network.plug(n.id)
	for i := range n.config.Peers {
		n.config.Peers[i].Transport = port
	}
	host, parts, err := setup.Open(n.config)
	require.NoError(n.t, err)
	n.host, n.adapter = host, parts.Adapter
	if n.bare {
		n.run(parts.Adapter)
		n.calls = blocking.New(n.driver, parts.Adapter, parts.Store)
		return
	}
	machine, err := stack.New(parts.Adapter, parts.Routes, rand.NewChaCha8(driver.Seed()))
	require.NoError(n.t, err)
	n.run(machine)
	n.core, n.Agent = machine.Agent, live.Start(n.driver, machine.Agent)
}

func (n *node) run(machine driver.Machine) {
	var err error
	n.driver, err = n.host.Run(machine)
	require.NoError(n.t, err)
	n.closeSocket()
}

// do runs f with the machine to itself.
func (n *node) do(f func(now time.Time)) { require.NoError(n.t, n.driver.Do(f)) }

func (n *node) reload() {
	require.NoError(n.t, n.host.Reload(n.config, n.core.SetRoutes))
	n.closeSocket()
}

// closeSocket leaves only the link in memory, because virtual time stands still while a socket is read.
func (n *node) closeSocket() {
	port := n.config.Peers[0].Transport
	if err := n.driver.SetLinks(map[link.Link]link.Link{port: port}); err != nil {
		require.ErrorIs(n.t, err, net.ErrClosed)
	}
}

func (n *node) stop() {
	if !n.bare {
		assert.NoError(n.t, n.Close())
	}
	assert.NoError(n.t, n.host.Close())
}

func (n *node) restart() {
	n.stop()
	n.start()
	settle()
}

// cueOnward sets the link with node 3.
func (n *node) cueOnward(up bool) {
	require.NoError(n.t, n.host.Cue(3, engine.Both, linkcue.Override{Up: &up}))
}

// inject sends bundles as they are to node 2.
func (n *node) inject(bundles ...[]byte) {
	var parcels []convergence.Parcel
	for _, data := range bundles {
		var b bundle.Bundle
		require.NoError(n.t, b.Parse(rope.Of(data)))
		parcels = append(parcels, convergence.NewParcel(2, &b, time.Now()))
	}
	parcels[len(parcels)-1].Flush = true
	_, err := n.calls.Send(n.t.Context(), parcels)
	require.NoError(n.t, err)
	settle()
}

// arrivals waits for bundles at a bare node.
func (n *node) arrivals() (bundles []*bundle.Bundle) {
	ctx, cancel := context.WithTimeout(n.t.Context(), time.Hour)
	defer cancel()
	deliveries, err := n.calls.Receive(ctx, nil)
	require.NoError(n.t, err)
	for _, d := range deliveries {
		bundles = append(bundles, parse(n.t, rope.Of(flat(n.t, d.Bundle))))
		n.do(func(now time.Time) { n.adapter.Release(now, d) })
	}
	return bundles
}

func (n *node) arrival() *bundle.Bundle {
	bundles := n.arrivals()
	require.Len(n.t, bundles, 1)
	return bundles[0]
}

func (n *node) fetch(b *agent.Borrower, limit int) []agent.Letter {
	letters, err := n.Fetch(n.t.Context(), b, bundle.IPN(n.id, 1), limit, 1<<30, false)
	require.NoError(n.t, err)
	return letters
}

func (n *node) release(letters ...agent.Letter) int {
	var handles []uint64
	for _, l := range letters {
		handles = append(handles, l.Handle)
	}
	released, err := n.Release(n.t.Context(), bundle.IPN(n.id, 1), handles)
	require.NoError(n.t, err)
	return released
}

func (n *node) payloads(letters []agent.Letter) (payloads []string) {
	for _, l := range letters {
		payloads = append(payloads, string(flat(n.t, parse(n.t, l.Bundle).Payload())))
	}
	return payloads
}

// takeAll empties the mailbox of service 1.
func (n *node) takeAll() []string {
	letters := n.fetch(new(agent.Borrower), 1000)
	defer n.release(letters...)
	return n.payloads(letters)
}

func settle() {
	time.Sleep(time.Second)
	synctest.Wait()
}

// line is the agent under test at node 2, between two bare adapters.
type line struct{ before, agent, after *node }

func onALine(t *testing.T, test func(t *testing.T, l line)) {
	inVirtualTime(t, func(t *testing.T, n *network) {
		test(t, line{
			n.node(t, 1, true, peer(2)),
			n.node(t, 2, false, peer(1), peer(3)),
			n.node(t, 3, true, peer(2)),
		})
	})
}

func inVirtualTime(t *testing.T, test func(t *testing.T, n *network)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(24 * time.Hour) // the bubble starts at a DTN time of zero, which means unknown
		test(t, &network{ports: map[uint64]*port{}})
	})
}

func peer(id uint64, routes ...string) setup.Peer {
	return setup.Peer{NodeID: fmt.Sprintf("ipn:%d.0", id), Routes: routes}
}

// primary is that of a bundle from node 1, made now, that lives an hour.
func primary(to, sequence uint64) bundle.Primary {
	return bundle.Primary{
		Source: bundle.IPN(1, 1), Destination: bundle.IPN(to, 1),
		Created: bundle.TimeOf(time.Now()), Sequence: sequence, Lifetime: bundle.MillisOf(time.Hour),
	}
}

func build(t *testing.T, p bundle.Primary, o bundle.Options, payload string) []byte {
	data, err := bundle.New(p, o, rope.Of([]byte(payload)))
	require.NoError(t, err)
	return flat(t, data)
}

func flat(t *testing.T, r rope.Rope) []byte {
	b, err := r.Bytes()
	require.NoError(t, err)
	return b
}

func parse(t *testing.T, r rope.Rope) *bundle.Bundle {
	var b bundle.Bundle
	require.NoError(t, b.Parse(r))
	require.NoError(t, b.Verify())
	return &b
}
