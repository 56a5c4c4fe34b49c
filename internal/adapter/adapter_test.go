// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

func wrap(b []byte) []byte { return append(bundle.AppendWrapper(nil, int64(len(b))), b...) }

func TestFramingsLayBundlesOutAsTheirPeersNeed(t *testing.T) {
	for name, tc := range map[string]struct {
		adjust  func(*adapter.Peer)
		service uint64
		blocks  func(a, b []byte) [][]byte
	}{
		"capsules":     {func(*adapter.Peer) {}, sda.ServiceID, func(a, b []byte) [][]byte { return [][]byte{slices.Concat([]byte{1}, a, []byte{1}, b)} }},
		"back to back": {func(p *adapter.Peer) { p.Aggregation.Bare = true }, 1, func(a, b []byte) [][]byte { return [][]byte{slices.Concat(a, b)} }},
		"one a block":  {func(p *adapter.Peer) { p.Aggregation = sda.Settings{Bare: true, Size: 1} }, 1, func(a, b []byte) [][]byte { return [][]byte{a, b} }},
		"wrapped": {
			func(p *adapter.Peer) { p.Aggregation.Bare, p.Wrapped, p.Service = true, true, 5 }, 5,
			func(a, b []byte) [][]byte { return [][]byte{slices.Concat(wrap(a), wrap(b))} },
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, func(sender, receiver *sim.Node) {
				tc.adjust(&sender.Topology.Peers[0])
				receiver.Topology.Peers[0].Service = sender.Topology.Peers[0].Service // its framing does not matter
			})
			a, b := r.bundle(10), r.bundle(2000)
			first, second := r.send(a), r.send(b)
			r.runFor(time.Minute)

			var blocks [][]byte
			for _, sent := range r.blocks {
				require.Equal(t, tc.service, sent.service)
				blocks = append(blocks, sent.bytes)
			}
			require.Equal(t, tc.blocks(a, b), blocks)
			require.Equal(t, []uint64{1, 2}, r.sequences())
			require.Equal(t, map[uint64]error{first: nil, second: nil}, r.outcomes)
		})
	}
}

func TestALargeBundleHasABlockOfItsOwn(t *testing.T) {
	r := newRig(t, nil)
	r.send(r.bundle(10))
	large := r.bundle(20_000)
	r.send(large)
	r.send(r.bundle(10))
	r.runFor(time.Minute)
	require.Len(t, r.blocks, 3)
	require.Equal(t, append([]byte{1}, large...), r.blocks[1].bytes)
	require.Equal(t, []uint64{1, 2, 3}, r.sequences())
}

func TestAnAgentMayKeepTheBytesOfAReleasedBundle(t *testing.T) {
	r := newRig(t, nil)
	for range 2 { // the second would take over the memory of the first
		r.send(r.bundle(20_000))
		r.runFor(5 * time.Second)
	}
	require.Len(t, r.arrivals, 2)
	require.NoError(t, r.arrivals[0].Verify())
}

func TestALoneBundleWaitsOnlyForTheAggregationTimeOrAFlush(t *testing.T) {
	r := newRig(t, nil)
	r.send(r.bundle(10))
	r.runFor(time.Minute)
	flushed := r.parcel(r.bundle(10))
	flushed.Flush = true
	r.submit(flushed)
	r.runFor(time.Minute)
	require.Equal(t, []time.Duration{100 * time.Millisecond, time.Minute}, []time.Duration{r.blocks[0].at, r.blocks[1].at})
}

func TestAnUrgentBundleOvertakesTheBacklog(t *testing.T) {
	r := newRig(t, nil)
	for range 5 {
		r.send(r.bundle(1_000_000))
	}
	r.runFor(500 * time.Millisecond)
	urgent := r.parcel(r.bundle(10))
	urgent.Urgent = true
	r.submit(urgent)
	r.runFor(time.Minute)
	require.Equal(t, []uint64{6, 1, 2, 3, 4, 5}, r.sequences())
	require.InDelta(t, 1.5, r.arrivals[0].at.Seconds(), 0.002)
}

func TestBundlesWaitForTheirContactAndAgeMeanwhile(t *testing.T) {
	r := newRig(t, nil)
	r.hold(false)
	r.send(r.newBundle(10, time.Hour, bundle.Options{Age: 5 * time.Second}))
	shortLived := r.send(r.newBundle(10, time.Minute, bundle.Options{}))
	r.runFor(10 * time.Minute)
	require.Empty(t, r.blocks)
	require.Equal(t, map[uint64]error{shortLived: convergence.ErrExpired}, r.outcomes)

	r.hold(true)
	r.runFor(time.Minute)
	require.Equal(t, 10*time.Minute, r.blocks[0].at, "they have waited long enough for others")
	require.Equal(t, []uint64{1}, r.sequences())
	age, _ := r.arrivals[0].Age()
	require.Equal(t, 5*time.Second+10*time.Minute+time.Second, age, "its age, its wait and the light time")
}

