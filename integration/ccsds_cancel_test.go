// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

func ccsdsCancelRig(t *testing.T) (*enginetest.Rig, engine.SessionID) {
	r := ccsdsRig(t, enginetest.Options{Peer: engine.Peer{Rate: 8 * 500, SegmentSize: 400}})
	return r, r.A.Send(10_000, 0)
}

func TestCCSDSCancel1(t *testing.T) {
	r, id := ccsdsCancelRig(t)
	r.Run(2 * time.Second)
	r.Block(r.A, r.B)
	r.A.Cancel(id)
	r.Run(10 * time.Second)
	r.Block()
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-775 x2
		1.300 B: ReceptionSessionStart
		1.600 A> red 775-1162
		2.000 A: TransmissionSessionCancellation USR_CNCLD
		2.400 A> CS USR_CNCLD lost
		9.018 A> CS USR_CNCLD lost
		15.636 A> CS USR_CNCLD
		16.154 B: ReceptionSessionCancellation USR_CNCLD
		16.154 B> CAS
	`)
}

func TestCCSDSCancel2(t *testing.T) {
	r, id := ccsdsCancelRig(t)
	r.Run(2 * time.Second)
	r.Block(r.A, r.B)
	r.B.Cancel(id)
	r.Run(10 * time.Second)
	r.Block()
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-775 x2
		1.300 B: ReceptionSessionStart
		1.600 A> red 775-1162
		2.000 B: ReceptionSessionCancellation USR_CNCLD
		2.000 B> CR USR_CNCLD lost
		2.400 A> red 1162-4258 x8 lost
		8.618 B> CR USR_CNCLD lost
		8.800 A> red 4258-6193 x5 lost
		12.800 A> red 6193-7741 x4
		15.236 B> CR USR_CNCLD
		15.754 A: TransmissionSessionCancellation USR_CNCLD
		16.000 A> CAR
	`)
}

func TestCCSDSCancel3(t *testing.T) {
	r, id := ccsdsCancelRig(t)
	r.B.Transmits(false)
	r.Run(2 * time.Second)
	r.A.Cancel(id)
	r.Run(24 * time.Hour)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-775 x2
		1.300 B: ReceptionSessionStart
		1.600 A> red 775-1162
		2.000 A: TransmissionSessionCancellation USR_CNCLD
		2.400 A> CS USR_CNCLD
		2.918 B: ReceptionSessionCancellation USR_CNCLD
	`)
}

func TestCCSDSCancel4(t *testing.T) {
	r, id := ccsdsCancelRig(t)
	r.A.Cancel(id)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A: TransmissionSessionCancellation USR_CNCLD
	`)
}

func TestCCSDSUnreach1(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{})
	r.A.Transmit(engine.Request{Service: enginetest.Service + 1, Data: engine.NewData(enginetest.Pattern(0, 5000))})
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B> CR UNREACH
		2.209 A: TransmissionSessionCancellation UNREACH
		2.400 A> CAR
	`)
}

// The receiver has no way to the sender, and discards its data.
func TestCCSDSUnreach2(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{Limits: ccsdsFewRetries, B: func(c *engine.Config) { c.Peers = nil }})
	r.A.Transmit(engine.Request{Service: enginetest.Service + 1, Data: engine.NewData(enginetest.Pattern(0, 5000))})
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-4749 x4
		4.800 A> EOB 4749-5000 cp=1
		4.800 A: InitialTransmissionCompletion
		12.467 A> EOB 4749-5000 cp=1
		20.134 A> EOB 4749-5000 cp=1
		27.801 A: TransmissionSessionCancellation RLEXC
		27.801 A> CS RLEXC
		35.210 A> CS RLEXC
	`)
	assert.Equal(t, len(r.A.Sent), r.B.Drops("unknown_peer"))
}

// miscolor sends a mixed block, and slips in a segment at a given time.
func miscolor(t *testing.T, green int, loseEORP bool, at time.Duration, stray string) *enginetest.Rig {
	r := ccsdsRig(t, enginetest.Options{})
	r.Lose = func(s enginetest.Sent) bool { return loseEORP && s.Type.EndsRedPart() }
	r.A.Send(5000, green)
	r.Run(at)
	r.B.Inject(stray)
	r.Finish()
	return r
}

func TestCCSDSMiscolored1(t *testing.T) {
	r := miscolor(t, 5000, false, 7*time.Second, "red 7000-7100")
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-4749 x2
		4.800 A> EORP 4749-5000 cp=1
		5.067 A> green 5000-6187
		5.567 B: RedPartReception 0-5000
		5.567 B> RS rs=1 cp=1 scope=0-5000 0-5000
		6.267 A> RA rs=1
		6.277 A> green 6187-7374
		6.767 B: GreenPartSegmentArrival 5000-6187
		7.000 B: ReceptionSessionCancellation MISCOLORED
		7.000 B> CR MISCOLORED
		7.477 A> green 7374-8561
		7.509 A: TransmissionSessionCancellation MISCOLORED
		8.677 A> CAR
	`)
}

func TestCCSDSMiscolored2(t *testing.T) {
	r := miscolor(t, 10_000, false, 6*time.Second, "green 1000-1100")
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-4749 x2
		4.800 A> EORP 4749-5000 cp=1
		5.067 A> green 5000-6187
		5.567 B: RedPartReception 0-5000
		5.567 B> RS rs=1 cp=1 scope=0-5000 0-5000
		6.000 B: ReceptionSessionCancellation MISCOLORED
		6.000 B> CR MISCOLORED
		6.267 A> RA rs=1
		6.277 A> green 6187-7374
		6.509 A: TransmissionSessionCancellation MISCOLORED
		7.477 A> CAR
	`)
}

