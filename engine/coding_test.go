// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"slices"
	"testing"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

// coded has only A configured for coding, which is enough.
func coded(t *testing.T, o options) *enginetest.Rig {
	o.Peer.SegmentSize, o.Peer.Rate, o.Peer.LightTime = 500, 400_000, 10*second
	configure := o.A
	o.A = func(c *engine.Config) {
		if c.Peers[0].Coding = true; configure != nil {
			configure(c)
		}
	}
	return enginetest.New(t, o)
}

func isParity(s sent) bool { return s.Type.IsData() && s.Service != service }

// loseData loses every nth data segment of A's first transmissions, checkpoints too.
func loseData(r *enginetest.Rig, n int) {
	r.Lose = func(s sent) bool { return s.From == r.A && s.Type.IsRed() && s.At < 10*second && len(r.A.Sent)%n == 0 }
}

func TestLostSegmentsOfManyBlocksAreRebuiltWithoutAsking(t *testing.T) {
	r := coded(t, options{})
	loseData(r, 7)
	sendMany(r.A, 100, 1000)
	r.Finish()
	delivered := r.B.Given(engine.RedPartReceived)
	require.Len(t, delivered, 100)
	assert.Less(t, delivered[99].At, 14*second)
	sender, receiver := r.A.Peer().Counters, r.B.Peer().Counters
	assert.Zero(t, sender.RetransmittedBytes+sender.Timeouts+receiver.Sent.ReportsWithGaps)
	assert.EqualValues(t, 1, sender.Coding.Groups)
	assert.EqualValues(t, 43, receiver.Coding.RebuiltSegments)
}

func TestRepairRemainsBehindParity(t *testing.T) {
	for name, parityLost := range map[string]bool{"there is too little": false, "it is all lost": true} {
		r := coded(t, options{})
		r.Lose = func(s sent) bool {
			return s.At < 10*second && (s.Type == segment.Red && len(r.A.Sent)%2 == 0 || parityLost && isParity(s))
		}
		r.A.Send(100_000, 0)
		r.Finish()
		assert.Less(t, r.B.Given(engine.RedPartReceived)[0].At, 37*second, name)
		assert.Zero(t, r.A.Peer().Counters.Timeouts, name)
		assert.EqualValues(t, 1, r.B.Peer().Counters.Coding.FailedGroups, name)
		assert.Greater(t, r.A.Peer().Loss, 0.2, name)
	}
}

func TestParityLeavesWithinTheContact(t *testing.T) {
	r := coded(t, options{})
	loseData(r, 10)
	r.A.Cue(engine.Cue{Direction: engine.Outbound, Up: true, Until: start.Add(3 * second)})
	sendMany(r.A, 300, 1000)
	r.Run(3 * second)
	r.A.Transmits(false)
	whole := len(r.A.Given(engine.InitialTransmissionCompleted))
	r.Run(time.Minute)
	assert.GreaterOrEqual(t, len(r.B.Given(engine.RedPartReceived)), whole-1)
	assert.InDelta(t, 3*50_000, r.A.Peer().Counters.Sent.Bytes, 1000)
}

func TestGreenDataIsRebuilt(t *testing.T) {
	r := coded(t, options{})
	r.Lose = func(sent) bool { return len(r.A.Sent)%10 == 0 }
	r.A.Send(0, 100_000)
	r.Finish()
	var received int
	for _, n := range r.B.Given(engine.GreenSegmentArrived) {
		received += len(n.Bytes)
	}
	assert.Equal(t, 100_000, received)
	assert.Empty(t, r.B.Sent)
}

func TestNothingUnverifiedIsDecoded(t *testing.T) {
	key, err := auth.NewKey(auth.HMACSHA1, nil, []byte("a key of twenty bytes"))
	require.NoError(t, err)
	for _, forged := range []bool{false, true} {
		r := coded(t, options{Peer: engine.Peer{Auth: auth.Policy{Send: []auth.Key{key}, Receive: []auth.Key{key}}}})
		loseData(r, 10)
		r.Wire = func(s sent) []byte {
			b := slices.Clone(s.Bytes)
			if forged && isParity(s) {
				b[len(b)/2]++
			}
			return b
		}
		r.A.Send(20_000, 0)
		r.Finish() // the rig checks the bytes
		assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
		assert.Equal(t, forged, r.B.Peer().Counters.Coding.RebuiltSegments == 0)
		assert.Equal(t, forged, r.B.Drops("authentication") > 0)
	}
}

func TestCodingSurvivesAPowerCutAtAnyStep(t *testing.T) {
	for cut := range 60 {
		r := coded(t, options{Durable: true, Seed: uint64(cut)})
		r.LoseShare(0.15)
		sendMany(r.A, 3, 2000)
		r.Run(enginetest.CommitTime)
		for range cut {
			r.Step()
		}
		[]*enginetest.Node{r.A, r.B}[cut%2].Restart()
		r.Finish()
		require.Len(t, r.B.Given(engine.RedPartReceived), 3)
		require.Len(t, r.A.Given(engine.TransmissionCompleted), 3)
	}
}

func TestPeerThatLacksCodingLosesNothing(t *testing.T) {
	for _, refuses := range []bool{true, false} {
		logger, log := test.NewNullLogger()
		r := coded(t, options{A: func(c *engine.Config) { c.Logger = logger }})
		r.Lose = func(s sent) bool { return !refuses && isParity(s) }
		r.Wire = func(s sent) []byte { // as an engine that knows no extension sees it
			s.Header = nil
			return s.Append(nil)
		}
		sendMany(r.A, 100, 1000)
		r.Run(time.Minute)
		assert.False(t, r.A.Peer().Coding)
		require.Len(t, log.Entries, 1)
		assert.Contains(t, log.LastEntry().Message, "lacks erasure coding")
		parity := r.A.Peer().Counters.Coding.ParityBytes
		r.A.Send(1000, 0)
		r.Finish()
		assert.Len(t, r.A.Given(engine.TransmissionCompleted), 101)
		assert.Equal(t, parity, r.A.Peer().Counters.Coding.ParityBytes)
	}
}

func TestTimersStartWhenAStationHasRadiatedTheParity(t *testing.T) {
	via := &station{}
	r := coded(t, options{Apart: true, A: func(c *engine.Config) { c.Peers[0].Link = via }})
	r.A.Core.Carrier(r.Now(), via, true, true)
	r.A.Send(100, 0)
	r.Run(second)
	count := uint64(len(r.A.Sent))
	r.A.Core.Radiated(r.Now(), via, count-1)
	r.Run(time.Minute)
	require.Len(t, r.A.Sent, int(count))
	r.A.Core.Radiated(r.Now(), via, count)
	r.Run(22 * second)
	assert.EqualValues(t, 1, r.A.Peer().Counters.Timeouts)
}

func TestCodingNeedsRoom(t *testing.T) {
	assert.ErrorContains(t, engine.Peer{Coding: true, SegmentSize: 150}.Validate(), "no room for coding")
	assert.NoError(t, engine.Peer{Coding: true, SegmentSize: 162}.Validate())
	assert.ErrorContains(t, engine.Peer{CodingLoss: 1}.Validate(), "below 100%")
}
