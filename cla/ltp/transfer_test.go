// SPDX-License-Identifier: GPL-3.0-or-later

package ltp_test

import (
	"bytes"
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// pairConfigs returns an ipn node and a dtn node that are each other's peer.
func pairConfigs(t *testing.T) (earth, rover ltp.Config) {
	here, there := testbed.FreeAddress(t), testbed.FreeAddress(t)
	earth = ltp.Config{
		NodeID: "ipn:1.0", Store: ltp.Store{Path: t.TempDir()}, LTP: ltp.Settings{Listen: here},
		Peers: []ltp.Peer{{NodeID: "dtn://rover/", EngineID: 77, Address: there}},
	}
	rover = ltp.Config{
		NodeID: "dtn://rover/", Store: ltp.Store{Path: t.TempDir()}, LTP: ltp.Settings{Listen: there, EngineID: 77},
		Peers: []ltp.Peer{{NodeID: "ipn:1.0", Address: here}},
	}
	return earth, rover
}

func openAdapter(t *testing.T, config ltp.Config) *ltp.Adapter {
	a, err := ltp.Open(config)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	return a
}

func bundleFor(destination string, payload []byte, lifetime time.Duration) []byte {
	encoded, err := bundle.Make("ipn:1.1", destination, payload, bundle.Options{Lifetime: lifetime})
	if err != nil {
		panic(err)
	}
	return encoded
}

func contentOf(t *testing.T, deliveries []ltp.Delivery) (bundles [][]byte) {
	for _, d := range deliveries {
		b, err := d.Bundle.Bytes()
		require.NoError(t, err)
		bundles = append(bundles, b)
	}
	return bundles
}

func TestBundlesSurviveRestartsUntilTheyAreReleased(t *testing.T) {
	earthConfig, roverConfig := pairConfigs(t)
	var bundles [][]byte
	for i := range 3 {
		bundles = append(bundles, bundleFor("dtn://rover/inbox", []byte{byte(i)}, time.Hour))
	}
	earth := openAdapter(t, earthConfig)
	require.NoError(t, earth.Cue(77, engine.Both, linkcue.Override{Up: new(false)}))
	receipt, err := earth.Send(t.Context(), ltp.SendOptions{}, bundles...)
	require.NoError(t, err)
	require.NoError(t, earth.Close())
	_, err = receipt.Wait(t.Context())
	require.ErrorIs(t, err, engine.ErrClosed)

	rover := openAdapter(t, roverConfig)
	openAdapter(t, earthConfig)
	deliveries, err := rover.Receive(t.Context())
	require.NoError(t, err)
	require.Equal(t, bundles, contentOf(t, deliveries))
	require.EqualValues(t, 1, deliveries[0].Peer)
	require.NoError(t, rover.Release(deliveries[0], deliveries[0]))
	require.NoError(t, rover.Close())

	deliveries, err = openAdapter(t, roverConfig).Receive(t.Context())
	require.NoError(t, err)
	require.Equal(t, bundles[1:], contentOf(t, deliveries))
}

func TestALargeBundleIsStreamed(t *testing.T) {
	earthConfig, roverConfig := pairConfigs(t)
	earth, rover := openAdapter(t, earthConfig), openAdapter(t, roverConfig)
	large := bundleFor("ipn:9.1", bytes.Repeat([]byte("0123456"), 300_000), time.Hour)
	receipt, err := earth.SendFrom(t.Context(), ltp.SendOptions{Via: 77}, bytes.NewReader(large))
	require.NoError(t, err)
	outcomes, err := receipt.Wait(t.Context())
	require.NoError(t, err)
	require.Equal(t, []error{nil}, outcomes)

	deliveries, err := rover.Receive(t.Context())
	require.NoError(t, err)
	require.True(t, bytes.Equal(large, contentOf(t, deliveries)[0]))
	require.EqualValues(t, 1, earth.Status().Peers[0].Counters.Transmissions.Completed)
}

func TestSendTakesAllOrNoneAndTellsHowEachEnded(t *testing.T) {
	earthConfig, roverConfig := pairConfigs(t)
	earth := openAdapter(t, earthConfig)
	openAdapter(t, roverConfig)
	good := bundleFor("dtn://rover/inbox", nil, time.Hour)

	_, err := earth.Send(t.Context(), ltp.SendOptions{}, good, bundleFor("ipn:9.1", nil, time.Hour))
	require.ErrorIs(t, err, ltp.ErrNoRoute)
	_, err = earth.Send(t.Context(), ltp.SendOptions{}, good, good[1:])
	require.ErrorContains(t, err, "bundle 2 of 2: malformed bundle")
	require.Zero(t, earth.Status().Peers[0].Counters.Sent.Segments)

	stale := bundleFor("dtn://rover/inbox", nil, time.Millisecond)
	time.Sleep(2 * time.Millisecond)
	receipt, err := earth.Send(t.Context(), ltp.SendOptions{}, stale, good)
	require.NoError(t, err)
	outcomes, err := receipt.Wait(t.Context())
	require.NoError(t, err)
	require.Equal(t, []error{ltp.ErrExpired, nil}, outcomes)
}

func Example() {
	// Each node listens on a free port, and is then told the other's.
	configs := [2]ltp.Config{{NodeID: "ipn:1.0"}, {NodeID: "ipn:2.0"}}
	var nodes [2]*ltp.Adapter
	for i := range nodes {
		configs[i].Store.Memory, configs[i].LTP.Listen = true, "127.0.0.1:0"
		node, err := ltp.Open(configs[i])
		if err != nil {
			panic(err)
		}
		defer node.Close() //nolint:errcheck // it keeps nothing
		nodes[i] = node
	}
	for i, node := range nodes {
		configs[i].Peers = []ltp.Peer{{NodeID: configs[1-i].NodeID, Address: nodes[1-i].Addr().String()}}
		if err := node.Reload(configs[i]); err != nil {
			panic(err)
		}
	}

	ctx := context.Background()
	encoded, _ := bundle.Make("ipn:1.1", "ipn:2.1", []byte("hello"), bundle.Options{})
	receipt, _ := nodes[0].Send(ctx, ltp.SendOptions{Flush: true}, encoded)
	deliveries, _ := nodes[1].Receive(ctx)
	arrived, _ := deliveries[0].Bundle.Bytes()
	b, _ := bundle.Parse(arrived)
	fmt.Printf("%s says %s, through engine %d\n", b.Source, b.Payload, deliveries[0].Peer)
	fmt.Println(nodes[1].Release(deliveries...))
	fmt.Println(receipt.Wait(ctx))
	// Output:
	// ipn:1.1 says hello, through engine 1
	// <nil>
	// [<nil>] <nil>
}
