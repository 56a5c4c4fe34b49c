// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

// lopsided has A send at 1 Mbit/s, and B at a thousandth of that. A is told of a return rate.
func lopsided(t *testing.T, told int64) *enginetest.Rig {
	var o options
	o.A = func(c *engine.Config) { c.Peers[0].Rate, c.Peers[0].InboundRate = 1e6, told }
	o.B = func(c *engine.Config) { c.Peers[0].Rate, c.Peers[0].InboundRate = 1e3, 1e6 }
	return enginetest.New(t, o)
}

func sendMany(n *enginetest.Node, blocks, size int) {
	for range blocks {
		n.Send(size, 0)
	}
}

func timeouts(r *enginetest.Rig) uint64 {
	return r.A.Peer().Counters.Timeouts + r.B.Peer().Counters.Timeouts
}

func TestNoRetryWhileTheAnswerIsInThePeersQueue(t *testing.T) {
	for name, told := range map[string]int64{"the rate is known": 1e3, "it is not": 1e6} {
		r := lopsided(t, told)
		sendMany(r.A, 1000, 50) // two minutes of reports
		r.Run(time.Minute)
		assert.InEpsilon(t, 1e3, r.A.Peer().ReturnRate, 0.05, name)
		r.Finish()
		assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1000, name)
		assert.Zero(t, timeouts(r), name)
	}
}

func TestNoRetryOfReportsOrCancelsWhileTheirAcknowledgementsQueue(t *testing.T) {
	r := lopsided(t, 1e3)
	for range 300 {
		r.B.Send(10, 0)
	}
	r.A.Transmits(false)
	r.Run(time.Minute)
	r.A.Transmits(true) // 300 reports at once
	var cancelled []engine.SessionID
	for range 300 {
		cancelled = append(cancelled, r.A.Send(10, 0))
	}
	r.Run(second)
	for _, id := range cancelled {
		r.A.Cancel(id)
	}
	r.Finish()
	assert.EqualValues(t, 300, r.A.Peer().Counters.Received.CancelAcks)
	assert.Zero(t, timeouts(r))
}

func TestALostAnswerIsFoundWhileTheQueueIsLong(t *testing.T) {
	r := lopsided(t, 1e3)
	r.LoseNth(r.A, 100)
	sendMany(r.A, 1000, 50)
	r.Run(30 * second)
	assert.EqualValues(t, 1, timeouts(r), "the answers to later checkpoints give it away")
	r.Finish()
	assert.EqualValues(t, 1, timeouts(r))
}

func TestQueuedAnswersWaitForTheNextReturnContact(t *testing.T) {
	r := lopsided(t, 1e6)
	r.B.Transmits(false)
	sendMany(r.A, 1000, 50)
	for range 8 {
		r.Run(time.Hour)
		until := r.Now().Add(20 * second)
		r.A.Cue(engine.Cue{Direction: engine.Inbound, Up: true, Rate: 1e3})
		r.B.Cue(engine.Cue{Direction: engine.Outbound, Up: true, Until: until})
		r.Run(20 * second)
		r.B.Transmits(false)
	}
	r.Run(time.Minute)
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1000)
	assert.Zero(t, timeouts(r))
}

func TestReportsDoNotStarveUrgentData(t *testing.T) {
	r := lopsided(t, 1e3)
	sendMany(r.A, 1000, 50)
	r.Run(10 * second)
	lost := false
	r.Lose = func(s sent) bool { // and its retry is as urgent
		first := !lost && s.From == r.B && s.Type.IsData()
		lost = lost || first
		return first
	}
	r.B.Transmit(engine.Request{Service: service, Data: engine.NewData(enginetest.Pattern(0, 50)), Urgent: true})
	r.Finish()
	assert.Less(t, r.A.Given(engine.RedPartReceived)[0].At, 17*second)
}

func TestUrgentDataDoesNotStarveReports(t *testing.T) {
	r := lopsided(t, 1e3)
	r.B.Transmit(engine.Request{Service: service, Data: engine.NewData(enginetest.Pattern(0, 50_000)), Urgent: true})
	sendMany(r.A, 100, 50) // 12 s of reports
	r.Run(30 * second)
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 100)
}

func TestOvertakenBlockIsNotReaped(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 8000}})
	r.A.Send(10_000, 0)
	r.Run(second)
	r.A.Transmit(engine.Request{Service: service, Data: engine.NewData(enginetest.Pattern(0, 1_500_000)), Urgent: true})
	r.Finish()
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 2)
	assert.Zero(t, r.A.Peer().Counters.RetransmittedBytes)
}

func TestStalledSenderIsToldOfAllThatIsMissing(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("red 10-20", "EOB 30-40 cp=1")
	r.Run(second)
	r.Skip()
	r.B.Inject("EOB 30-40 cp=2") // the first report is still being retried
	r.Run(second)
	r.B.Inject("RA rs=1", "RA rs=2", "EOB 30-40 cp=3")
	r.Run(second)
	r.Expect(`
		1.000 B> RS rs=2 cp=2 scope=30-40 30-40
		2.010 B> RS rs=3 cp=3 scope=0-40 10-20 30-40
	`)
}

