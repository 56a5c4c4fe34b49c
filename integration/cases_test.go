// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"fmt"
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
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// The TestCase tests are situations that have broken other LTP engines.

func TestCaseClaimsCountFromTheLowerBound(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{CheckpointEvery: 150}})
	r.LoseNth(r.A, 3)
	r.A.Send(300, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-89
		0.000 A> CP 89-150 cp=1
		0.000 A> red 150-238 lost
		0.000 A> EOB 238-300 cp=2
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.000 B> RS rs=1 cp=1 scope=0-150 0-150
		1.010 B> RS rs=2 cp=2 scope=150-300 238-300
		2.000 A> RA rs=1
		2.010 A> RA rs=2
		2.020 A> CP 150-238 cp=3 rs=2
		3.020 B: RedPartReception 0-300 EOB
		3.020 B> RS rs=3 cp=3 scope=0-300 0-300
		4.020 A: TransmissionSessionCompletion
		4.020 A> RA rs=3
	`)
	assert.Equal(t, []segment.Claim{{Offset: 88, Length: 62}}, r.B.Sent[1].Claims)
}

func TestCaseReportAfterTheSenderClosed(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{A: func(c *engine.Config) { c.Peers = append(c.Peers, engine.Peer{ID: 3}) }})
	r.LoseNth(r.A, 2)
	r.A.Send(50, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> EOB 0-50 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.000 B: RedPartReception 0-50 EOB
		1.000 B> RS rs=1 cp=1 scope=0-50 0-50
		2.000 A: TransmissionSessionCompletion
		2.000 A> RA rs=1 lost
		4.000 B> RS rs=1 cp=1 scope=0-50 0-50
		5.000 A> RA rs=1
	`)
}

func TestCaseLongGreenPartOutlastsTheRed(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{Rate: 800}})
	r.A.Send(50, 50_000)
	r.Finish()
	assert.Less(t, r.B.Given(engine.RedPartReceived)[0].At, 2*time.Second)
	var green []byte
	for _, notice := range r.B.Given(engine.GreenSegmentArrived) {
		green = append(green, notice.Bytes...)
	}
	assert.Equal(t, enginetest.Pattern(50, 50_050), green)
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
}

func TestCaseBlockInReverseOrder(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Apart: true})
	r.B.Inject("EOB 30-40 cp=1", "red 20-30", "red 10-20", "red 0-10")
	r.Run(time.Second)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: RedPartReception 0-40 EOB
		0.000 B> RS rs=1 cp=1 scope=0-40 0-40
	`)
}

func TestCaseCopiesAfterTheSessionClosed(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{})
	r.A.Send(200, 0)
	r.Run(time.Minute)
	r.Skip()
	for _, s := range r.A.Sent {
		r.B.Receive(s.Bytes)
	}
	r.Finish()
	r.Expect("")
	assert.Equal(t, 3, r.B.Drops("closed_session"))
}

func TestCaseSegmentDelayedPastARestart(t *testing.T) {
	for _, durable := range []bool{false, true} {
		r := enginetest.New(t, enginetest.Options{Durable: durable})
		r.Block(r.A)
		r.A.Transmit(engine.Request{Service: enginetest.Service, Data: engine.NewData(make([]byte, 200))})
		r.Run(time.Second / 10)
		r.A.Restart()
		r.B.Receive(r.A.Sent[0].Bytes)
		r.Block()
		id := r.A.Send(200, 0)
		r.Finish() // the rig checks the bytes
		assert.NotEqual(t, r.A.Sent[0].Session, id)
		assert.True(t, slices.ContainsFunc(r.B.Given(engine.RedPartReceived), func(n enginetest.Notice) bool { return n.Session == id }))
	}
}

func delayFirstSegment(r *enginetest.Rig, by time.Duration) {
	r.Delay = func(s enginetest.Sent) time.Duration {
		if s.Type == segment.Red && s.Offset == 0 {
			return by
		}
		return 0
	}
}

func TestCaseCheckpointOvertakesItsData(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{})
	delayFirstSegment(r, 5*time.Millisecond)
	r.A.Send(150, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-89
		0.000 A> EOB 89-150 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.005 B: RedPartReception 0-150 EOB
		1.005 B> RS rs=1 cp=1 scope=0-150 0-150
		2.005 A: TransmissionSessionCompletion
		2.005 A> RA rs=1
	`)
}