func TestCCSDSMiscolored3(t *testing.T) {
	r := miscolor(t, 5000, true, 7*time.Second, "red 7000-7100")
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-4749 x2
		4.800 A> EORP 4749-5000 cp=1 lost
		5.067 A> green 5000-7374 x2
		6.767 B: GreenPartSegmentArrival 5000-6187
		7.000 B: ReceptionSessionCancellation MISCOLORED
		7.000 B> CR MISCOLORED
		7.467 A> green 7374-8561
		7.509 A: TransmissionSessionCancellation MISCOLORED
		8.667 A> CAR
	`)
}

func TestCCSDSMiscolored4(t *testing.T) {
	r := miscolor(t, 5000, true, 6*time.Second, "green 1000-1100")
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-4749 x2
		4.800 A> EORP 4749-5000 cp=1 lost
		5.067 A> green 5000-6187
		6.000 B: ReceptionSessionCancellation MISCOLORED
		6.000 B> CR MISCOLORED
		6.267 A> green 6187-7374
		6.509 A: TransmissionSessionCancellation MISCOLORED
		7.467 A> CAR
	`)
}

// ccsdsFewRetries keeps traces short. The report does not give its limits.
var ccsdsFewRetries = engine.Limits{CheckpointRetries: 2, ReportRetries: 2, CancelRetries: 1}

func TestCCSDSRLEXC_S(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{Limits: ccsdsFewRetries})
	r.Block(r.A)
	r.A.Send(10_000, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-9497 x8 lost
		9.600 A> EOB 9497-10000 cp=1 lost
		9.600 A: InitialTransmissionCompletion
		17.519 A> EOB 9497-10000 cp=1 lost
		25.438 A> EOB 9497-10000 cp=1 lost
		33.357 A: TransmissionSessionCancellation RLEXC
		33.357 A> CS RLEXC lost
		40.766 A> CS RLEXC lost
	`)
}

func TestCCSDSRLEXC_R(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{Limits: ccsdsFewRetries})
	r.Lose = func(s enginetest.Sent) bool { return s.From == r.A && len(r.B.Sent) > 0 }
	r.A.Send(10_000, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-9497 x6
		9.600 A> EOB 9497-10000 cp=1
		9.600 A: InitialTransmissionCompletion
		10.619 B: RedPartReception 0-10000 EOB
		10.619 B> RS rs=1 cp=1 scope=0-10000 0-10000
		11.138 A: TransmissionSessionCompletion
		11.138 A> RA rs=1 lost
		18.038 B> RS rs=1 cp=1 scope=0-10000 0-10000
		18.557 A> RA rs=1 lost
		25.457 B> RS rs=1 cp=1 scope=0-10000 0-10000
		25.976 A> RA rs=1 lost
		32.876 B> CR RLEXC
		33.385 A> CAR lost
		40.285 B> CR RLEXC
		40.794 A> CAR lost
	`)
}

func exceedCycles(t *testing.T, o enginetest.Options, size int, cancel segment.Type) {
	r := ccsdsRig(t, o)
	r.LoseShare(0.5)
	r.A.Send(size, 0)
	r.Finish()
	require.Empty(t, r.B.Given(engine.RedPartReceived))
	assert.Equal(t, segment.CyclesExceeded, r.A.Given(engine.TransmissionCancelled)[0].Reason)
	assert.Equal(t, segment.CyclesExceeded, r.B.Given(engine.ReceptionCancelled)[0].Reason)
	for _, s := range append(r.A.Sent, r.B.Sent...) {
		assert.True(t, !s.Type.IsCancel() || s.Type == cancel, "the wrong end cancelled")
	}
}

func ccsdsOneCycle(c *engine.Config) { c.Limits.Cycles = 1 }

func TestCCSDSRXMTCYCEXC_S(t *testing.T) {
	exceedCycles(t, enginetest.Options{Peer: engine.Peer{Rate: 8 * 10_000, SegmentSize: 1000}, A: ccsdsOneCycle}, 20_000, segment.CancelBySender)
}

func TestCCSDSRXMTCYCEXC_R(t *testing.T) {
	exceedCycles(t, enginetest.Options{Peer: engine.Peer{Rate: 8 * 20_000, SegmentSize: 500}, B: ccsdsOneCycle}, 40_000, segment.CancelByReceiver)
}
