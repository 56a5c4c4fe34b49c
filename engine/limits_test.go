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

func TestReceptionLimits(t *testing.T) {
	for name, c := range map[string]struct {
		limits engine.Limits
		within []string
		beyond string
		reason segment.Reason
		cause  string
	}{
		"BlockSize":          {engine.Limits{BlockSize: 100}, []string{"red 90-100"}, "red 100-101", segment.SystemCancelled, "block size"},
		"a stated offset":    {engine.Limits{}, []string{"red 68719476735-68719476736"}, "red 18446744073709551614-18446744073709551615", segment.SystemCancelled, "block size"},
		"Pieces":             {engine.Limits{Pieces: 2}, []string{"red 0-1", "red 1-2", "red 3-4"}, "red 5-6", segment.SystemCancelled, "pieces"},
		"Pieces of green":    {engine.Limits{Pieces: 2}, []string{"green 1-2", "green 3-4"}, "green 5-6", segment.SystemCancelled, "pieces"},
		"ReceiveBytes":       {engine.Limits{ReceiveBytes: 2500}, []string{"red 0-1400"}, "red 1400-1500", segment.SystemCancelled, "bytes held"},
		"the cost of pieces": {engine.Limits{ReceiveBytes: 1152}, []string{"red 0-1", "red 2-3"}, "red 4-5", segment.SystemCancelled, "bytes held"},
		"ReceptionProblems":  {engine.Limits{ReceptionProblems: 2}, []string{"CP 0-1 cp=1", "CP 1-2 cp=2"}, "CP 2-3 cp=3", segment.LimitExceeded, ""},
		"Cycles":             {engine.Limits{Cycles: 2}, []string{"EOB 9-10 cp=1", "CP 8-9 cp=2 rs=1"}, "CP 7-8 cp=3 rs=2", segment.CyclesExceeded, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := enginetest.New(t, options{Limits: c.limits, Apart: true})
			for _, s := range c.within {
				r.B.Inject(s)
				r.Run(second / 2)
			}
			require.Empty(t, r.B.Given(engine.ReceptionCancelled))
			r.B.Inject(c.beyond)
			r.Run(second / 2)
			last := r.B.Sent[len(r.B.Sent)-1]
			assert.Equal(t, segment.CancelByReceiver, last.Type)
			assert.Equal(t, c.reason, last.Reason)
			if c.cause != "" {
				assert.ErrorContains(t, r.B.Given(engine.ReceptionCancelled)[0].Cause, c.cause)
			}
			r.Finish()
		})
	}
}

func TestTransmissionLimits(t *testing.T) {
	for _, c := range []struct {
		limits engine.Limits
		reason segment.Reason
	}{
		{engine.Limits{TransmissionProblems: 2}, segment.LimitExceeded},
		{engine.Limits{Pieces: 2}, segment.LimitExceeded},
		{engine.Limits{Cycles: 2}, segment.CyclesExceeded},
	} {
		r := enginetest.New(t, options{Limits: c.limits, Apart: true})
		r.A.Send(50, 0)
		for _, report := range []string{"RS rs=1 cp=1 scope=0-50 40-50", "RS rs=2 cp=2 scope=0-40 20-30", "RS rs=3 cp=3 scope=0-40 5-10 20-30"} {
			r.Run(second)
			require.Empty(t, r.A.Given(engine.TransmissionCancelled))
			r.A.Inject(report)
		}
		r.Finish()
		assert.Equal(t, c.reason, r.A.Given(engine.TransmissionCancelled)[0].Reason)
		assert.Equal(t, 3*second, r.A.Given(engine.TransmissionCancelled)[0].At)
	}
}

func TestSessionLimitRefusesAReceptionForGood(t *testing.T) {
	r := enginetest.New(t, options{Limits: engine.Limits{Sessions: 1}, Apart: true})
	r.B.Inject("red 0-10", "red #2 10-20")
	r.Run(time.Second)
	r.B.Inject("CAR #2", "CS USR_CNCLD", "EOB #2 20-30 cp=1") // there is room now, but the sender has cancelled
	r.Run(time.Second)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B> CR #2 SYS_CNCLD
		1.000 B: ReceptionSessionCancellation USR_CNCLD
		1.000 B> CAS
		1.000 B> CR #2 SYS_CNCLD
	`)
	assert.Equal(t, 1, r.B.Drops("no_room"))
	assert.Equal(t, 1, r.B.Drops("closed_session"))
}

func TestDataHeldByClientsCounts(t *testing.T) {
	r := enginetest.New(t, options{Limits: engine.Limits{ReceiveBytes: 2500}, Apart: true})
	r.B.Core.SetHeldBytes(1900)
	r.B.Inject("red 0-10")
	r.Run(0)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: ReceptionSessionCancellation SYS_CNCLD
		0.000 B> CR SYS_CNCLD
	`)
}

