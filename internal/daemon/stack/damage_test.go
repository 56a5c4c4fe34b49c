// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
)

// deletionsReported returns the IDs in the status reports that wait at service 1.
func (n *node) deletionsReported() (ids []string) {
	t := n.network.t
	letters, err := n.Agent.Fetch(n.now(), new(agent.Borrower), bundle.IPN(n.id, 1), 1<<14, 1<<30)
	require.NoError(t, err)
	defer agent.Finish(letters)
	for _, l := range letters {
		var b bundle.Bundle
		require.NoError(t, b.Parse(l.Bundle))
		r, err := bundle.ParseStatusReport(b.Payload())
		require.NoError(t, err)
		require.True(t, r.Status[bundle.Deleted].Asserted)
		ids = append(ids, r.Subject.ID())
	}
	return ids
}

func TestABundleWhoseDataIsLostIsNamedAndReportedWhereverItWas(t *testing.T) {
	for state, to := range map[ledger.State]uint64{ledger.Queued: 3, ledger.Sending: 3, ledger.Parked: 9, ledger.Waiting: 2, ledger.Reassembling: 2} {
		t.Run(state.String(), func(t *testing.T) {
			w := newLine(t, 3, 1)
			earth, relay := w.nodes[0], w.nodes[1]
			earth.routes, w.nodes[2].dead = via(2, to), true
			if state == ledger.Reassembling {
				earth.maxBundle = 1000
			}
			w.bootKeeping()
			relay.hold(3, state == ledger.Sending)
			earth.hold(2, false)
			m := message(to, strings.Repeat("x", 2500))
			m.Source, m.Flags = new(bundle.IPN(1, 1)), bundle.ReportDeletion
			earth.send(nil, m, m)
			if w.run(time.Second); state == ledger.Reassembling {
				earth.order(ledger.Delete, earth.held()[0].ID, earth.held()[3].ID)
			}
			earth.hold(2, true)
			w.run(time.Second)
			var ids []string
			for _, b := range relay.held() {
				ids = append(ids, b.ID)
			}
			require.NotEmpty(t, ids)
			requireStates(t, relay.held(), state, ids...)

			files, err := relay.medium.Files()
			require.NoError(t, err)
			for file := range files {
				require.NoError(t, relay.medium.Remove(file))
			}
			relay.bootServing()
			require.NoError(t, relay.adapter.History().Keep(relay.store, ledger.VolumeSize))
			w.run(24*time.Hour - time.Second) // past their expiry, and short of their reports'
			var lost []string
			for _, b := range relay.ended(ledger.Lost) {
				lost = append(lost, b.ID)
			}
			require.ElementsMatch(t, ids, lost)
			require.Empty(t, relay.held())
			require.ElementsMatch(t, ids, earth.deletionsReported())
		})
	}
}
