// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func second(n int) time.Time { return epoch.Add(time.Duration(n) * time.Second) }

func TestPlanSetsOutagesAndLightTime(t *testing.T) {
	plan := &contactplan.Plan{
		Contacts: []contactplan.Contact{
			{From: 1, To: 2, Start: second(10), End: second(20)},
			{From: 1, To: 2, Start: second(20), End: second(30)},
			{From: 1, To: 2, Start: second(40)},
			{From: 2, To: 1, Start: second(0)},
		},
		Ranges: []contactplan.Range{{From: 1, To: 2, Start: second(0), End: second(45), LightTime: 5 * time.Second}},
	}
	// Each datagram is one byte, which takes two seconds to leave.
	m := newMedium(Direction{
		Conditions: emulator.Conditions{Delay: time.Second, BitsPerSecond: 4}, Schedule: ScheduleOf(plan, 1, 2),
	}, 1, DefaultMemory)
	sends := map[int]bool{9: true, 10: true, 19: true, 27: true, 29: true, 35: true, 40: true, 50: true}
	arrivals := map[int]int{}
	var due convoy
	for now := range 60 {
		if sends[now] {
			require.NoError(t, m.send(second(now), []link.Train{{Bytes: []byte{byte(now)}}}))
		}
		m.receive(second(now), &due)
		for _, sent := range due.bytes {
			arrivals[int(sent)] = now
		}
	}
	require.Equal(t, map[int]int{10: 17, 19: 26, 27: 34, 40: 47, 50: 53}, arrivals)
	require.EqualValues(t, 3, m.counters().Blocked)
}

func TestTheLowerOfThePlansRateAndTheConfiguredOneHolds(t *testing.T) {
	plan := &contactplan.Plan{Contacts: []contactplan.Contact{
		{From: 1, To: 2, Start: second(0), End: second(10), BitsPerSecond: 2},
		{From: 1, To: 2, Start: second(10), End: second(20), BitsPerSecond: 8},
		{From: 1, To: 2, Start: second(20), BitsPerSecond: contactplan.Unlimited},
	}}
	for configured, want := range map[uint64][]int{0: {4, 11, 20}, 4: {4, 12, 22}} {
		m := newMedium(Direction{Conditions: emulator.Conditions{BitsPerSecond: configured}, Schedule: ScheduleOf(plan, 1, 2)}, 1, DefaultMemory)
		for i, arrival := range want {
			require.NoError(t, m.send(second(10*i), []link.Train{{Bytes: []byte{1}}}))
			next, _ := m.path.Next()
			require.Equal(t, second(arrival), next)
			m.receive(next, &convoy{})
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	m := newMedium(Direction{Conditions: emulator.Conditions{Delay: time.Hour}}, 1, 100_000)
	require.ErrorIs(t, m.send(epoch, []link.Train{{Bytes: make([]byte, 1e6), SegmentSize: 1000}}), errMemory)
	require.InDelta(t, 100_000, m.path.Memory(), 2000)
	m.receive(second(3600), &convoy{})
	c := m.counters()
	require.EqualValues(t, 1000, c.Sent)
	require.Equal(t, c.Sent, c.Delivered+c.Overflowed)
	require.NoError(t, m.send(second(3600), []link.Train{{Bytes: []byte{1}}}))
}

func TestConvoyKeepsBoundaries(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		datagrams := rapid.SliceOf(rapid.SliceOfN(rapid.Byte(), 0, 3)).Draw(t, "datagrams")
		var c convoy
		for _, d := range datagrams {
			c.add(d)
		}
		for _, train := range c.trains {
			for d := range train.Segments() {
				require.True(t, bytes.Equal(datagrams[0], d))
				datagrams = datagrams[1:]
			}
		}
		require.Empty(t, datagrams)
	})
}
