// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Each signal leaves at 0. Its answer is due to leave the peer at 13 s, and to be here by 35 s.
func TestTimersSuspendAndResumeToTheNanosecond(t *testing.T) { // RFC 5326 6.2, 6.3, 6.5, 6.6, 6.15
	const nominal, timeout = 13 * second, 35 * second
	peer := engine.Peer{LightTime: 10 * second, InboundLightTime: 20 * second, Margin: 2 * second, RemoteMargin: 3 * second}
	signals := map[string]func(*enginetest.Rig){
		"checkpoint": func(r *enginetest.Rig) { r.A.Send(10, 0) },
		"report":     func(r *enginetest.Rig) { r.A.Inject("CP 0-10 cp=1") },
		"cancel":     func(r *enginetest.Rig) { r.A.Inject("green 0-10", "red 10-20") },
	}
	for name, c := range map[string]struct {
		changes []time.Duration // the peer ceases, resumes, ceases...
		want    time.Duration
	}{
		"no outage":                   {nil, timeout},
		"ceased after the answer":     {[]time.Duration{nominal + 1, 30 * second}, timeout},
		"ceased at the answer":        {[]time.Duration{nominal, 30 * second}, timeout + 17*second},
		"resumed before the answer":   {[]time.Duration{second, nominal - 1}, timeout},
		"resumed just after it":       {[]time.Duration{second, nominal + 1}, timeout + 1},
		"silent from the start":       {[]time.Duration{0, time.Hour + 7}, timeout + time.Hour + 7 - nominal},
		"two outages over the answer": {[]time.Duration{second, 2 * second, 3 * second, 100 * second}, timeout + 87*second},
		"a second outage after it":    {[]time.Duration{second, 20 * second, 20*second + 1, 40 * second}, timeout + 7*second},
	} {
		for kind, signal := range signals {
			t.Run(name+"/"+kind, func(t *testing.T) {
				r := enginetest.New(t, options{Peer: peer, Apart: true})
				signal(r)
				for i, at := range c.changes {
					if at > 0 {
						r.Run(at - r.Elapsed())
					}
					r.B.Transmits(i%2 == 1)
				}
				r.Run(c.want - r.Elapsed())
				require.Len(t, r.A.Sent, 2)
				assert.Equal(t, c.want, r.A.Sent[1].At)
			})
		}
	}
}

func TestLateCuesCountFromWhenTheyBegan(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.A.Send(10, 0)
	r.Run(2 * second)
	r.A.Cue(engine.Cue{Direction: engine.Inbound, Since: start.Add(second)})
	r.Run(9 * second)
	r.A.Cue(engine.Cue{Direction: engine.Inbound, Up: true, Since: start.Add(10 * second)})
	r.Run(second)
	assert.Equal(t, 11500*time.Millisecond, r.A.Sent[1].At)
}

func TestOutboundCueLeavesTimersAlone(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.A.Send(10, 0)
	r.Run(2 * second)
	r.B.Transmits(false)
	r.A.Cue(engine.Cue{Direction: engine.Outbound, Up: true, Since: start})
	r.Run(time.Hour)
	require.Len(t, r.A.Sent, 2)
	assert.Equal(t, 3*second, r.A.Sent[1].At)
}

func TestTimerStartsWhenTheLastBitLeaves(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 800}, Apart: true})
	r.A.Cue(engine.Cue{Up: true, LightTime: new(time.Minute)})
	r.A.Send(50, 0)
	r.Run(3 * time.Minute)
	// The round trip, two margins, and two segments at the peer's rate.
	assert.Equal(t, 123*second, r.A.Peer().Timeout)
	assert.Equal(t, time.Duration(len(r.A.Sent[0].Bytes))*second/100+123*second, r.A.Sent[1].At)
}

func TestSessionWaitsWhileItsPeerIsBusyWithOthers(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("red 0-10")
	for range 20 {
		r.B.Inject("CAR #2")
		r.Run(time.Minute)
	}
	assert.Equal(t, 16*time.Minute, r.B.Given(engine.ReceptionCancelled)[0].At)
}

func TestClosedSessionIsRememberedThroughOutagesAndThenForgotten(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("green-EOB 0-10")
	r.A.Transmits(false)
	r.Run(24 * time.Hour)
	r.A.Transmits(true)
	r.Run(2 * time.Minute)
	r.B.Inject("green-EOB 0-10")
	assert.Equal(t, 1, r.B.Drops("closed_session"))
	for range 10 { // as long as its sender keeps trying
		r.Run(time.Minute)
		r.B.Inject("green-EOB 0-10")
	}
	assert.Equal(t, 11, r.B.Drops("closed_session"))
	r.Run(4 * time.Minute)
	r.B.Inject("green-EOB 0-10")
	assert.Equal(t, 11, r.B.Drops("closed_session"))
}

// station stands for a supervised link. The core only ever compares links.
type station struct{ link.Supervised }

func TestSupervisedLinkGivesTheCarrierAndStartsTheTimers(t *testing.T) {
	via := &station{}
	r := enginetest.New(t, options{Apart: true, A: func(c *engine.Config) { c.Peers[0].Link = via }})
	r.A.Send(100, 0)
	r.Run(10 * second)
	r.A.Core.Carrier(r.Now(), via, true, true)
	r.Run(10 * second)
	r.A.Core.Radiated(r.Now(), via, 1) // not yet the checkpoint
	r.Run(10 * second)
	r.A.Core.Radiated(r.Now(), via, 2)
	r.Run(10 * second)
	r.A.Core.Radiated(r.Now(), via, 3)
	r.A.Core.Carrier(r.Now(), via, true, false)
	r.Run(10 * second)
	r.A.Core.Carrier(r.Now(), via, true, true)
	r.Run(10 * second)
	r.A.Configure(func(p *engine.Peer) { p.Link = nil }) // what the station held counts as sent
	r.Run(3 * second)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		10.000 A> red 0-89
		10.000 A> EOB 89-100 cp=1
		10.000 A: InitialTransmissionCompletion
		33.000 A> EOB 89-100 cp=1
		51.500 A> EOB 89-100 cp=1
		63.000 A> EOB 89-100 cp=1
	`)
}

func TestRemovedPeerKeepsItsSessions(t *testing.T) {
	r := enginetest.New(t, options{})
	r.LoseNth(r.A, 1)
	r.A.Send(10, 0)
	r.Run(second)
	require.NoError(t, r.A.Core.SetPeers(r.Now(), nil))
	assert.Empty(t, r.A.Core.Status().Peers)
	r.Run(time.Hour)
	r.A.Configure(func(*engine.Peer) {})
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> EOB 0-10 cp=1 lost
		0.000 A: InitialTransmissionCompletion
		3602.500 A> EOB 0-10 cp=1
		3603.500 B: ReceptionSessionStart
		3603.500 B: RedPartReception 0-10 EOB
		3603.500 B> RS rs=1 cp=1 scope=0-10 0-10
		3604.500 A: TransmissionSessionCompletion
		3604.500 A> RA rs=1
	`)
}

func TestTimeoutAllowsForThePeersLargerSegments(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 1e9, InboundRate: 8000}, Apart: true})
	before := r.B.Core.Status().Peers[0]
	r.B.Inject("red 0-3000")
	after := r.B.Core.Status().Peers[0]
	const ourSize = 100
	assert.Equal(t, 2*time.Duration(after.Counters.Received.Bytes-ourSize)*time.Millisecond, after.Timeout-before.Timeout)
}
