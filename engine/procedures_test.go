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

type (
	options = enginetest.Options
	sent    = enginetest.Sent
)

const second = time.Second

func TestRedBlock(t *testing.T) { // RFC 5326 6.9, 6.11, 6.12, 6.14, 6.20
	r := enginetest.New(t, options{})
	r.A.Send(300, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-266 x3
		0.000 A> EOB 266-300 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.000 B: RedPartReception 0-300 EOB
		1.000 B> RS rs=1 cp=1 scope=0-300 0-300
		2.000 A: TransmissionSessionCompletion
		2.000 A> RA rs=1
	`)
}

func TestGreenSegmentsAreGivenOnceAsTheyArrive(t *testing.T) { // 6.10
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("green-EOB 20-30", "green 0-10", "green 0-10")
	r.Run(second)
	r.B.Inject("green 10-20", "green 10-20")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: GreenPartSegmentArrival 20-30 EOB
		0.000 B: GreenPartSegmentArrival 0-20 x2
	`)
}

func TestTransmissionStartsAndStopsOnCues(t *testing.T) { // 6.1, 6.4
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 800, Down: true}, Apart: true})
	r.A.Send(0, 400)
	r.Run(10 * second)
	r.A.Transmits(true)
	r.Run(1500 * time.Millisecond)
	r.A.Transmits(false)
	r.Run(10 * second)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		10.000 A> green 0-178 x2
	`)
	r.A.Transmits(true)
	r.Finish()
	r.Expect(`
		21.500 A> green 178-354 x2
		23.500 A> green-EOB 354-400
		23.500 A: InitialTransmissionCompletion
		23.500 A: TransmissionSessionCompletion
	`)
}

func TestCheckpointIsRetransmittedToItsLimit(t *testing.T) { // 6.2, 6.7, 6.15, 6.16
	r := enginetest.New(t, options{Limits: engine.Limits{CheckpointRetries: 2, CancelRetries: 1}, Apart: true})
	r.A.Send(50, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> EOB 0-50 cp=1
		0.000 A: InitialTransmissionCompletion
		3.000 A> EOB 0-50 cp=1
		6.000 A> EOB 0-50 cp=1
		9.000 A: TransmissionSessionCancellation RLEXC
		9.000 A> CS RLEXC
		12.000 A> CS RLEXC
	`)
	assert.Len(t, r.A.Given(engine.TransmissionCancelled)[0].Bytes, 50, "the block is handed back")
}

func TestReportIsRetransmittedToItsLimit(t *testing.T) { // 6.3, 6.8, 6.18
	r := enginetest.New(t, options{Limits: engine.Limits{ReportRetries: 2}, Apart: true})
	r.B.Inject("CP 0-10 cp=1")
	r.Run(10 * second)
	r.B.Inject("CAR")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B> RS rs=1 cp=1 scope=0-10 0-10
		3.000 B> RS rs=1 cp=1 scope=0-10 0-10
		6.000 B> RS rs=1 cp=1 scope=0-10 0-10
		9.000 B: ReceptionSessionCancellation RLEXC
		9.000 B> CR RLEXC
	`)
	assert.Len(t, r.B.Given(engine.ReceptionCancelled)[0].Bytes, 10, "the prefix is handed over")
}

func TestRepeatedCheckpointIsAnsweredAgain(t *testing.T) { // 6.8
	r := enginetest.New(t, options{Limits: engine.Limits{ReportRetries: 1}, Apart: true})
	for range 3 { // copies cost no retry
		r.B.Inject("CP 0-10 cp=1")
		r.Run(second / 4)
	}
	r.Run(second)
	r.B.Inject("CP 0-10 cp=1") // this one does
	r.Run(4 * second)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B> RS rs=1 cp=1 scope=0-10 0-10
		0.250 B> RS rs=1 cp=1 scope=0-10 0-10
		0.500 B> RS rs=1 cp=1 scope=0-10 0-10
		1.750 B> RS rs=1 cp=1 scope=0-10 0-10
		4.750 B: ReceptionSessionCancellation RLEXC
		4.750 B> CR RLEXC
	`)
}

