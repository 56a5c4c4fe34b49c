// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

const day = 24 * time.Hour

func outlasting(t *testing.T, o options) *enginetest.Rig {
	o.Peer.OutlastSilence, o.Peer.Rate = true, 80_000
	o.Limits.CheckpointRetries, o.Limits.ReportRetries, o.Limits.CancelRetries = 2, 2, 2
	return enginetest.New(t, o)
}

func sentBytes(n *enginetest.Node) uint64 { return n.Peer().Counters.Sent.Bytes }

func TestSilenceIsAnOutage(t *testing.T) {
	for _, lost := range []string{"AB", "A", "B"} {
		t.Run("nothing from "+lost, func(t *testing.T) {
			r := outlasting(t, options{Durable: true})
			sendMany(r.A, 30, 10_000)
			sendMany(r.B, 30, 10_000)
			r.Run(5500 * time.Millisecond)
			r.Block(map[string][]*enginetest.Node{"AB": {r.A, r.B}, "A": {r.A}, "B": {r.B}}[lost]...)
			r.Run(time.Minute)
			before := [2]uint64{sentBytes(r.A), sentBytes(r.B)}
			r.Run(time.Hour)
			for i, n := range []*enginetest.Node{r.A, r.B} {
				assert.WithinDuration(t, start.Add(9*second), n.Peer().SilentSince, 4*second)
				assert.Less(t, sentBytes(n)-before[i], uint64(3600*10_000/1000), "a thousandth of the rate")
			}
			r.A.Restart()
			r.Run(day / 4)
			r.Block()
			r.Run(25 * second)
			assert.Zero(t, r.A.Peer().SilentSince)
			assert.Zero(t, r.B.Peer().SilentSince)
			r.Finish()
			for _, n := range []*enginetest.Node{r.A, r.B} {
				assert.Len(t, n.Given(engine.RedPartReceived), 30)
				assert.Len(t, n.Given(engine.TransmissionCompleted), 30)
				assert.Empty(t, n.Given(engine.ReceptionCancelled))
			}
		})
	}
}

func TestSilentPeerIsSentOneOverdueSegmentAtATime(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 100e6, OutlastSilence: true}, Apart: true})
	r.A.Send(10, 0)
	r.Run(10 * second)
	before := r.A.Peer()
	require.NotZero(t, before.SilentSince)
	r.Run(3 * time.Minute)
	assert.InDelta(t, 4, r.A.Peer().Counters.Timeouts-before.Counters.Timeouts, 1)
}

func TestLongBlockNoticesASilenceAndKeepsItsProgress(t *testing.T) {
	const size = 3_000_000 // five minutes
	r := outlasting(t, options{Peer: engine.Peer{SegmentSize: 1400}})
	r.A.Send(size, 0)
	r.Run(100 * second)
	r.Block(r.A, r.B)
	r.Run(3 * day)
	assert.NotZero(t, r.B.Peer().SilentSince, "the receiver asks too")
	before := sentBytes(r.A)
	r.Block()
	r.Finish()
	assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
	assert.Less(t, sentBytes(r.A)-before, uint64(size*0.7))
}

func TestPeerThatAnswersNoPingIsFoundAgain(t *testing.T) {
	r := outlasting(t, options{})
	r.Block(r.A)
	sendMany(r.A, 100, 1000)
	r.Run(time.Hour)
	r.Lose = func(s sent) bool { return s.Type == segment.CancelBySender }
	r.Run(70 * second)
	assert.NotEmpty(t, r.A.Given(engine.TransmissionCompleted))
	r.Finish()
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 100)
}

func TestRetriesRunOutWhileThePeerAnswersOtherThings(t *testing.T) {
	for _, lightTime := range []time.Duration{second, 4 * time.Hour} {
		r := outlasting(t, options{Peer: engine.Peer{LightTime: lightTime}})
		r.Lose = func(s sent) bool { return s.Type.IsData() }
		r.A.Send(10, 0)
		r.Finish()
		assert.Equal(t, segment.LimitExceeded, r.A.Given(engine.TransmissionCancelled)[0].Reason)
		assert.Zero(t, r.A.Peer().Counters.Events.Silences)
	}
}

func TestOneLostCheckpointCostsNoExtraRoundTrip(t *testing.T) {
	r := outlasting(t, options{Peer: engine.Peer{LightTime: 20 * time.Minute}})
	r.LoseNth(r.A, 1)
	r.A.Send(10, 0)
	r.Finish()
	assert.Less(t, r.B.Given(engine.RedPartReceived)[0].At, time.Hour+2*second)
}

