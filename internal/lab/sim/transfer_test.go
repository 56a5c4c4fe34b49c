// SPDX-License-Identifier: GPL-3.0-or-later

package sim_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func transfer(size, bundleSize, rate int64, lightTime time.Duration, loss float64) sim.Transfer {
	return sim.Transfer{
		Start: start, Size: size, BundleSize: bundleSize, Lifetime: 30 * 24 * time.Hour,
		Peer: engine.Peer{Rate: rate, LightTime: lightTime}, Loss: loss, From: 1, To: 2, Seed: 1,
	}
}

func run(t *testing.T, tr sim.Transfer) sim.Result {
	t.Helper()
	result, err := tr.Run(t.Context())
	require.NoError(t, err)
	return result
}

func TestBacklogFillsALossyLinkAtAnyLightTime(t *testing.T) {
	const loss = 0.01
	for lightTime, rate := range map[time.Duration]int64{time.Second: 10e6, time.Minute: 200e3, 20 * time.Minute: 10e3} {
		t.Run(fmt.Sprint(lightTime), func(t *testing.T) {
			result := run(t, transfer(60e6, 100e3, rate, lightTime, loss))
			require.Equal(t, result.Bundles, result.Delivered)
			require.GreaterOrEqual(t, result.SustainedGoodput, 0.95*float64(rate)*(1-loss))
		})
	}
}

func TestNoGoodputExceedsTheRate(t *testing.T) {
	const rate = 2e6
	for seed := range uint64(48) {
		lightTime, loss := []time.Duration{0, time.Second, 10 * time.Minute}[seed%3], []float64{0, 0.01, 0.1, 0.3}[seed/3%4]
		tr := transfer(500e3, []int64{3e3, 70e3}[seed/12%2], rate, lightTime, loss)
		tr.Seed, tr.Peer.Coding = seed, seed >= 24
		result := run(t, tr)
		require.LessOrEqual(t, max(result.Goodput, result.SustainedGoodput), rate, "seed %d", seed)
	}
}

func TestRepeatSavesRoundTripsForFewBytes(t *testing.T) {
	const seeds, size = 20, 10e6
	var seconds, onLink float64
	for seed := range uint64(seeds) {
		tr := transfer(size, 1e6, 2e6, 10*time.Minute, 0.1)
		tr.Peer.Repeat, tr.Seed = engine.RepeatAll, seed+1
		result := run(t, tr)
		require.Equal(t, result.Bundles, result.Delivered)
		seconds, onLink = seconds+result.DeliverySeconds, onLink+float64(result.BytesOnLink)
	}
	require.Less(t, seconds/seeds, 2200.0)
	require.Less(t, onLink/seeds, 1.7*size)
}

func TestRepeatDelaysNoFirstTransmission(t *testing.T) {
	plain := transfer(2e6, 100e3, 1e6, 10*time.Second, 0)
	repeated := plain
	repeated.Peer.Repeat = engine.RepeatAll
	with, without := run(t, repeated), run(t, plain)
	require.Positive(t, with.Copies)
	require.InDelta(t, without.DeliverySeconds, with.DeliverySeconds, 0.01)
}

func TestAPlanThatEndsEarlyLeavesTheRestUndelivered(t *testing.T) {
	plan, err := contactplan.Parse("plan", []byte("a contact +10 +20 1 2 10000\na contact +0 +99 2 1 10000\na range +0 +99 1 2 1\n"), contactplan.Options{Epoch: start})
	require.NoError(t, err)
	tr := transfer(1e6, 30e3, 1e9, 0, 0)
	tr.Plan, tr.AggregationSize = plan, 1000
	var first, last time.Time
	tr.Sent = func(back bool, _ []byte, fate emulator.Fate) {
		if !back {
			if last = fate.Left; first.IsZero() {
				first = fate.Left
			}
		}
	}
	require.Equal(t, 3, run(t, tr).Delivered)
	require.WithinRange(t, first, start.Add(10*time.Second), start.Add(10200*time.Millisecond))
	require.WithinRange(t, last, start.Add(19990*time.Millisecond), start.Add(20*time.Second), "the last segment fills the contact")
}

func TestASeedRepeatsItsRun(t *testing.T) {
	capture := func(seed uint64) []byte {
		var file bytes.Buffer
		c := sim.NewCapture(&file)
		tr := transfer(50e3, 10e3, 1e6, time.Second, 0.2)
		tr.Seed, tr.Sent = seed, c.Add
		result := run(t, tr)
		require.NoError(t, c.Flush())
		datagrams, err := pcap.ReadAll(bytes.NewReader(file.Bytes()))
		require.NoError(t, err)
		var total uint64
		for _, d := range datagrams {
			total += uint64(len(d.Payload))
		}
		require.Equal(t, result.BytesOnLink, total)
		return file.Bytes()
	}
	require.Equal(t, capture(7), capture(7))
	require.NotEqual(t, capture(7), capture(8))
}
