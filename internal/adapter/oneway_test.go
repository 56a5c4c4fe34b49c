// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

func (r *rig) setOneWay(oneWay bool) {
	r.sender.Topology.Peers[0].OneWay = oneWay
	require.NoError(r.t, r.sender.Machine.SetTopology(r.Now, r.sender.Topology))
	r.sender.Wake()
}

func TestLargestBundleForAOneWayPeerArrives(t *testing.T) {
	for segmentSize, largest := range map[int]int{0: 32 << 20, 300: 26_364_196} {
		t.Run(fmt.Sprint(segmentSize), func(t *testing.T) {
			r := newRig(t, func(sender, _ *sim.Node) {
				p := &sender.Topology.Peers[0]
				p.OneWay, p.SegmentSize, p.Aggregation.Size = true, segmentSize, 1<<30
			})
			r.Sent = nil // which expects red data
			require.ErrorIs(t, r.sender.Machine.Admit([]convergence.Parcel{r.parcel(r.bundle(largest))}), engine.ErrTooLarge)
			r.send(r.bundle(largest - 100))
			r.send(r.bundle(largest - 100))
			r.runFor(5 * time.Minute)
			assert.Equal(t, []uint64{2, 3}, r.sequences())
		})
	}
}

func TestQueuedBundleFailsIfItsPeerBecomesOneWay(t *testing.T) {
	r := newRig(t, nil)
	r.hold(false)
	id := r.send(r.bundle(33 << 20))
	r.setOneWay(true)
	r.hold(true)
	r.runFor(time.Second)
	require.ErrorIs(t, r.outcomes[id], engine.ErrTooLarge)
	assert.Contains(t, r.outcomes[id].Error(), "one_way")
	assert.Empty(t, r.blocks)
}

func TestBundleEndsAsItWasSentThoughTheSettingChanges(t *testing.T) {
	for _, oneWay := range []bool{true, false} {
		r := newRig(t, nil)
		r.Sent = nil
		r.setOneWay(oneWay)
		r.send(r.bundle(1e6))
		r.runFor(500 * time.Millisecond)
		r.setOneWay(!oneWay)
		r.runFor(10 * time.Second)
		counters := r.sender.Machine.Report().Peers[0].Bundles
		assert.EqualValues(t, 1, counters.Sent+counters.Acknowledged)
		assert.Equal(t, oneWay, counters.Sent == 1)
	}
}
