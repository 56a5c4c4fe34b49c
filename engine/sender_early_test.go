// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

const millisecond = time.Millisecond

// fastLink has a round trip of 2 ms, and a timeout of 4 s more.
var fastLink = engine.Peer{LightTime: millisecond, Margin: 2 * second, Window: 1 << 20}

// checkpointTimes returns when A sent the checkpoint of a session.
func checkpointTimes(r *enginetest.Rig, id engine.SessionID) (times []time.Duration) {
	for _, s := range r.A.Sent {
		if s.Session == id && s.Type.IsCheckpoint() {
			times = append(times, s.At)
		}
	}
	return times
}

func TestALaterAnswerCutsATimerShort(t *testing.T) {
	early, timedOut := []time.Duration{0, 22 * millisecond}, []time.Duration{0, 4002 * millisecond}
	for name, c := range map[string]struct {
		adjust     func(*engine.Peer)
		loseReport bool
		want       []time.Duration
	}{
		"a lost checkpoint": {func(*engine.Peer) {}, false, early},
		"a lost report":     {func(*engine.Peer) {}, true, early},
		"no reorder delay":  {func(p *engine.Peer) { p.ReorderDelay = -1 }, false, []time.Duration{0, 2250 * time.Microsecond}},
		"turned off":        {func(p *engine.Peer) { p.EarlyRetries = -1 }, false, timedOut},
		"no window":         {func(p *engine.Peer) { p.Window = 0 }, false, timedOut},
		"turned on":         {func(p *engine.Peer) { p.Window, p.EarlyRetries = 0, 1 }, false, early},
		"never made longer": {func(p *engine.Peer) { p.ReorderDelay = time.Minute }, false, timedOut},
	} {
		t.Run(name, func(t *testing.T) {
			peer := fastLink
			c.adjust(&peer)
			r := enginetest.New(t, options{Peer: peer})
			if r.LoseNth(r.A, 1); c.loseReport {
				r.LoseNth(r.B, 1)
			}
			id := r.A.Send(10, 0)
			r.A.Send(10, 0)
			r.Finish()
			assert.Equal(t, c.want, checkpointTimes(r, id))
			assert.Len(t, r.A.Given(engine.TransmissionCompleted), 2)
		})
	}
}

func TestADeferredReportCausesNoEarlyRetry(t *testing.T) {
	r := enginetest.New(t, options{Peer: fastLink})
	r.LoseNth(r.A, 1)
	r.A.Send(150, 0)
	r.A.Send(10, 0)
	r.Finish()
	assert.Zero(t, r.A.Peer().Counters.Events.EarlyRetries)
}

func TestEarlyRetriesAreFewAndCountAgainstNoLimit(t *testing.T) {
	r := enginetest.New(t, options{Peer: fastLink, Limits: engine.Limits{CheckpointRetries: 1}})
	id := r.A.Send(10, 0)
	r.Lose = func(s sent) bool { return s.Session == id && s.Type.IsData() }
	for range 100 {
		r.A.Send(10, 0)
		r.Run(100 * millisecond)
	}
	r.Finish()
	assert.Equal(t, []time.Duration{0, 22 * millisecond, 122 * millisecond, 4124 * millisecond}, checkpointTimes(r, id))
	assert.Equal(t, segment.LimitExceeded, r.A.Given(engine.TransmissionCancelled)[0].Reason)
	events := r.A.Peer().Counters.Events
	assert.EqualValues(t, 2, events.EarlyRetries)
	assert.EqualValues(t, 1, events.CheckpointRetries)
}

// The late answer could be taken for one to the retry, which left after the third checkpoint.
func TestTheAnswerToARetriedCheckpointHastensNoOther(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2, Rate: engine.Unlimited}}})
	for range 3 {
		transmit(t, c, 2, zeros(10))
	}
	checkpoints := poll(t, c, start)
	claimAll(c, checkpoints[1])
	c.Advance(start.Add(20 * millisecond))
	assert.Equal(t, []engine.SessionID{checkpoints[0].Session}, sessionsOf(poll(t, c, start.Add(20*millisecond))))
	claimAll(c, checkpoints[0])
	assert.Equal(t, start.Add(4*second), c.Deadline().UTC())
}

func TestARestartGivesAShortenedTimerItsWholeTimeout(t *testing.T) {
	peer := fastLink
	peer.CheckpointEvery, peer.ReorderDelay = 50, 200*millisecond
	r := enginetest.New(t, options{Peer: peer, Durable: true})
	r.LoseNth(r.A, 1)
	r.A.Send(100, 0)
	r.Run(300 * millisecond)
	r.A.Restart()
	r.Lose = func(s sent) bool { return s.From == r.A }
	r.Run(3 * second)
	assert.Zero(t, r.A.Peer().Counters.Timeouts)
}

func TestSessionsThatEndUnansweredAreNotKeptInLine(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2, Rate: engine.Unlimited}}})
	transmit(t, c, 2, zeros(10))
	for range 1000 {
		id := transmit(t, c, 2, zeros(10))
		poll(t, c, start)
		assert.NoError(t, c.CancelTransmission(start, id))
	}
	assert.Less(t, c.Outstanding(2), 100)
}

func TestWithCodingOnlyALaterGroupHastensACheckpoint(t *testing.T) {
	peer := fastLink
	peer.Coding, peer.SegmentSize = true, 500
	r := enginetest.New(t, options{Peer: peer})
	first := r.A.Send(10, 0)
	r.Lose = func(s sent) bool { return s.Session == first && s.From == r.B && s.At < 100*millisecond }
	r.A.Send(10, 0)
	r.Run(100 * millisecond)
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
	assert.Len(t, checkpointTimes(r, first), 1, "its report may be waiting for the parity")
	r.A.Send(10, 0)
	r.Run(100 * millisecond)
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 3, "and not only after the margins")
}