func TestCaseLastSegmentJustAfterAReport(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{})
	delayFirstSegment(r, 15*time.Millisecond)
	r.A.Send(150, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-89
		0.000 A> EOB 89-150 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.010 B> RS rs=1 cp=1 scope=0-150 89-150
		1.015 B: RedPartReception 0-150 EOB
		1.015 B> RS rs=2 cp=0 scope=0-150 0-150
		2.010 A> RA rs=1
		2.015 A: TransmissionSessionCompletion
		2.015 A> RA rs=2
	`)
}

func TestCaseFullAndOlderReportTogether(t *testing.T) {
	const older, full = "RS rs=1 cp=1 scope=0-50 20-50", "RS rs=2 cp=0 scope=0-50 0-50"
	for _, green := range []int{0, 1000} { // a green part keeps the session open
		for _, reports := range [][]string{{older, full}, {full, older}} {
			r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{Rate: 800}, Apart: true})
			r.A.Send(50, green)
			r.Run(2 * time.Second)
			r.A.Inject(reports...)
			r.Finish()
			assert.Zero(t, r.A.Peer().Counters.RetransmittedBytes)
			assert.EqualValues(t, 2, r.A.Peer().Counters.Sent.ReportAcks)
			assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
		}
	}
}

// The session is reaped after two minutes in which the link was up.
func TestCaseOneSegmentThenNothing(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Apart: true})
	r.B.Inject("red 0-10")
	r.Run(time.Minute)
	r.A.Transmits(false)
	r.Run(time.Hour)
	r.A.Transmits(true)
	r.Run(time.Minute)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		3720.000 B: ReceptionSessionCancellation SYS_CNCLD
		3720.000 B> CR SYS_CNCLD
	`)
}

func TestCaseSameCancelThreeTimes(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Apart: true})
	r.B.Inject("red 0-10", "CS USR_CNCLD", "CS USR_CNCLD", "CS USR_CNCLD")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: ReceptionSessionCancellation USR_CNCLD
		0.000 B> CAS
		0.000 B> CAS
		0.000 B> CAS
	`)
}

func TestCaseCancelForAnUnknownSession(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Apart: true})
	r.B.Inject("CS USR_CNCLD", "CR #2 USR_CNCLD")
	r.Finish()
	r.Expect(`
		0.000 B> CAS
		0.000 B> CAR #2
	`)
}

func TestCaseCheckpointJustAfterOurContact(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{})
	r.A.Send(50, 0)
	r.Run(999 * time.Millisecond)
	r.B.Transmits(false)
	r.Run(time.Hour)
	r.B.Transmits(true)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> EOB 0-50 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.000 B: RedPartReception 0-50 EOB
		3600.999 B> RS rs=1 cp=1 scope=0-50 0-50
		3601.999 A: TransmissionSessionCompletion
		3601.999 A> RA rs=1
	`)
}

// planned has a node follow a schedule, and keeps the cues that it gave.
type planned struct {
	linkcue.Schedule
	cues []engine.Cue
}

func follow(r *enginetest.Rig, n *enginetest.Node, contacts ...linkcue.Contact) *planned {
	p := &planned{}
	p.load(r, n, contacts...)
	n.Client = func(now time.Time) time.Time {
		for cue := range p.Due(now) {
			p.cues = append(p.cues, cue)
			n.Cue(cue)
		}
		return p.Deadline()
	}
	return p
}

func (p *planned) load(r *enginetest.Rig, n *enginetest.Node, contacts ...linkcue.Contact) {
	peer, both := n.Config.Peers[0].ID, linkcue.Timeline{Contacts: contacts}
	p.Set(r.Now(), []uint64{peer}, linkcue.Timetable{peer: {Outbound: both, Inbound: both}})
}

func contactOf(from, to time.Duration) linkcue.Contact {
	return linkcue.Contact{Start: enginetest.Start.Add(from), End: enginetest.Start.Add(to), Rate: 8000}
}

func TestCaseThirtySecondsOnAndOff(t *testing.T) {
	var contacts []linkcue.Contact
	for at := time.Duration(0); at < time.Hour; at += time.Minute {
		contacts = append(contacts, contactOf(at, at+30*time.Second))
	}
	r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{CheckpointEvery: 1000, SegmentSize: 300}})
	follow(r, r.A, contacts...)
	follow(r, r.B, contacts...)
	r.A.Send(300_000, 0)
	r.Finish()
	require.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
	for _, s := range append(r.A.Sent, r.B.Sent...) {
		require.LessOrEqual(t, s.At%time.Minute+time.Duration(len(s.Bytes))*time.Millisecond, 30*time.Second)
	}
	assert.Zero(t, r.A.Peer().Counters.Timeouts+r.B.Peer().Counters.Timeouts)
}

func TestCaseSamePlanLoadedTwice(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{})
	contacts := []linkcue.Contact{contactOf(0, time.Minute), contactOf(2*time.Minute, 3*time.Minute)}
	plan := follow(r, r.A, contacts...)
	for range 8 {
		plan.load(r, r.A, contacts...)
		r.Run(30 * time.Second)
	}
	states := map[engine.Direction][]bool{}
	for _, cue := range plan.cues {
		states[cue.Direction] = append(states[cue.Direction], cue.Up)
	}
	want := []bool{true, false, true, false}
	assert.Equal(t, map[engine.Direction][]bool{engine.Outbound: want, engine.Inbound: want}, states)
}

