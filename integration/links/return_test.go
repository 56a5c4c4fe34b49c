// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLongLossyBlockWithASlowUplink(t *testing.T) {
	tr := transfer(300e6, 300e6, 2e6, 2e3)
	tr.Loss = 0.1
	assert.Less(t, deliverAll(t, tr).DeliverySeconds, 2000.0)
}

func TestManyBundlesWithASlowUplink(t *testing.T) {
	for name, aggregation := range map[string]int64{"blocks grow": 0, "blocks may not": 65536} {
		t.Run(name, func(t *testing.T) {
			tr := transfer(200e6, 64<<10, 10e6, 2e3)
			tr.AggregationSize = aggregation
			result := deliverAll(t, tr)
			assert.Less(t, float64(result.BytesOnLink), 1.02*200e6)
			assert.Zero(t, result.Timeouts)
			assert.Equal(t, aggregation == 0, result.SimulatedSeconds < result.DeliverySeconds+10, "whether the reports keep up")
		})
	}
}

func TestBlocksOfAStreamGrowUntilTheirReportsFit(t *testing.T) {
	for name, told := range map[string]int64{"the return rate is configured": 1e3, "it is measured": 2e6} {
		t.Run(name, func(t *testing.T) {
			m := newMission(t, 2e6, 1e3, nil, func(m *mission) { m.craft.Topology.Peers[0].InboundRate = told })
			for range 8 * 3600 {
				m.send(m.craft, 200, false)
				m.run(time.Second / 8)
			}
			assert.Less(t, status(m.craft).Sending, 20, "the reports keep up")
			m.run(10 * time.Second)
			m.requireOnce(1)
			assert.Zero(t, status(m.craft).Counters.Timeouts)
			assert.Less(t, status(m.craft).Counters.Sent.Bytes, uint64(8*3600*300))
		})
	}
}

func TestUrgentCommandPassesTheReports(t *testing.T) {
	m := newMission(t, 10e6, 2e3, nil, func(m *mission) { m.craft.Topology.Peers[0].Aggregation.Size = 65536 })
	for range 1600 {
		m.send(m.craft, 64<<10, false)
	}
	m.run(80 * time.Second)
	require.Greater(t, status(m.craft).Sending, 500, "reports are queued")
	command := m.send(m.ground, 200, true)
	m.run(time.Minute)
	assert.Less(t, m.requireOnce(command), 80*time.Second+lightTime+2*time.Second)
}
