// SPDX-License-Identifier: GPL-3.0-or-later

package emulator_test

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
)

const ms = time.Millisecond

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// send sends count numbered datagrams of 125 bytes, one every gap.
func send(p *emulator.Path, count int, gap time.Duration) (fates []emulator.Fate) {
	datagram := make([]byte, 125)
	for i := range count {
		binary.BigEndian.PutUint32(datagram, uint32(i))
		fates = append(fates, p.Send(start.Add(time.Duration(i)*gap), datagram))
	}
	return fates
}

func drain(t *testing.T, p *emulator.Path) (numbers []int, times []time.Duration) {
	for at, ok := p.Next(); ok; at, ok = p.Next() {
		_, early := p.Receive(at.Add(-1))
		datagram, due := p.Receive(at)
		require.True(t, due && !early)
		numbers, times = append(numbers, int(binary.BigEndian.Uint32(datagram))), append(times, at.Sub(start))
	}
	p.Receive(start)
	c := p.Counters()
	require.Equal(t, c.Sent+c.Duplicated, c.Delivered+c.Lost+c.Overflowed+c.Blocked)
	require.Zero(t, p.Memory())
	return numbers, times
}

func TestRateDelayAndQueue(t *testing.T) {
	p := emulator.New(emulator.Conditions{Delay: time.Second, BitsPerSecond: 1e6, QueueLimit: 300}, 1)
	fates := send(p, 5, 0)
	require.Equal(t, emulator.Fate{Left: start.Add(2 * ms), Arrives: start.Add(1002 * ms)}, fates[1])
	require.True(t, fates[3].Lost)
	numbers, times := drain(t, p)
	require.Equal(t, []int{0, 1, 2}, numbers)
	require.Equal(t, []time.Duration{1001 * ms, 1002 * ms, 1003 * ms}, times)
	require.Equal(t, emulator.Counters{Sent: 5, SentBytes: 625, Delivered: 3, Overflowed: 2}, p.Counters())
}

func TestHighRatesLoseNoFractions(t *testing.T) {
	fates := send(emulator.New(emulator.Conditions{BitsPerSecond: 300e9}, 1), 3000, 0)
	require.InDelta(t, 10*time.Microsecond, fates[2999].Left.Sub(start), 1)
}

func TestLossAndBursts(t *testing.T) {
	for _, c := range []struct{ loss, burst, wantBurst float64 }{{0.1, 0, 1 / 0.9}, {0.1, 5, 5}, {0.9, 2, 9}} {
		p := emulator.New(emulator.Conditions{Loss: c.loss, Burst: c.burst}, 1)
		fates, runs := send(p, 50_000, ms), 0
		for i, fate := range fates {
			if fate.Lost && (i == 0 || !fates[i-1].Lost) {
				runs++
			}
		}
		lost := float64(p.Counters().Lost)
		require.InEpsilon(t, c.loss, lost/50_000, 0.1)
		require.InEpsilon(t, c.wantBurst, lost/float64(runs), 0.1)
	}
}

func TestJitterKeepsOrder(t *testing.T) {
	p := emulator.New(emulator.Conditions{Delay: 100 * ms, Jitter: 20 * ms}, 1)
	send(p, 1000, 5*ms)
	numbers, delays := drain(t, p)
	require.True(t, slices.IsSorted(numbers))
	for i := range delays {
		delays[i] -= time.Duration(i) * 5 * ms
	}
	require.InDelta(t, 101*ms, slices.Min(delays), float64(ms))
	require.InDelta(t, 119*ms, slices.Max(delays), float64(ms))
}

func TestReorderAndDuplicateFollowTheSeed(t *testing.T) {
	run := func(seed uint64) []int {
		p := emulator.New(emulator.Conditions{Reorder: 0.2, ReorderDelay: 5 * ms, Duplicate: 0.1}, seed)
		send(p, 5000, ms)
		require.InEpsilon(t, 1000, p.Counters().Reordered, 0.15)
		numbers, times := drain(t, p)
		require.InDelta(t, 5500, len(numbers), 75)
		for i, number := range numbers {
			require.LessOrEqual(t, times[i], time.Duration(number+5)*ms)
		}
		return numbers
	}
	first := run(1)
	require.False(t, slices.IsSorted(first))
	require.Equal(t, first, run(1))
	require.NotEqual(t, first, run(2))
}

func TestOutage(t *testing.T) {
	p := emulator.New(emulator.Conditions{Delay: time.Second, BitsPerSecond: 1e6}, 1)
	send(p, 100, 0)
	p.SetUp(false)
	p.DropQueued(start.Add(2 * ms))
	require.True(t, p.Send(start.Add(3*ms), make([]byte, 4)).Lost)
	p.SetUp(true)
	p.SetConditions(emulator.Conditions{Delay: 2 * time.Second})
	p.Send(start.Add(4*ms), make([]byte, 4))
	_, times := drain(t, p)
	require.Equal(t, []time.Duration{1001 * ms, 1002 * ms, 2004 * ms}, times)
	require.EqualValues(t, 99, p.Counters().Blocked)
}

func TestReceivedBytesOutliveSend(t *testing.T) {
	p := emulator.New(emulator.Conditions{}, 1)
	p.Send(start, []byte("first"))
	got, _ := p.Receive(start)
	p.Send(start, []byte("other"))
	require.Equal(t, "first", string(got))
}

func TestValidate(t *testing.T) {
	require.NoError(t, emulator.Conditions{Loss: 1, Burst: 3}.Validate())
	require.EqualError(t, emulator.Conditions{Delay: -ms, Loss: math.NaN(), Burst: -1}.Validate(),
		"delay -1ms is negative\nloss NaN is not between 0 and 1\nburst length -1 is not between 0 and 1e9")
}

// stream returns a step that sends one datagram, with a thousand on their way.
func stream() func() {
	p := emulator.New(emulator.Conditions{Delay: time.Second, Loss: 0.1, BitsPerSecond: 1e9}, 1)
	now, datagram := start, make([]byte, 1400)
	step := func() {
		now = now.Add(ms)
		p.Send(now, datagram)
		p.Receive(now)
	}
	for range 5000 {
		step()
	}
	return step
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	require.Zero(t, testing.AllocsPerRun(1000, stream()))
}

func BenchmarkPath(b *testing.B) {
	for step := stream(); b.Loop(); {
		step()
	}
}
