// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

func TestSessionNumbersStayInRangeWhenTheyWrap(t *testing.T) { // CCSDS 734.1 3.5.1
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
	c.SkipToLastNumbers()
	want := uint64(math.MaxUint32 - 255)
	for range 600 {
		require.Equal(t, want, transmit(t, c, 2, zeros(1)).Number)
		want = want%math.MaxUint32 + 1
	}
}

func TestSessionNumbersAreNotReusedAfterARestart(t *testing.T) {
	for _, durable := range []bool{false, true} {
		r := enginetest.New(t, options{Durable: durable, Apart: true})
		seen := map[engine.SessionID]bool{}
		for range 3 {
			for range 300 {
				id := r.A.Send(0, 1)
				require.False(t, seen[id])
				seen[id] = true
			}
			r.Run(second / 5)
			r.A.Restart()
		}
	}
}

func TestSerialNumbersStartAtRandomInRangeAndCountUp(t *testing.T) { // 3.5.2, 3.5.3, 3.5.5, 3.5.6
	r := enginetest.New(t, options{Peer: engine.Peer{CheckpointEvery: 10}})
	r.Delay = func(s sent) time.Duration { return time.Duration(s.Offset) }
	for range 500 {
		r.A.Send(30, 0)
	}
	r.Run(second + 30)
	for node, serial := range map[*enginetest.Node]func(sent) uint64{
		r.A: func(s sent) uint64 { return s.CheckpointSerial },
		r.B: func(s sent) uint64 { return s.ReportSerial },
	} {
		require.Len(t, node.Sent, 1500)
		last, firsts := map[engine.SessionID]uint64{}, map[uint64]bool{}
		for _, s := range node.Sent {
			if before := last[s.Session]; before != 0 {
				require.Equal(t, before+1, serial(s))
			} else {
				require.True(t, 1 <= serial(s) && serial(s) < 1<<14)
				firsts[serial(s)] = true
			}
			last[s.Session] = serial(s)
		}
		assert.Greater(t, len(firsts), 450)
	}
}

func TestCheckpointSerialsRunOut(t *testing.T) { // 3.5.4
	for name, every := range map[string]int64{"in the first transmission": 50, "in a repair": 0} {
		r := enginetest.New(t, options{Peer: engine.Peer{CheckpointEvery: every}})
		r.LoseNth(r.A, 1)
		r.A.Send(150, 0)
		r.A.Core.ExhaustSerials()
		r.Finish()
		assert.Equal(t, segment.SystemCancelled, r.A.Given(engine.TransmissionCancelled)[0].Reason, name)
		assert.EqualValues(t, 1, r.A.Peer().Counters.Sent.Checkpoints, name)
		assert.EqualValues(t, 1, r.B.Peer().Counters.Received.Cancels, name)
	}
}

func TestReportSerialsRunOut(t *testing.T) { // 3.5.7
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("red 0-10")
	r.B.Core.ExhaustSerials()
	r.B.Inject("CP 10-20 cp=1")
	r.Run(second)
	r.B.Inject("CP 20-30 cp=2")
	r.Run(0)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B> RS rs=1 cp=1 scope=0-20 0-20
		1.000 B: ReceptionSessionCancellation SYS_CNCLD
		1.000 B> CR SYS_CNCLD
	`)
	assert.EqualValues(t, math.MaxUint32, r.B.Sent[0].ReportSerial)
}

func TestNumbersOf64BitsAreAccepted(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	s := r.B.Segment("EOB 0-10")
	s.Session.Number, s.CheckpointSerial = math.MaxUint64, math.MaxUint64
	r.B.Receive(s.Append(nil))
	r.Run(0)
	require.Len(t, r.B.Sent, 1)
	assert.Equal(t, s.Session, r.B.Sent[0].Session)
	assert.Equal(t, s.CheckpointSerial, r.B.Sent[0].CheckpointSerial)
}
