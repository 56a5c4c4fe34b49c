// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

// inVirtualTime runs a subtest in a bubble, whose connections are pipes.
func inVirtualTime(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// port is a listener for pipes.
type port struct {
	net.Listener
	accepted chan net.Conn
	closed   chan struct{}
	mu       sync.Mutex
	down     bool
	attempts []time.Time
	last     net.Conn
}

func newPort() *port { return &port{accepted: make(chan net.Conn, 100), closed: make(chan struct{})} }

func (p *port) Accept() (net.Conn, error) {
	select {
	case c := <-p.accepted:
		return c, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *port) Close() error { close(p.closed); return nil }

func (p *port) dial(context.Context, string, string) (net.Conn, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.attempts = append(p.attempts, time.Now()); p.down {
		return nil, errors.New("connection refused")
	}
	near, far := net.Pipe()
	p.last = near
	p.accepted <- far
	return near, nil
}

func (p *port) with(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
}

// node is a layer in real use, whose agent the test plays. Node 1 has the peer 2, and 2 has 1.
type node struct {
	driver.Machine
	*testing.T
	id       uint64
	medium   *storetest.Medium // nil for a store in memory
	capacity convergence.Capacity
	topology tcpcl.Topology
	settings Settings
	listens  *port
	dials    *port

	layer    *tcpcl.Layer
	driver   *driver.Driver
	host     *Host
	handed   uint64
	outcomes map[uint64]error
}

func newNode(t *testing.T, id uint64) *node {
	return &node{
		T: t, id: id, medium: storetest.New(), listens: newPort(), outcomes: map[uint64]error{},
		capacity: convergence.Capacity{Bundle: 1 << 30, Send: 1 << 30, Receive: 1 << 30},
		topology: tcpcl.Topology{Peers: []tcpcl.Peer{{ID: 3 - id, Reach: tcpcl.Reach{Node: bundle.IPN(3-id, 0)}}}},
		settings: Settings{Node: bundle.IPN(id, 0), Keepalive: 30 * time.Second},
	}
}

// newPair has node 1 connect to node 2.
func newPair(t *testing.T) (a, b *node) {
	a, b = newNode(t, 1), newNode(t, 2)
	a.dials, a.peer().Address = b.listens, "two:4556"
	return a, b
}

func (n *node) peer() *tcpcl.Peer { return &n.topology.Peers[0] }

func (n *node) start() *node {
	s, log := store.Memory(), &logrus.Logger{Out: io.Discard}
	var err error
	if n.medium != nil {
		s, err = store.New(n.medium)
		require.NoError(n, err)
	}
	n.layer, err = tcpcl.New(time.Now(), tcpcl.Config{Capacity: n.capacity, Customs: n, Log: log, History: ledger.NewHistory(log)}, n.topology, s)
	require.NoError(n, err)
	n.layer.Follow(func(o convergence.Outcome) { n.outcomes[o.ID] = o.Err })
	n.driver, n.settings.Peers = driver.New(n, s, log), n.topology.Peers
	n.host = Start(Parts{Driver: n.driver, Store: s, Layer: n.layer, Listener: n.listens, Dial: n.dials.dial}, n.settings)
	n.Cleanup(n.stop)
	return n
}

func (n *node) stop() {
	require.NoError(n, n.host.Close())
	_ = n.driver.Close() // some tests leave the disk failing
}

func (n *node) Step(now time.Time) time.Time {
	n.layer.Step(now)
	return n.layer.Deadline(now)
}

func (*node) Persist()                                  {}
func (*node) Inspect(data rope.Rope) (rope.Rope, error) { return data, nil }
func (*node) Impound(time.Time, convergence.Delivery)   {}

// do waits until all has come to rest, and then has the layer to itself.
func (n *node) do(f func(now time.Time)) {
	synctest.Wait()
	require.NoError(n, n.driver.Do(f))
}

func (n *node) send(payloads ...[]byte) {
	for _, payload := range payloads {
		n.hand(convergence.Parcel{Bundle: rope.Of(payload), Expiry: time.Now().Add(time.Hour)})
	}
}

// hand numbers the parcels from 1.
func (n *node) hand(p convergence.Parcel) {
	n.handed++
	p.ID, p.Peer = n.handed, 3-n.id
	n.do(func(now time.Time) { n.layer.Hand(now, p) })
}

// take releases all that has arrived.
func (n *node) take() (payloads [][]byte) {
	n.do(func(now time.Time) {
		for a := n.layer.Take(false); a != nil; a = n.layer.Take(false) {
			d, err := a.Next()
			require.NoError(n, err)
			payload := make([]byte, d.Bundle.Len())
			_, err = d.Bundle.ReadAt(payload, 0)
			require.NoError(n, err)
			payloads = append(payloads, payload)
			n.layer.Release(now, d)
		}
	})
	return payloads
}

func (n *node) layerStatus() (s tcpcl.Status) {
	n.do(func(time.Time) { s = n.layer.Status() })
	return s
}

func (n *node) status() tcpcl.PeerStatus { return n.layerStatus().Peers[0] }

func random(sizes ...int) (payloads [][]byte) {
	source := rand.NewChaCha8([32]byte{byte(len(sizes))})
	for _, size := range sizes {
		payloads = append(payloads, make([]byte, size))
		_, _ = source.Read(payloads[len(payloads)-1])
	}
	return payloads
}

// script is the far end of a connection, played by the test.
type script struct {
	*testing.T
	conn  net.Conn
	heard chan wire.Message // closed at the end of the stream
}

var (
	plainContact = wire.Contact{Version: wire.Version}
	initOfTwo    = wire.Init{Keepalive: 60, SegmentMRU: 100, TransferMRU: 1000, NodeID: "ipn:2.0"}
)

func (n *node) connect() *script {
	conn, _ := n.listens.dial(n.Context(), "", "")
	s := &script{T: n.T, conn: conn, heard: make(chan wire.Message, 1000)}
	go func() {
		defer close(s.heard)
		var m wire.Message
		m, err := wire.ReadContact(conn)
		for r := bufio.NewReader(conn); err == nil; m, err = wire.Read(r) {
			if segment, ok := m.(wire.Segment); ok {
				_, _ = r.Discard(int(segment.Length))
			}
			s.heard <- m
		}
	}()
	n.Cleanup(func() { _ = conn.Close() })
	return s
}

// session opens one as node 2.
func (n *node) session() *script {
	s := n.connect()
	s.say(plainContact, initOfTwo)
	require.Equal(s, plainContact, <-s.heard)
	require.IsType(s, wire.Init{}, <-s.heard)
	return s
}

// raw is bytes that are written as they are.
type raw string

func (r raw) Append(b []byte) []byte { return append(b, r...) }

// say gives each segment its data, if that is of a reasonable length.
func (s *script) say(messages ...wire.Message) {
	for _, m := range messages {
		b := m.Append(nil)
		if segment, ok := m.(wire.Segment); ok && segment.Length <= tcpcl.SegmentMRU {
			b = append(b, make([]byte, segment.Length)...)
		}
		_, _ = s.conn.Write(b) // what is heard tells whether the connection lasted
	}
}

// expect requires that exactly these have come by now.
func (s *script) expect(want ...wire.Message) {
	s.Helper()
	synctest.Wait()
	var got []wire.Message
	for len(s.heard) > 0 {
		got = append(got, <-s.heard)
	}
	require.Equal(s, want, got)
}

func (s *script) expectClose() {
	s.Helper()
	start := time.Now()
	m, open := <-s.heard
	require.False(s, open, "%#v", m)
	require.LessOrEqual(s, time.Since(start), linger)
}

const whole = wire.Start | wire.End
