// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// pace drives a core until a time, waking up to late after each deadline. It
// returns the bytes sent, and when a link of the given rate is done with them.
func pace(c *engine.Core, rate int64, until time.Time, late time.Duration) (total int, done time.Time) {
	random := rand.New(rand.NewPCG(1, 2))
	for now := start; !now.IsZero() && now.Before(until); {
		c.Advance(now)
		for c.Ready(nil) {
			for _, train := range c.Poll(now, nil) {
				if total += len(train.Bytes); done.Before(now) {
					done = now
				}
				done = done.Add(time.Duration(float64(len(train.Bytes)) * 8e9 / float64(rate)))
			}
		}
		if now = c.Deadline(); !now.IsZero() {
			now = now.Add(time.Duration(random.Int64N(int64(late) + 1)))
		}
	}
	return total, done
}

func TestPacingHoldsTheRate(t *testing.T) {
	for _, rate := range []int64{100, 9600, 1e6, 100e6, 1e9, 10e9} {
		for _, late := range []time.Duration{0, 3 * time.Millisecond} {
			t.Run(fmt.Sprint(rate, " bit/s, late by ", late), func(t *testing.T) {
				period := max(200*time.Millisecond, time.Duration(500*1400*8e9/rate))
				c := newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2, Rate: rate}}})
				transmit(t, c, 2, zeros(1<<29))
				total, _ := pace(c, rate, start.Add(period), late)
				assert.InEpsilon(t, float64(rate), float64(total)*8/period.Seconds(), 0.02)
			})
		}
	}
}

func TestLastSegmentFitsItsContact(t *testing.T) {
	for _, c := range []struct {
		rate         int64
		length, late time.Duration
		share        float64 // of the contact that must be used
	}{
		{100, 300 * second, 0, 0.99},
		{100, 30 * second, 0, 0.99}, // shorter than one segment
		{1e6, second, 0, 0.99},
		{100e6, second, 10 * time.Millisecond, 0.97},
	} {
		core := newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2}}})
		end := start.Add(c.length)
		require.NoError(t, core.Cue(start, engine.Cue{Peer: 2, Up: true, Rate: c.rate, Until: end}))
		transmit(t, core, 2, zeros(1<<29))
		total, done := pace(core, c.rate, end.Add(time.Hour), c.late)
		assert.LessOrEqual(t, done.Sub(end), time.Duration(0), "%+v", c)
		assert.Greater(t, float64(total)*8/float64(c.rate), c.share*c.length.Seconds(), "%+v", c)
	}
}

func TestNothingLeavesAtTheEndOfAnUnpacedContact(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
	require.NoError(t, c.Cue(start, engine.Cue{Peer: 2, Up: true, Until: start.Add(second)}))
	transmit(t, c, 2, zeros(10))
	assert.Empty(t, poll(t, c, start.Add(second)))
}

func TestIdleTimeIsNotMadeUpAndAClockPutBackIsNotWaitedFor(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2, Rate: 11_096_000}}}) // a segment of 1387 bytes takes 1 ms
	transmit(t, c, 2, zeros(10))
	poll(t, c, start)
	transmit(t, c, 2, zeros(1<<20))
	assert.Len(t, poll(t, c, start.Add(second)), 1)
	back := start.Add(-time.Hour)
	c.Advance(back)
	poll(t, c, back)
	assert.Equal(t, time.Millisecond, c.Deadline().Sub(back))
}

func TestControlGoesFirstAndNoPeerStarves(t *testing.T) {
	const peers, rounds = 50, 100
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(peers)})
	for id := range uint64(peers) {
		transmit(t, c, id+2, zeros(1<<24))
	}
	shares := map[uint64]int{}
	for round := range uint64(rounds) {
		cancel := segment.Segment{Type: segment.CancelBySender, Session: engine.SessionID{Originator: 2 + round*7%peers, Number: round}}
		c.Receive(start, link.Train{Bytes: cancel.Append(nil)})
		trains := c.Poll(start, nil)
		var first segment.Segment
		_, err := first.Parse(trains[0].Bytes)
		require.NoError(t, err)
		require.Equal(t, segment.CancelAckToSender, first.Type)
		for _, train := range trains {
			shares[train.Peer] += len(train.Bytes)
		}
	}
	require.Len(t, shares, peers)
	for _, share := range shares {
		assert.InEpsilon(t, rounds*256<<10/peers, share, 0.05)
	}
}