func TestDeliveredBlockIsNeverReportedCancelled(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("EOB 0-10 cp=1")
	r.Run(second)
	r.B.Inject("CS RLEXC")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: RedPartReception 0-10 EOB
		0.000 B> RS rs=1 cp=1 scope=0-10 0-10
		1.000 B> CAS
	`)
}

func TestReportBounds(t *testing.T) { // 6.11
	r := enginetest.New(t, options{Apart: true})
	for _, segments := range [][]string{
		{"CP 0-10 cp=1"},
		{"red 10-20", "CP 30-40 cp=3"}, // a primary report starts where the last ended
		{"CP 24-26 cp=2"},              // overtaken: no report
		{"CP 20-22 cp=4 rs=2"},         // a secondary one starts where its cause did
		{"red 22-30", "EOB 40-50 cp=5"},
	} {
		r.B.Inject(segments...)
		r.Run(second / 2)
	}
	r.B.Inject("RA rs=4")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B> RS rs=1 cp=1 scope=0-10 0-10
		0.510 B> RS rs=2 cp=3 scope=10-40 10-20 30-40
		1.500 B> RS rs=3 cp=4 scope=10-22 10-22
		2.000 B: RedPartReception 0-50 EOB
		2.000 B> RS rs=4 cp=5 scope=0-50 0-50
	`)
}

func TestOvertakenCheckpointIsAnsweredIfItComesAgain(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	for _, s := range []string{"CP 30-40 cp=2", "CP 10-20 cp=1", "CP 10-20 cp=1"} {
		r.B.Inject(s)
		r.Run(second / 2)
	}
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.010 B> RS rs=1 cp=2 scope=0-40 30-40
		1.000 B> RS rs=2 cp=1 scope=10-20 10-20
	`)
}

func TestLostDataIsRetransmitted(t *testing.T) { // 6.13
	r := enginetest.New(t, options{})
	r.LoseNth(r.A, 1, 3, 7)
	r.A.Send(400, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-89 lost
		0.000 A> red 89-178
		0.000 A> red 178-266 lost
		0.000 A> red 266-354
		0.000 A> EOB 354-400 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.010 B> RS rs=1 cp=1 scope=0-400 89-178 266-400
		2.010 A> RA rs=1
		2.020 A> red 0-89 lost
		2.020 A> CP 178-266 cp=2 rs=1
		3.030 B> RS rs=2 cp=2 scope=0-266 89-266
		4.030 A> RA rs=2
		4.040 A> CP 0-89 cp=3 rs=2
		5.040 B: RedPartReception 0-400 EOB
		5.040 B> RS rs=3 cp=3 scope=0-400 0-400
		6.040 A: TransmissionSessionCompletion
		6.040 A> RA rs=3
	`)
}

func TestRedundantReportIsOnlyAcknowledged(t *testing.T) { // 6.13
	r := enginetest.New(t, options{Apart: true})
	r.A.Send(50, 0)
	r.Run(second)
	r.Skip()
	for range 2 {
		r.A.Inject("RS rs=1 cp=1 scope=0-50 10-50")
		r.Run(second)
	}
	r.Expect(`
		1.000 A> RA rs=1
		1.010 A> CP 0-10 cp=2 rs=1
		2.000 A> RA rs=1
	`)
}

func TestReportOnUnsentDataIsDropped(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 800}, Apart: true})
	r.A.Send(300, 100)
	r.Run(0)
	r.A.Inject("RS rs=1 cp=0 scope=0-300 0-300", "RS rs=2 cp=0 scope=0-400 0-400")
	assert.Equal(t, 2, r.A.Drops("inconsistent"))
	assert.Empty(t, r.A.Core.Sessions(1)[0].Received)
}