func TestClaimsThatOnlyAddUpAreConfirmed(t *testing.T) {
	const first, second = "RS rs=1 cp=1 scope=0-50 0-50", "RS rs=2 cp=2 scope=50-100 50-100"
	begin := func(t *testing.T) *enginetest.Rig {
		r := enginetest.New(t, options{Peer: engine.Peer{CheckpointEvery: 50, ConfirmWhole: true}, Apart: true})
		r.A.Send(100, 0)
		r.Run(time.Second)
		r.Skip()
		r.A.Inject(first, second)
		r.Run(time.Second)
		r.Expect(`
			1.000 A> RA rs=1
			1.000 A> RA rs=2
			1.000 A> EOB 50-100 cp=3
		`)
		return r
	}
	t.Run("the receiver has restarted", func(t *testing.T) {
		r := begin(t)
		r.A.Inject("RS rs=3 cp=3 scope=0-100 50-100")
		r.Run(time.Second)
		r.Expect(`
			2.000 A> RA rs=3
			2.010 A> CP 0-50 cp=4 rs=3
		`)
	})
	t.Run("it has closed the session, as RFC 5326 lets it", func(t *testing.T) {
		r := begin(t)
		r.Run(time.Minute)
		require.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
		r.A.Send(100, 0)
		r.Run(time.Second)
		r.A.Inject("RS #2 rs=1 cp=1 scope=0-50 0-50", "RS #2 rs=2 cp=2 scope=50-100 50-100")
		r.Run(0)
		assert.Len(t, r.A.Given(engine.TransmissionCompleted), 2, "such a peer is asked only once")
	})
}

func TestRepairsKeepTheirBoundaries(t *testing.T) {
	for seed := range uint64(10) {
		peer := engine.Peer{Rate: 80_000, SegmentSize: 300, CheckpointEvery: int64(seed%2) * 1000, Repeat: engine.RepeatAll}
		r := enginetest.New(t, options{Peer: peer, Seed: seed})
		r.LoseShare(0.3)
		r.A.Send(40_000, 0)
		for range 20 { // the end of each contact cuts a segment short
			r.A.Cue(engine.Cue{Direction: engine.Outbound, Up: true, Until: r.Now().Add(777 * time.Millisecond)})
			r.Run(second)
		}
		r.A.Transmits(true)
		r.Finish()
		require.Len(t, r.B.Given(engine.RedPartReceived), 1)
		require.NotZero(t, r.A.Peer().Counters.RetransmittedBytes)
		ends, reached := map[uint64]uint64{}, uint64(0)
		for _, s := range slices.DeleteFunc(r.A.Sent, func(s sent) bool { return !s.Type.IsData() }) {
			if s.Offset == reached {
				ends[s.Offset], reached = s.End(), s.End()
			}
			require.Equal(t, ends[s.Offset], s.End(), "seed %d: %v", seed, &s.Segment)
		}
	}
}

func TestSegmentsShrinkOnAPathThatDropsLargeOnes(t *testing.T) {
	const near = 10 * time.Millisecond
	for limit, want := range map[int]int{1250: 1200, 548: 512} {
		for _, peer := range []engine.Peer{{}, {Rate: 64e3, LightTime: near}, {Rate: 1e6, LightTime: near, Coding: true}} {
			peer.SegmentSize, peer.OutlastSilence, peer.Margin = 1400, true, 2*second
			r := enginetest.New(t, options{Peer: peer})
			r.Lose = func(s sent) bool { return len(s.Bytes) > limit }
			r.A.Send(20_000, 0)
			r.Finish()
			assert.Len(t, r.B.Given(engine.RedPartReceived), 1, "%+v", peer)
			assert.Empty(t, r.A.Given(engine.TransmissionCancelled))
			assert.Equal(t, want, r.A.Peer().SegmentSize)
		}
	}
}

func TestAnnouncedLengthIsRefusedAtOnce(t *testing.T) {
	for _, lose := range []int{0, 1} {
		peer := engine.Peer{Rate: 8000, AnnounceLength: true, OutlastSilence: true}
		r := enginetest.New(t, options{Peer: peer, B: func(c *engine.Config) { c.Limits.BlockSize = 900_000 }})
		r.LoseNth(r.A, lose)
		r.A.Send(1_000_000, 0)
		r.Finish()
		cancelled := r.A.Given(engine.TransmissionCancelled)[0]
		assert.Equal(t, segment.SystemCancelled, cancelled.Reason)
		assert.Less(t, cancelled.At, 3*second+time.Duration(lose)*70*second)
	}
}

func TestTimersMeasureElapsedTimeAndExpiryFollowsTheClock(t *testing.T) {
	for _, by := range []time.Duration{-time.Hour, 5 * time.Minute} {
		c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
		_, err := c.Transmit(start, engine.Request{Peer: 2, Data: zeros(1), Expiry: start.Add(5*time.Minute + 8*second)})
		require.NoError(t, err)
		poll(t, c, start)
		now := start.Add(second + by)
		c.ClockStepped(now, by)
		c.Advance(now)
		assert.Empty(t, poll(t, c, now))
		assert.Equal(t, 5*second, c.Deadline().Sub(now))
		c.Advance(now.Add(7 * second))
		assert.Equal(t, by < 0, len(c.Sessions(1)) == 1)
	}
}
