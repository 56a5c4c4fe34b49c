// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"bytes"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

func requireSame(t *testing.T, want, got [][]byte) {
	t.Helper()
	require.True(t, slices.EqualFunc(want, got, bytes.Equal), "%d bundles were sent, and %d others came", len(want), len(got))
}

func TestBundlesGoBothWaysAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		b.medium = nil
		out, back := random(1, 3<<20, 600, 1<<20), random(2<<20+1, 70_000, 5)
		a.start().send(out...)
		b.start().send(back...)
		requireSame(t, out, b.take())
		requireSame(t, back, a.take())
		require.Len(t, a.outcomes, len(out))
		require.Zero(t, a.layerStatus().QueuedBytes+b.layerStatus().QueuedBytes)
	})
}

func TestReconnectionBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		b.listens.down = true
		start := time.Now()
		a.start().send(random(9)...)
		time.Sleep(70 * time.Second)
		require.Equal(t, "connection refused", a.status().LastFailure)
		b.start().listens.with(func() { b.listens.down = false })
		time.Sleep(30 * time.Second)
		requireSame(t, random(9), b.take())
		b.listens.with(func() { require.NoError(t, b.listens.last.Close()) })
		time.Sleep(time.Minute)
		var seconds []int
		b.listens.with(func() {
			for _, at := range b.listens.attempts {
				seconds = append(seconds, int(at.Sub(start).Seconds()))
			}
		})
		require.Equal(t, []int{0, 1, 3, 7, 15, 31, 61, 91, 101}, seconds)
	})
}

func TestAPeerThatConnectsEndsTheBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		b.listens.down, b.dials, b.peer().Address = true, a.listens, "one:4556"
		a.start().send(random(9)...)
		time.Sleep(65 * time.Second)
		b.listens.with(func() { b.listens.down = false })
		requireSame(t, random(9), b.start().take())
	})
}

func TestAFullReceiverPushesBack(t *testing.T) {
	payloads := random(40_000, 40_000, 40_000)
	inVirtualTime(t, "limit", func(t *testing.T) {
		a, b := newPair(t)
		b.capacity.Receive = 100_000
		b.start()
		a.start().send(payloads...)
		time.Sleep(10 * time.Minute)
		require.ErrorContains(t, b.status().Paused, "max_receive_bytes")
		require.Equal(t, 1, a.status().Queued)

		b.send(random(7)...)
		require.Len(t, a.take(), 1)
		require.Zero(t, b.status().Queued, "a node that holds its peer back still hears its acknowledgements")
		first := b.take()
		time.Sleep(time.Minute)
		requireSame(t, payloads, append(first, b.take()...))
		require.EqualValues(t, 1, a.status().Sessions)
	})
	inVirtualTime(t, "disk", func(t *testing.T) {
		a, b := newPair(t)
		b.medium.SetRoom(1000)
		b.start()
		a.start().send(payloads...)
		time.Sleep(10 * time.Minute)
		require.ErrorContains(t, b.status().Paused, "no space left")
		b.medium.SetRoom(1 << 30)
		time.Sleep(time.Minute)
		requireSame(t, payloads, b.take())
	})
}

func TestContactsAndTheirRates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		at := func(seconds time.Duration) time.Time { return time.Now().Add(seconds * time.Second) }
		a.topology.Timetable = linkcue.Timetable{2: {Outbound: linkcue.Timeline{Contacts: []linkcue.Contact{
			{Start: at(10), End: at(20), Rate: 80_000}, {Start: at(100), End: at(200), Rate: 800_000},
		}}}}
		b.start()
		a.start().send(random(150_000, 3)...)
		time.Sleep(9 * time.Second)
		require.Zero(t, b.status().Sessions)
		time.Sleep(90 * time.Second)
		require.EqualValues(t, 100_000, b.status().Received.Bytes)
		a.do(func(now time.Time) {
			outlook := a.layer.Outlook(now, 2)
			require.True(t, outlook.Closed && !outlook.Away)
			require.Equal(t, time.Second, outlook.Resumes.Sub(now))
		})
		a.hand(convergence.Parcel{Bundle: rope.Of([]byte("urgent")), Expiry: at(60), Urgent: true})
		time.Sleep(1600 * time.Millisecond)
		requireSame(t, slices.Insert(random(150_000, 3), 1, []byte("urgent")), b.take())
		require.EqualValues(t, 150_009, b.status().Received.Bytes, "the transfer went on where it had paused")
	})
}