func TestOvertakenCheckpointNeedsNoReport(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{CheckpointEvery: 50}, Apart: true})
	r.A.Send(150, 0)
	r.Run(second)
	r.A.Inject("RS rs=1 cp=2 scope=0-100 0-100")
	r.Run(3 * second)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> CP 0-50 cp=1
		0.000 A> CP 50-100 cp=2
		0.000 A> EOB 100-150 cp=3
		0.000 A: InitialTransmissionCompletion
		1.000 A> RA rs=1
		3.000 A> EOB 100-150 cp=3
	`)
}

func TestBegunRepairAlwaysEndsInACheckpoint(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 800}, Apart: true})
	r.A.Send(50, 0)
	r.Run(second)
	r.Skip()
	r.A.Inject("RS rs=1 cp=1 scope=0-50 10-20 30-50")
	r.Run(second / 5)
	r.A.Inject("RS rs=2 cp=0 scope=20-50 20-50")
	r.Run(second)
	r.Expect(`
		1.000 A> RA rs=1
		1.110 A> red 0-10
		1.320 A> RA rs=2
		1.430 A> CP 0-10 cp=2 rs=1
	`)
}

func TestRepairsGoBeforeUrgentBlocksAndThoseBeforeOthers(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.A.Send(50, 0)
	r.Run(second)
	r.A.Transmits(false)
	r.A.Send(0, 10)
	r.A.Transmit(engine.Request{Data: engine.NewData(enginetest.Pattern(0, 10)), Urgent: true})
	r.A.Inject("RS rs=1 cp=1 scope=0-50 10-50")
	r.Run(second)
	r.Skip()
	r.A.Transmits(true)
	r.Run(0)
	r.Expect(`
		2.000 A> RA rs=1
		2.000 A> CP 0-10 cp=2 rs=1
		2.000 A> EOB #3 0-10 cp=1
		2.000 A> green-EOB #2 0-10
		2.000 A: InitialTransmissionCompletion #3
		2.000 A: InitialTransmissionCompletion #2
		2.000 A: TransmissionSessionCompletion #2
	`)
}

func TestReportIsSplitToFitSegments(t *testing.T) { // 6.11
	r := enginetest.New(t, options{})
	r.Lose = func(s sent) bool { return s.At == 0 && s.Type == segment.Red && len(r.A.Sent)%2 == 0 }
	r.A.Send(20_000, 0)
	r.Run(1500 * time.Millisecond)
	require.Greater(t, len(r.B.Sent), 3)
	var end uint64
	for i, s := range r.B.Sent {
		assert.Equal(t, end, s.Lower, "the scopes abut")
		assert.Equal(t, r.B.Sent[0].ReportSerial+uint64(i), s.ReportSerial)
		end = s.Upper
	}
	assert.EqualValues(t, 20_000, end)
	r.Finish()
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
	assert.Zero(t, r.B.Peer().Counters.DuplicateBytes)
}

func TestSessionLingersForLateGreenData(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("EORP 0-10 cp=1", "green-EOB 20-30")
	r.Run(second)
	r.B.Inject("RA rs=1")
	r.Run(time.Minute)
	r.B.Inject("green 10-15")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: RedPartReception 0-10
		0.000 B: GreenPartSegmentArrival 20-30 EOB
		0.000 B> RS rs=1 cp=1 scope=0-10 0-10
		61.000 B: GreenPartSegmentArrival 10-15
	`)
}

func TestGreenBlockWithoutItsEndIsReapedQuietly(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("green 0-10")
	r.Finish()
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: GreenPartSegmentArrival 0-10
		120.000 B: ReceptionSessionCancellation SYS_CNCLD
	`)
}

func TestRedPartMayFollowItsGreenPartByAWholeOneWayContact(t *testing.T) {
	r := enginetest.New(t, options{})
	r.B.Transmits(false)
	r.LoseNth(r.A, 1)
	r.A.Send(50, 50)
	r.Run(time.Hour)
	r.B.Transmits(true)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> EORP 0-50 cp=1 lost
		0.000 A> green-EOB 50-100
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.000 B: GreenPartSegmentArrival 50-100 EOB
		3601.500 A> EORP 0-50 cp=1
		3602.500 B: ReceptionSessionStart
		3602.500 B: RedPartReception 0-50
		3602.500 B> RS rs=1 cp=1 scope=0-50 0-50
		3603.500 A: TransmissionSessionCompletion
		3603.500 A> RA rs=1
	`)
}

