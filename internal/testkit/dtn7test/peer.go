// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// Peer is the far end of the link: ipn:2.0, with ipn:1.1 as its neighbour.
type Peer struct {
	*setup.Host
	calls *blocking.Layer
	// Near configures the end that is under test.
	Near ltp.Config
}

// StartPeer runs a peer until the test ends.
func StartPeer(t testing.TB) *Peer {
	t.Helper()
	near, far := testbed.FreeAddress(t), testbed.FreeAddress(t)
	config := func(node, listen, peer, address string) ltp.Config {
		return ltp.Config{
			NodeID: node, Store: ltp.Store{Memory: true},
			LTP:   ltp.Settings{Listen: listen, AggregationTime: time.Millisecond, Margin: 500 * time.Millisecond},
			Peers: []ltp.Peer{{NodeID: peer, Address: address}},
		}
	}
	a, parts, err := setup.Open(setup.From(config("ipn:2.0", far, "ipn:1.1", near)))
	require.NoError(t, err)
	d, err := a.Run(parts.Adapter)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	p := &Peer{Host: a, calls: blocking.New(d, parts.Adapter, parts.Store), Near: config("ipn:1.1", near, "ipn:2.0", far)}
	p.Near.Store = ltp.Store{Path: t.TempDir()}
	return p
}

// Deliver returns once the near end has acknowledged the bundles, which need not be valid.
func (p *Peer) Deliver(t testing.TB, bundles ...[]byte) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	var parcels []convergence.Parcel
	for _, b := range bundles {
		parcels = append(parcels, convergence.Parcel{Peer: 1, Bundle: rope.Of(b), Expiry: time.Now().Add(time.Hour)})
	}
	receipt, err := p.calls.Send(ctx, parcels)
	require.NoError(t, err)
	outcomes, err := receipt.Wait(ctx)
	require.NoError(t, err)
	require.Equal(t, make([]error, len(bundles)), outcomes)
}

// Expect waits for as many bundles as are given, which must be those.
func (p *Peer) Expect(t testing.TB, want ...[]byte) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	var got [][]byte
	for len(got) < len(want) {
		deliveries, err := p.calls.Receive(ctx, nil)
		require.NoError(t, err)
		for _, d := range deliveries {
			data, err := d.Bundle.Bytes()
			require.NoError(t, err)
			got = append(got, data)
		}
	}
	require.ElementsMatch(t, want, got)
}

// Await waits for a condition.
func Await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, testbed.Patience, 5*time.Millisecond, what)
}
