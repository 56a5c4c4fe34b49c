// SPDX-License-Identifier: GPL-3.0-or-later

package bridge_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
)

// killWhileDtndWrites has the first bundle reach the peer, and the others a connection with nothing behind it.
func killWhileDtndWrites(t *testing.T, n *node, d *dtnd, peer *dtn7test.Peer, bundles [][]byte) {
	conn := d.awaitNeighbour(t, peerID)
	require.NoError(t, send(conn, bundles[0]))
	peer.Expect(t, bundles[0])
	require.NoError(t, n.adapter.Close())
	for _, b := range bundles[1:] {
		require.NoError(t, send(conn, b), "dtnd counts it as sent")
	}
	n.stop()
}

func TestWhatAKillLostIsFoundInDtndsStore(t *testing.T) {
	peer, d, address := start(t)
	table := bridge.Config{QUICL: address, Store: t.TempDir()}
	dtn7test.Store(t, table.Store, dtn7test.New(t, nil, bundle.Options{PreviousNode: bundle.IPN(2, 1)}))
	bundles := [][]byte{sized(t, 10), sized(t, 10), dtn7test.New(t, make([]byte, 2<<20), bundle.Options{PreviousNode: bundle.IPN(5, 1)})}
	killWhileDtndWrites(t, startBridge(t, peer.Near, table), d, peer, bundles[:2])

	var forwarded [][]byte
	for _, data := range bundles {
		dtn7test.Store(t, table.Store, data)
		b := dtn7test.Parse(t, data)
		b.SetPreviousNode(bundle.IPN(1, 1))
		data, err := b.Bytes().Bytes()
		require.NoError(t, err)
		forwarded = append(forwarded, data)
	}
	n := startBridge(t, peer.Near, table)
	peer.Expect(t, forwarded[1:]...)
	assert.EqualValues(t, 2, n.Status().Recovered)
	d.awaitNeighbour(t, peerID)
}

func TestWhatAKillLostIsOfferedToAnAlias(t *testing.T) {
	peer, d, address := start(t)
	bundles := [][]byte{sized(t, 10), sized(t, 10), sized(t, 10)}
	killWhileDtndWrites(t, startNode(t, peer.Near, address), d, peer, bundles)

	n := startNode(t, peer.Near, address)
	conn := d.awaitNeighbour(t, "ipn:2.2")
	for _, b := range bundles {
		require.NoError(t, send(conn, b))
	}
	peer.Expect(t, bundles[1:]...)
	n.await(t, "the counts", func(s bridge.Status) bool { return s.Taken == 2 && s.Suppressed == 1 })

	n.stop()
	<-conn.Context().Done()
	dtn7test.Await(t, "the neighbour to leave", func() bool { return d.neighbour("ipn:2.2") == nil })
	startNode(t, peer.Near, address)
	d.awaitNeighbour(t, "ipn:2.2")
}
