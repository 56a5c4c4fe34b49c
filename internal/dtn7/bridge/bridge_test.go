// SPDX-License-Identifier: GPL-3.0-or-later

package bridge_test

import (
	"sync"
	"testing"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const peerID = "ipn:2.1"

// node is a bridge and its adapter.
type node struct {
	*bridge.Bridge
	adapter *setup.Host
	stop    func()
}

func startNode(t *testing.T, config ltp.Config, quicl string) *node {
	t.Helper()
	return startBridge(t, config, bridge.Config{QUICL: quicl})
}

func startBridge(t *testing.T, config ltp.Config, table bridge.Config) *node {
	t.Helper()
	a, parts, err := setup.Open(setup.From(config))
	require.NoError(t, err)
	d, err := a.Run(parts.Adapter)
	require.NoError(t, err)
	b, err := bridge.Start(dtn7.Parts{Node: parts.Node, Log: parts.Log, Driver: d, Layer: parts.Adapter, Store: parts.Store}, table)
	require.NoError(t, err)
	n := &node{Bridge: b, adapter: a, stop: sync.OnceFunc(func() {
		b.Close()
		assert.NoError(t, a.Close())
	})}
	t.Cleanup(n.stop)
	return n
}

func (n *node) cue(t *testing.T, up bool) {
	require.NoError(t, n.adapter.Cue(2, engine.Outbound, linkcue.Override{Up: &up}))
}

func (n *node) await(t *testing.T, what string, condition func(bridge.Status) bool) {
	t.Helper()
	dtn7test.Await(t, what, func() bool { return condition(n.Status()) })
}

func sized(t *testing.T, size int) []byte {
	return dtn7test.New(t, make([]byte, size), bundle.Options{})
}

func start(t *testing.T) (*dtn7test.Peer, *dtnd, string) {
	t.Parallel()
	address := testbed.FreeAddress(t)
	return dtn7test.StartPeer(t), startDtnd(t, address), address
}

func TestBundlesPassBothWaysOnce(t *testing.T) {
	peer, d, address := start(t)
	n := startNode(t, peer.Near, address)
	conn := d.awaitNeighbour(t, peerID)
	in := dtn7test.New(t, make([]byte, 2<<20), bundle.Options{PreviousNode: bundle.IPN(2, 0)})
	peer.Deliver(t, dtn7test.WithoutPayload(t), dtn7test.Oddities(t)[0].Bundle, in)
	got := d.awaitBundles(t, 1)[0]
	previous, _ := dtn7test.Parse(t, got).PreviousNode()
	assert.Equal(t, peerID, previous.String())

	small, large := sized(t, 10), sized(t, 2<<20)
	for _, b := range [][]byte{got, small, small, large, []byte("junk"), nil} {
		require.NoError(t, send(conn, b))
	}
	peer.Expect(t, small, large)
	n.await(t, "the counts", func(s bridge.Status) bool { return s.Taken == 2 && s.Suppressed == 2 && s.Refused == 2 && s.Kept == 1 })
	assert.Equal(t, "ipn:1.1", n.Status().NodeID)
	assert.Equal(t, []string{peerID}, n.Status().Neighbours)
}

func TestNeighbourFollowsTheContactAndLosesNothing(t *testing.T) {
	peer, d, address := start(t)
	n := startNode(t, peer.Near, address)
	conn := d.awaitNeighbour(t, peerID)
	var sent [][]byte
	for ; conn.Context().Err() == nil && len(sent) < 150; time.Sleep(time.Millisecond) {
		if b := sized(t, 10); send(conn, b) == nil {
			if sent = append(sent, b); len(sent) == 50 {
				n.cue(t, false)
			}
		}
	}
	dtn7test.Await(t, "the neighbour to leave", func() bool { return d.neighbour(peerID) == nil })
	n.cue(t, true)
	d.awaitNeighbour(t, peerID)
	peer.Expect(t, sent...)
}

func TestBundlesWaitForDtndAndNeedNoContact(t *testing.T) {
	t.Parallel()
	peer, address, b := dtn7test.StartPeer(t), testbed.FreeAddress(t), sized(t, 10)
	n := startNode(t, peer.Near, address)
	peer.Deliver(t, b)
	n.stop()

	startNode(t, peer.Near, address).cue(t, false)
	d := startDtnd(t, address)
	assert.Equal(t, [][]byte{b}, d.awaitBundles(t, 1))
	_, err := d.awaitNeighbour(t, "ipn:1.1").OpenStream()
	assert.Error(t, err, "a courier takes nothing")
	assert.Nil(t, d.neighbour(peerID))
}

func TestWhatACrashedDtndMissedIsHandedOverAgain(t *testing.T) {
	peer, d, address := start(t)
	n, b := startNode(t, peer.Near, address), sized(t, 10)
	n.await(t, "the neighbour", func(s bridge.Status) bool { return len(s.Neighbours) == 1 })
	d.crash()
	peer.Deliver(t, b)
	d = startDtnd(t, address)
	assert.Equal(t, [][]byte{b}, d.awaitBundles(t, 1))
	d.awaitNeighbour(t, "ipn:2.2")
}

func TestStreamCeilingDoesNotEndTheContact(t *testing.T) {
	peer, d, address := start(t)
	startNode(t, peer.Near, address)
	conn := d.awaitNeighbour(t, peerID)
	bundles, want, got := make([][]byte, 2100), map[string]int{}, map[string]int{}
	for i := range bundles {
		bundles[i] = sized(t, 1)
		want[string(bundles[i])]++
	}
	peer.Deliver(t, bundles...)
	for _, b := range d.awaitBundles(t, len(bundles)) {
		got[string(b)]++
	}
	assert.Equal(t, want, got)
	assert.NoError(t, conn.Context().Err())
}

func TestAFullStoreHoldsDtndBack(t *testing.T) {
	peer, d, address := start(t)
	peer.Near.LTP.MaxSendBytes = 1 << 20
	require.NoError(t, peer.Cue(1, engine.Outbound, linkcue.Override{Up: new(false)}))
	n := startNode(t, peer.Near, address)
	conn := d.awaitNeighbour(t, peerID)
	sent := [][]byte{sized(t, 900_000), sized(t, 200_000)}
	for i, b := range sent {
		require.NoError(t, send(conn, b))
		n.await(t, "a bundle", func(s bridge.Status) bool { return s.Taken == uint64(i+1) })
	}
	assert.Contains(t, n.Status().HeldBack, "ltp.max_send_bytes")
	assert.Error(t, send(conn, sized(t, 300_000)), "a large bundle is refused while dtnd still writes it")

	for b := sized(t, 10); send(conn, b) == nil; b = sized(t, 10) {
		sent = append(sent, b)
		require.Less(t, len(sent), 20)
	}
	n.await(t, "all that dtnd wrote", func(s bridge.Status) bool { return s.Taken == uint64(len(sent)) })
	last := sized(t, 10)
	assert.ErrorAs(t, send(conn, last), new(*quic.StreamLimitReachedError))

	require.NoError(t, peer.Cue(1, engine.Outbound, linkcue.Override{}))
	dtn7test.Await(t, "credit", func() bool { return send(conn, last) == nil })
	peer.Expect(t, append(sent, last)...)
}

func TestLargeBundlesTakeTurnsAndSmallOnesPass(t *testing.T) {
	peer, d, address := start(t)
	n := startNode(t, peer.Near, address)
	conn := d.awaitNeighbour(t, peerID)
	unfinished, err := conn.OpenStream()
	require.NoError(t, err)
	_, err = unfinished.Write(sized(t, 32<<20)[:1<<20])
	require.NoError(t, err)

	var writers sync.WaitGroup
	sent := [][]byte{sized(t, 200_000)}
	for range 16 {
		large := sized(t, 300_000)
		sent = append(sent, large)
		writers.Go(func() { assert.NoError(t, send(conn, large)) })
	}
	time.Sleep(dtn7.Patience * 3 / 2)
	require.NoError(t, send(conn, sent[0]))
	n.await(t, "the small bundle", func(s bridge.Status) bool { return s.Taken > 0 })
	assert.EqualValues(t, 1, n.Status().Taken)

	unfinished.CancelWrite(2)
	writers.Wait()
	peer.Expect(t, sent...)
}
