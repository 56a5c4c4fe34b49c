// SPDX-License-Identifier: GPL-3.0-or-later

package route_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

func TestTheNarrowestRouteWins(t *testing.T) {
	static := route.Static{}
	for text, via := range map[string]uint64{"*": 3, "ipn:2.7": 3, "ipn:*": 4, "dtn://rover/*": 4, "ipn:9.*": 5} {
		pattern, err := bundle.ParsePattern(text)
		require.NoError(t, err)
		static[pattern] = bundle.IPN(via, 0)
	}
	neighbours := map[bundle.EID]uint64{bundle.IPN(2, 0): 2, bundle.IPN(3, 0): 3, bundle.IPN(4, 0): 4}
	table := route.NewTable(neighbours, static)
	for text, want := range map[string]uint64{"ipn:2.1": 2, "ipn:2.7": 3, "ipn:3.1": 3, "ipn:9.1": 4, "dtn://rover/cam": 4, "dtn://other/": 3} {
		destination, err := bundle.ParseEID(text)
		require.NoError(t, err)
		peer, err := table.Find(destination)
		require.NoError(t, err)
		require.Equal(t, want, peer, text)
	}
	_, err := route.NewTable(neighbours, nil).Find(bundle.IPN(9, 1))
	require.ErrorIs(t, err, route.ErrNoRoute)
}