func TestClosedSessionsLeaveNothingQueuedOnALinkThatIsDown(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Transmits(false)
	s := r.B.Segment("CP 0-1 cp=1")
	for range 3000 {
		s.Session.Number++
		r.B.Receive(s.Append(nil))
		r.B.Cancel(s.Session)
		r.B.Receive((&segment.Segment{Type: segment.CancelAckToReceiver, Session: s.Session}).Append(nil))
	}
	assert.Less(t, r.B.Core.QueuedControl(1), 2000)
}

func TestBadRequestsAreRefused(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(2), Limits: engine.Limits{BlockSize: 100, SendBytes: 150, Sessions: 1}})
	first := transmit(t, c, 2, zeros(100))
	for want, request := range map[string]engine.Request{
		"engine 9: no such peer":                                          {Peer: 9, Data: zeros(1)},
		"the block is empty":                                              {Peer: 3},
		"a green part of 2 bytes does not fit a block of 1":               {Peer: 3, Data: zeros(1), GreenLength: 2},
		"a block of 101 bytes is larger than the block size limit of 100": {Peer: 3, Data: zeros(101)},
		"busy: the limit of 1 sessions with engine 2 is reached":          {Peer: 2, Data: zeros(1)},
		"busy: the limit of 150 bytes held for sending is reached":        {Peer: 3, Data: zeros(51)},
	} {
		_, err := c.Transmit(start, request)
		assert.EqualError(t, err, want)
	}
	require.NoError(t, c.CancelTransmission(start, first))
	transmit(t, c, 2, zeros(100))
}

func TestBadConfigurationsAreRefused(t *testing.T) {
	for want, peers := range map[string][]engine.Peer{
		"is given twice":      {{ID: 2}, {ID: 2}},
		"is reserved":         {{ID: link.UnknownPeer}},
		"is not between":      {{SegmentSize: 99}},
		"rate or the window":  {{Rate: -1}},
		"timeout is negative": {{Margin: -1}},
		"longer than 30 days": {{LightTime: 1000 * time.Hour}},
		"more than 15":        {{Header: make([]segment.Extension, 16)}},
		"leaves no room":      {{SegmentSize: 100, Trailer: make([]segment.Extension, 1)}},
	} {
		_, err := engine.NewCore(start, engine.Config{Peers: peers}, rand.NewPCG(1, 2), nil)
		assert.ErrorContains(t, err, want)
	}
	_, err := engine.NewCore(start, engine.Config{Limits: engine.Limits{Cycles: -1}}, rand.NewPCG(1, 2), nil)
	assert.EqualError(t, err, "a limit is negative")

	c := newCore(t, engine.Config{Peers: unpaced(1)})
	for _, cue := range []engine.Cue{{Peer: 9}, {Peer: 2, Rate: -1}, {Peer: 2, LightTime: new(-second)}, {Peer: 2, Direction: 3}} {
		assert.Error(t, c.Cue(start, cue), fmt.Sprint(cue))
	}
}

func TestStatusDescribesSessions(t *testing.T) {
	r := enginetest.New(t, options{})
	r.LoseNth(r.A, 2)
	id := r.A.Send(200, 0)
	r.Run(2015 * time.Millisecond)
	want := engine.SessionStatus{
		ID: id, Peer: 2, Service: service, Sending: true, Started: start.Local(), Length: 200, Progress: 200,
		Received: [][2]uint64{{0, 89}, {178, 200}}, Missing: [][2]uint64{{89, 178}}, Deadline: start.Add(2020 * time.Millisecond).Local(),
	}
	assert.Equal(t, []engine.SessionStatus{want}, r.A.Core.Sessions(10))
	want.Peer, want.Sending, want.Started, want.Deadline = 1, false, want.Started.Add(second), start.Add(4010*time.Millisecond).Local()
	assert.Equal(t, []engine.SessionStatus{want}, r.B.Core.Sessions(10))
	assert.InDelta(t, 89.0/200, r.A.Peer().Loss, 1e-9)
}