func TestLostPassDoesNotCostTheNextOne(t *testing.T) {
	r := outlasting(t, options{Peer: engine.Peer{LightTime: 20 * time.Minute, SegmentSize: 1400, Coding: true}})
	r.Block(r.A)
	r.A.Send(10, 0)
	r.Run(3 * time.Hour)
	require.NotZero(t, r.A.Peer().SilentSince)
	r.A.Transmits(false)
	r.Run(time.Hour)
	r.LoseShare(0.05)
	sendMany(r.A, 100, 10_000)
	r.A.Transmits(true)
	r.Run(25 * time.Minute)
	assert.Len(t, r.B.Given(engine.RedPartReceived), 101)
	r.Run(time.Hour)
	assert.True(t, r.A.Peer().Coding)
}

func TestLostPassWhereContactsTakeTurns(t *testing.T) {
	r := outlasting(t, options{})
	r.B.Transmits(false)
	r.Block(r.A)
	sendMany(r.A, 600, 50)
	for range 2 {
		r.A.Transmits(true)
		r.Run(8 * time.Hour)
		r.A.Transmits(false)
		r.Block()
		r.B.Transmits(true)
		r.Run(time.Minute)
		r.B.Transmits(false)
		r.Run(16 * time.Hour)
	}
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 600)
	assert.Less(t, r.A.Peer().Counters.Events.Probes, uint64(10))
}

func TestDeadReceptionIsReapedOnlyOnceItsSenderHasAnswered(t *testing.T) {
	r := outlasting(t, options{})
	r.A.Send(100_000, 0)
	r.Run(2 * second)
	r.Block(r.A, r.B)
	r.A.Restart()
	r.Run(time.Hour)
	require.Empty(t, r.B.Given(engine.ReceptionCancelled))
	r.Block()
	r.Finish()
	assert.InDelta(t, time.Hour+3*time.Minute, r.B.Given(engine.ReceptionCancelled)[0].At, float64(2*time.Minute))
}

func TestPeerThatIsGoneForGoodIsLetGo(t *testing.T) {
	r := outlasting(t, options{Peer: engine.Peer{LightTime: 4 * time.Hour}, Apart: true})
	r.B.Inject("CP 10-20 cp=1", "red #2 0-10", "green #3 0-10", "red #3 10-20")
	r.Finish()
	assert.InDelta(t, 35*day, r.B.Given(engine.ReceptionCancelled)[2].At, float64(5*day))
}

func TestIdleTimersRunWhereContactsNeverOverlap(t *testing.T) {
	for _, outlast := range []bool{false, true} {
		r := enginetest.New(t, options{Peer: engine.Peer{Rate: 8000, OutlastSilence: outlast}})
		r.B.Transmits(false)
		r.A.Send(100_000, 0)
		r.Run(10 * second)
		r.A.Restart() // which leaves a dead reception
		r.B.Transmits(false)
		id := r.A.Send(150, 0)
		r.Run(10 * second)
		r.B.Cancel(id)
		r.A.Receive((&segment.Segment{ // and a stalled sender
			Type: segment.Report, Session: id, ReportSerial: 1, CheckpointSerial: r.A.Sent[len(r.A.Sent)-1].CheckpointSerial,
			Upper: 10, Claims: []segment.Claim{{Length: 10}},
		}).Append(nil))
		r.Lose = func(s sent) bool { return s.Type == segment.CancelByReceiver && s.Session == id }
		for turn := range 150 {
			r.A.Transmits(false)
			r.B.Transmits(false)
			[]*enginetest.Node{r.B, r.A}[turn%2].Transmits(true)
			r.Run(10 * time.Minute)
		}
		assert.Greater(t, r.A.Peer().Counters.Sent.Checkpoints, uint64(1), "the sender has asked again")
		assert.Zero(t, r.B.Peer().Receiving)
	}
}

func TestReceiverThatCancelledKeepsSayingSo(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 8000}, Limits: engine.Limits{CancelRetries: 1}})
	id := r.A.Send(1_000_000, 0)
	r.Run(5 * second)
	r.Block(r.B)
	r.B.Cancel(id)
	r.Run(time.Minute)
	r.Block()
	r.Finish()
	cancelled := r.A.Given(engine.TransmissionCancelled)[0]
	assert.Equal(t, segment.UserCancelled, cancelled.Reason)
	assert.Less(t, cancelled.At, 70*second)
}