func TestContradictingDataIsDropped(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("EOB 20-30 cp=1", "red 25-35", "EOB 10-20 cp=2", "green 30-40")
	other := r.B.Segment("red 0-20")
	other.Service++
	r.B.Receive(other.Append(nil))
	assert.Equal(t, 4, r.B.Drops("inconsistent"))
	r.B.Inject("red 0-20")
	r.Run(0)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: RedPartReception 0-30 EOB
		0.000 B> RS rs=1 cp=1 scope=0-30 0-30
	`)
}

func TestDatagramMayHoldSeveralSegmentsAndPadding(t *testing.T) { // 5
	r := enginetest.New(t, options{Apart: true})
	first, last := r.B.Segment("red 0-10"), r.B.Segment("EOB 10-20 cp=1")
	r.B.Receive(append(last.Append(first.Append(nil)), 0, 0, 0))
	r.Run(0)
	r.Expect(`
		0.000 B: ReceptionSessionStart
		0.000 B: RedPartReception 0-20 EOB
		0.000 B> RS rs=1 cp=1 scope=0-20 0-20
	`)
	assert.Zero(t, r.B.Drops("malformed"))
}

func TestExtensionsAreSentAndIgnored(t *testing.T) { // CCSDS 734.1 3.8
	header, trailer := []segment.Extension{{Tag: 0xc0, Value: []byte("head")}}, []segment.Extension{{Tag: 0xc1, Value: []byte("tail")}}
	r := enginetest.New(t, options{Peer: engine.Peer{SegmentSize: 120, Header: header, Trailer: trailer}})
	r.LoseNth(r.A, 1)
	r.A.Send(300, 100)
	r.Finish()
	assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
	for _, s := range append(r.A.Sent, r.B.Sent...) {
		assert.Equal(t, header, s.Header)
		assert.Equal(t, trailer, s.Trailer)
	}
}

func TestEveryBlockLengthIsCutRight(t *testing.T) { // 4.1
	r := enginetest.New(t, options{Peer: engine.Peer{SegmentSize: 140}})
	for red := 1; red <= 300; red++ {
		r.A.Send(red, red%3*60)
	}
	r.Finish()
	assert.Len(t, r.B.Given(engine.RedPartReceived), 300)
	assert.Len(t, r.A.Given(engine.TransmissionCompleted), 300)
	assert.Equal(t, r.A.Peer().Counters.Sent, r.B.Peer().Counters.Received)
	assert.EqualValues(t, 300*60, r.B.Peer().Counters.Received.GreenBytes)
}

func TestBlocksCrossAHostileLinkBothWays(t *testing.T) {
	for seed := range uint64(24) {
		peer := engine.Peer{Rate: 80_000, CheckpointEvery: int64(seed%3) * 400, Repeat: engine.Repeat(seed % 8)}
		r := enginetest.New(t, options{Peer: peer, Limits: engine.Limits{CheckpointRetries: 60, ReportRetries: 60}, Seed: seed})
		r.LoseShare(0.3)
		r.Delay = func(s sent) time.Duration {
			return time.Duration(len(s.From.Sent)*7919%5) * time.Duration(seed%4) * 200 * time.Millisecond
		}
		for i := range 3 {
			r.A.Send(4000, i*500)
			r.B.Send(1+i*900, 0)
		}
		r.Finish()
		for _, n := range []*enginetest.Node{r.A, r.B} {
			require.Len(t, n.Given(engine.RedPartReceived), 3, "seed %d", seed)
			require.Len(t, n.Given(engine.TransmissionCompleted), 3, "seed %d", seed)
		}
	}
}