func TestBundlesOfACancelledSessionAreRetriedUntilTheyExpire(t *testing.T) {
	r := newRig(t, func(_, receiver *sim.Node) { receiver.Config.Limits.BlockSize = 5000 })
	refused := r.send(r.newBundle(20_000, 10*time.Minute, bundle.Options{}))
	r.runFor(time.Minute)
	small := r.send(r.bundle(10))
	r.runFor(2 * time.Second)
	require.Equal(t, []uint64{2}, r.sequences(), "a refused bundle holds no other back")
	require.Contains(t, r.sender.Machine.Report().Peers[0].LastCancel, "SYS_CNCLD")

	r.runFor(time.Hour)
	require.Equal(t, map[uint64]error{small: nil, refused: convergence.ErrExpired}, r.outcomes)
	require.InDelta(t, 15, len(r.blocks), 1, "the pauses double up to about a minute")
}

func TestAnOperatorCanRetryOrDiscardASession(t *testing.T) {
	for _, discard := range []bool{false, true} {
		r := newRig(t, nil)
		id := r.send(r.bundle(1_000_000))
		r.runFor(500 * time.Millisecond)
		require.NoError(t, r.sender.Machine.Cancel(r.Now, r.blocks[0].session, discard))
		r.sender.Wake()
		r.runFor(time.Minute)
		require.Contains(t, r.outcomes, id)
		require.Equal(t, discard, r.outcomes[id] != nil)
		require.Equal(t, discard, len(r.arrivals) == 0)
	}
}

func TestSubmissionsPastALimitAreRefused(t *testing.T) {
	r := newRig(t, func(sender, _ *sim.Node) { sender.Config.Limits = engine.Limits{BlockSize: 50_000, SendBytes: 60_000} })
	admit := func(p convergence.Parcel) error { return r.sender.Machine.Admit([]convergence.Parcel{p}) }
	require.ErrorIs(t, admit(r.parcel(r.bundle(50_000))), engine.ErrTooLarge)
	stray := r.parcel(r.bundle(10))
	stray.Peer = 9
	require.ErrorIs(t, admit(stray), engine.ErrUnknownPeer)

	r.send(r.bundle(40_000))
	next := r.parcel(r.bundle(40_000))
	require.ErrorIs(t, admit(next), engine.ErrBusy)
	r.runFor(time.Second)
	require.ErrorIs(t, admit(next), engine.ErrBusy, "a block counts until it is acknowledged")
	r.runFor(time.Minute)
	require.NoError(t, admit(next))
}

func TestBadBundlesDoNotTakeTheGoodOnesOfTheirBlock(t *testing.T) {
	r := newRig(t, nil)
	first, corrupt, third := r.bundle(10), r.bundle(10), r.bundle(10)
	corrupt[len(corrupt)-8]++
	r.inject(segment.RedEndOfBlock, 1, 0, slices.Concat(first, corrupt, wrap(third), []byte("junk")))
	require.Equal(t, []uint64{1, 3}, r.sequences())
	require.Len(t, r.invalid, 2)
	require.ErrorIs(t, r.invalid[0], bundle.ErrMalformed)
	require.ErrorIs(t, r.invalid[1], sda.ErrUndelimited)
	require.EqualValues(t, 2, r.receiver.Machine.Report().Invalid)
	require.Zero(t, r.receiver.Machine.Report().InboxBlocks)
}

func TestOnlyAWholeGreenBlockIsDelivered(t *testing.T) {
	for _, refuse := range []bool{false, true} {
		r := newRig(t, func(_, receiver *sim.Node) { receiver.Config.RefuseGreen = refuse })
		whole, holed := r.bundle(100), r.bundle(100)
		r.inject(segment.GreenEndOfBlock, 1, 50, whole[50:])
		r.inject(segment.Green, 1, 0, whole[:60])
		r.inject(segment.Green, 2, 0, holed[:40])
		r.inject(segment.GreenEndOfBlock, 2, 50, holed[50:])
		require.Equal(t, map[bool][]uint64{false: {1}}[refuse], r.sequences())
		require.Empty(t, r.invalid)
	}
}

func TestBundlesOutlastTheRemovalOfTheirPeer(t *testing.T) {
	r := newRig(t, nil)
	r.send(r.bundle(1_000_000))
	r.send(r.bundle(1_000_000))
	r.runFor(500 * time.Millisecond)
	require.NoError(t, r.sender.Machine.SetTopology(r.Now, adapter.Topology{}))
	r.runFor(time.Minute)
	require.Equal(t, 1, r.sender.Machine.Report().Strays)

	require.NoError(t, r.sender.Machine.SetTopology(r.Now, r.sender.Topology))
	r.sender.Wake()
	r.runFor(time.Minute)
	require.Equal(t, []uint64{1, 2}, r.sequences())
	require.Len(t, r.blocks, 2, "the open session went on")
}

func TestABundleBeingPackedStillExpiresWhenItsPeerIsRemoved(t *testing.T) {
	r := newRig(t, nil)
	id := r.send(r.newBundle(10, time.Minute, bundle.Options{}))
	r.runFor(time.Millisecond)
	require.NoError(t, r.sender.Machine.SetTopology(r.Now, adapter.Topology{}))
	r.sender.Wake()
	r.runFor(time.Hour)
	require.Equal(t, map[uint64]error{id: convergence.ErrExpired}, r.outcomes)
}