func TestFloodOfControlLeavesRoomForOtherPeers(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(2)})
	transmit(t, c, 3, zeros(10))
	cancel := segment.Segment{Type: segment.CancelBySender, Session: engine.SessionID{Originator: 2, Number: 1 << 40}}
	for encoded, i := cancel.Append(nil), 0; i < 300_000; i++ {
		c.Receive(start, link.Train{Bytes: encoded})
	}
	assert.Positive(t, c.Status().Drops["reply_queue_full"])
	c.Poll(start, nil)
	c.Poll(start, nil)
	status, _ := c.Peer(3)
	assert.Zero(t, status.UnsentBytes)
}

func TestSessionsFillALinkWithAFortyMinuteRoundTrip(t *testing.T) {
	const rate, blocks, size = 8000, 3000, 1000
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: rate, LightTime: 20 * time.Minute, SegmentSize: 1400}})
	for range blocks {
		r.A.Send(size, 0)
	}
	r.Run(50 * time.Minute)
	counters := r.A.Peer().Counters
	assert.InEpsilon(t, rate, float64(counters.Sent.Bytes)*8/r.Elapsed().Seconds(), 0.001)
	r.Finish()
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), blocks)
	assert.Zero(t, r.A.Peer().Counters.Timeouts+r.B.Peer().Counters.Timeouts)
}

func TestWindowOpensWithAnyAnswerOrTimeout(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Window: 100, CheckpointEvery: 50, EarlyRetries: -1}, Apart: true})
	r.A.Send(400, 0)
	r.Run(second)
	r.A.Inject("RS rs=1 cp=2 scope=50-100 50-100")
	r.Run(3 * second)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> CP 0-50 cp=1
		0.000 A> CP 50-100 cp=2
		1.000 A> RA rs=1
		1.000 A> CP 100-150 cp=3
		1.000 A> CP 150-200 cp=4
		3.000 A> CP 0-50 cp=1
		4.000 A> CP 150-200 cp=4
		4.000 A> CP 100-150 cp=3
	`)
}

func TestLinkWithoutRateOrLightTimeHasAWindow(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2, Rate: engine.Unlimited}}})
	transmit(t, c, 2, zeros(4<<20))
	poll(t, c, start)
	status, _ := c.Peer(2)
	assert.EqualValues(t, 3<<20, status.Counters.Sent.RedBytes)
	require.NoError(t, c.Cue(start, engine.Cue{Peer: 2, Direction: engine.Inbound})) // no answer can open it now
	poll(t, c, start)
	status, _ = c.Peer(2)
	assert.Zero(t, status.UnsentBytes)
}

func TestRepeatSavesRoundTrips(t *testing.T) {
	for name, c := range map[string]struct {
		repeat engine.Repeat
		lose   func(sent) bool // the first such segment
	}{
		"checkpoint": {engine.RepeatCheckpoints, func(s sent) bool { return s.Type.IsCheckpoint() }},
		"report":     {engine.RepeatReports, func(s sent) bool { return s.Type == segment.Report }},
		"repair":     {engine.RepeatRepairs, func(s sent) bool { return s.Type == segment.Red && s.At > 0 }},
	} {
		completion := func(repeat engine.Repeat) time.Duration {
			r, lost := enginetest.New(t, options{Peer: engine.Peer{Repeat: repeat}}), false
			r.Lose = func(s sent) bool {
				first := !lost && c.lose(s)
				lost = lost || first
				return first || s.At == 0 && s.Offset < 100
			}
			r.A.Send(300, 0)
			r.Finish()
			return r.A.Given(engine.TransmissionCompleted)[0].At
		}
		assert.Less(t, completion(c.repeat), 4200*time.Millisecond, name)
		assert.Greater(t, completion(0), 6*second, name)
	}
}

func TestCopiesTakeOnlyIdleTimeAndFadeOnACleanLink(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 80_000, Repeat: engine.RepeatAll}})
	r.A.Send(50, 0)
	r.A.Send(30_000, 0)
	r.Run(3 * second)
	assert.Zero(t, r.A.Peer().Counters.Copies)
	r.Finish()
	assert.EqualValues(t, 4, r.A.Peer().Counters.Copies)
	r.A.Send(50, 0)
	r.Finish()
	assert.EqualValues(t, 4+1, r.A.Peer().Counters.Copies)
}