func TestCaseNewPlanEndsTheContact(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Apart: true})
	plan := follow(r, r.A, contactOf(0, time.Hour))
	r.A.Send(10_000, 0)
	r.Run(time.Second / 4)
	plan.load(r, r.A, contactOf(0, time.Second/4))
	r.Run(time.Hour)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-266 x3
	`)
	assert.False(t, r.A.Peer().Outbound.Up || r.A.Peer().Inbound.Up)
}

// The rig checks each segment against the size in force.
func TestCaseSegmentSizeChanges(t *testing.T) {
	for _, sizes := range [][2]int{{1000, 100}, {100, 1000}} {
		r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{SegmentSize: sizes[0]}})
		r.Lose = func(s enginetest.Sent) bool {
			return s.At < 2*time.Second && (s.From == r.B || s.Type == segment.Red && len(r.A.Sent)%4 < 2)
		}
		r.A.Send(200_000, 0)
		r.Run(2 * time.Second)
		before := len(r.A.Sent)
		for _, n := range []*enginetest.Node{r.A, r.B} {
			n.Configure(func(p *engine.Peer) { p.SegmentSize = sizes[1] })
		}
		r.Finish()
		assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
		// A repair keeps its first boundaries if it can, and a new block takes the new size.
		r.A.Send(2000, 0)
		r.Finish()
		assert.True(t, slices.ContainsFunc(r.A.Sent[before:], func(s enginetest.Sent) bool { return len(s.Bytes) == sizes[1]-enginetest.SerialRoom }))
	}
}

func TestCaseSmallUnitOnAnIdleLink(t *testing.T) {
	r := newSDARig(t, enginetest.New(t, enginetest.Options{}), sda.Settings{})
	r.send(1, 10)
	r.Run(time.Second)
	r.send(1, 10)
	r.aggregator.Flush()
	r.Run(0)
	require.Len(t, r.A.Sent, 2)
	assert.Equal(t, []time.Duration{100 * time.Millisecond, time.Second}, []time.Duration{r.A.Sent[0].At, r.A.Sent[1].At})
}

func TestCaseSendOnAnIdleEngine(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{Rate: 800}})
	for name, send := range map[string]func(){
		"red":   func() { r.A.Send(10, 0) },
		"green": func() { r.A.Send(0, 10) },
		"mixed": func() { r.A.Send(10, 10) },
		"ping":  func() { require.NoError(t, r.A.Core.Ping(r.Now(), 2, func(time.Duration, error) {})) },
	} {
		send()
		assert.True(t, r.A.Core.Ready(nil), name)
		assert.NotEmpty(t, r.A.Core.Poll(r.Now(), nil), name)
		r.Run(time.Hour)
	}
}

func TestCaseUnsignedOrWronglySignedSegments(t *testing.T) {
	key, _ := freshKey(t, auth.HMACSHA1)
	other, _ := freshKey(t, auth.HMACSHA1)
	r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{SegmentSize: 200, Auth: auth.Policy{Send: []auth.Key{key}, Receive: []auth.Key{key}}}})
	r.B.Inject("EOB 0-10 cp=1", "CS USR_CNCLD")
	r.A.Configure(func(p *engine.Peer) { p.Auth.Send = []auth.Key{other} })
	r.A.Send(0, 10)
	r.Finish()
	assert.Equal(t, 3, r.B.Drops("authentication"))
	assert.Empty(t, r.B.Notices)

	r.A.Configure(func(p *engine.Peer) { p.Auth.Send = []auth.Key{key} })
	r.A.Send(10, 10)
	r.A.Transmit(engine.Request{Service: 99, Data: engine.NewData([]byte("x"))})
	require.NoError(t, r.A.Core.Ping(r.Now(), 2, func(time.Duration, error) {}))
	r.Finish()
	kinds := map[segment.Type]bool{}
	for _, s := range append(r.A.Sent, r.B.Sent...) {
		kinds[s.Type] = true
	}
	assert.Len(t, kinds, 9, "data and every kind of control segment")
	assert.Equal(t, 3, r.A.Drops("authentication")+r.B.Drops("authentication"))
}

func TestCaseOneByteOrUndefinedType(t *testing.T) {
	r := enginetest.New(t, enginetest.Options{})
	for _, datagram := range [][]byte{{0}, {5, 1, 1, 0, 6, 0, 1, 0}, {6, 1, 1, 0}, {10, 1, 1, 0}, {11, 1, 1, 0}} {
		r.B.Receive(datagram)
	}
	r.A.Send(10, 0)
	r.Finish()
	assert.Equal(t, 5, r.B.Drops("malformed"))
	assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
}

func TestCaseEngineThatIsNotConfigured(t *testing.T) {
	logger, log := test.NewNullLogger()
	r := enginetest.New(t, enginetest.Options{B: func(c *engine.Config) { c.Logger = logger }})
	s := r.B.Segment("EOB 0-10 cp=1")
	s.Session.Originator = 77
	for range 100 {
		r.B.Receive(s.Append(nil))
	}
	assert.False(t, r.Step(), "no timer runs")
	r.Expect("")
	assert.Equal(t, 100, r.B.Drops("unknown_peer"))
	require.Len(t, log.Entries, 1)
	assert.Equal(t, "77", fmt.Sprint(log.LastEntry().Data["peer"]))
}
