// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

func TestSegmentsWaitForTheJournal(t *testing.T) { // RFC 5326 6.22
	r := enginetest.New(t, options{Durable: true})
	r.A.Send(50, 0)
	r.Finish()
	r.Expect(`
		0.050 A: TransmissionSessionStart
		0.050 A> EOB 0-50 cp=1
		0.100 A: InitialTransmissionCompletion
		1.100 B: ReceptionSessionStart
		1.100 B: RedPartReception 0-50 EOB
		1.100 B> RS rs=1 cp=1 scope=0-50 0-50
		2.150 A: TransmissionSessionCompletion
		2.150 A> RA rs=1
	`)
}

func lossyTransfer(t *testing.T, seed uint64) *enginetest.Rig {
	peer := engine.Peer{Rate: 16_000, CheckpointEvery: int64(seed%2) * 300, LightTime: second / 5}
	r := enginetest.New(t, options{Peer: peer, Durable: true, Seed: seed})
	r.LoseShare(0.2)
	r.A.Send(900, 0)
	r.A.Send(300, 200)
	r.Run(enginetest.CommitTime) // the requests are accepted
	return r
}

func TestPowerCutAtEveryStep(t *testing.T) {
	for seed := range uint64(2) {
		for _, victims := range []string{"A", "B", "AB"} {
			for cut, open := 0, true; open; cut++ {
				r := lossyTransfer(t, seed)
				for range cut {
					r.Step()
				}
				open = r.A.Peer().Sending+r.B.Peer().Receiving > 0
				if strings.Contains(victims, "A") {
					r.A.Restart()
				}
				if strings.Contains(victims, "B") {
					r.B.Restart()
				}
				r.A.Send(10, 0)
				checkRecovery(t, r, 3, fmt.Sprintf("seed %d, %s cut at step %d", seed, victims, cut))
			}
		}
	}
}

func TestPowerCutsInQuickSuccession(t *testing.T) {
	for seed := range uint64(25) {
		r, random := lossyTransfer(t, seed), rand.New(rand.NewPCG(seed, 0))
		for range 15 {
			for range random.IntN(12) {
				r.Step()
			}
			[]*enginetest.Node{r.A, r.B}[random.IntN(2)].Restart()
		}
		checkRecovery(t, r, 2, fmt.Sprintf("seed %d", seed))
	}
}

func TestPowerCutsDuringALongBlock(t *testing.T) {
	const size = 4 << 20 // several records of pieces
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 6 << 20, SegmentSize: 20_000}, Durable: true})
	r.LoseShare(0.1)
	r.A.Send(size, 0)
	for i := range 8 {
		r.Run(1300 * time.Millisecond)
		[]*enginetest.Node{r.A, r.B}[i%2].Restart()
	}
	checkRecovery(t, r, 1, "a long block")
	var sent int
	for _, s := range r.A.Sent {
		sent += len(s.Data)
	}
	assert.Less(t, sent, 2*size, "a cut costs about a second of link time")
}

// checkRecovery runs a rig to its end. The rig itself refuses a second delivery.
func checkRecovery(t *testing.T, r *enginetest.Rig, blocks int, name string) {
	t.Helper()
	r.Finish()
	require.Len(t, r.B.Given(engine.RedPartReceived), blocks, name)
	require.Len(t, r.A.Given(engine.TransmissionCompleted), blocks, name)

	type serial struct {
		session engine.SessionID
		number  uint64
	}
	reports, checkpoints, acknowledged := map[serial]sent{}, map[serial]sent{}, map[engine.SessionID]*ranges.Set{}
	for _, s := range r.B.Sent {
		key := serial{s.Session, s.ReportSerial}
		if before, seen := reports[key]; seen {
			require.Equal(t, before.Bytes, s.Bytes, "%s: a report serial number was reused", name)
		}
		reports[key] = s
	}
	for _, s := range r.A.Sent {
		if acknowledged[s.Session] == nil {
			acknowledged[s.Session] = &ranges.Set{}
		}
		switch key := (serial{s.Session, s.CheckpointSerial}); {
		case s.Type == segment.ReportAck:
			report := reports[serial{s.Session, s.ReportSerial}]
			acknowledged[s.Session].Remove(report.Lower, report.Upper) // a gap in a late report is believed
			for _, c := range report.Claims {
				acknowledged[s.Session].Add(report.Lower+c.Offset, report.Lower+c.Offset+c.Length)
			}
		case s.Type.IsCheckpoint():
			if before, seen := checkpoints[key]; seen {
				require.Equal(t, before.Bytes, s.Bytes, "%s: a checkpoint serial number was reused", name)
			}
			checkpoints[key] = s
		case s.Type.IsRed():
			require.Empty(t, slices.Collect(acknowledged[s.Session].Within(s.Offset, s.End())), "%s: acknowledged data was resent", name)
		}
	}
	for _, key := range append(r.A.Medium.Records(), r.B.Medium.Records()...) {
		require.NotRegexp(t, "^e/[trxc]", key, "%s: a record outlived its session", name)
	}
}

func TestRestartKeepsTimersAndRetries(t *testing.T) {
	r := enginetest.New(t, options{Limits: engine.Limits{CheckpointRetries: 1, CancelRetries: 1}, Durable: true, Apart: true})
	r.A.Transmit(engine.Request{Data: engine.NewData([]byte("x")), Tag: []byte("tag")})
	for range 4 {
		r.Run(2 * second)
		r.A.Restart()
	}
	r.Finish()
	r.Expect(`
		0.050 A: TransmissionSessionStart
		0.050 A> EOB 0-1 cp=1
		0.100 A: InitialTransmissionCompletion
		3.050 A> EOB 0-1 cp=1
		6.050 A> CS RLEXC
		6.100 A: TransmissionSessionCancellation RLEXC
		8.000 A> CS RLEXC
		11.000 A> CS RLEXC
	`)
	assert.Equal(t, "tag", string(r.A.Given(engine.TransmissionCancelled)[0].Tag))
}

func TestFailingDiskClaimsNothingUntilItRecovers(t *testing.T) {
	r := enginetest.New(t, options{Durable: true})
	r.A.Send(50, 0)
	r.Run(second)
	r.B.Medium.FailAfter(0)
	r.Run(5 * second)
	r.B.Medium.FailAfter(-1)
	r.Finish()
	r.Expect(`
		0.050 A: TransmissionSessionStart
		0.050 A> EOB 0-50 cp=1
		0.100 A: InitialTransmissionCompletion
		3.050 A> EOB 0-50 cp=1
		6.050 A> EOB 0-50 cp=1
		6.050 B: ReceptionSessionStart
		6.050 B: RedPartReception 0-50 EOB
		6.050 B> RS rs=1 cp=1 scope=0-50 0-50
		7.050 B> RS rs=1 cp=1 scope=0-50 0-50
		7.100 A: TransmissionSessionCompletion
		7.100 A> RA rs=1
		8.100 A> RA rs=1
	`)
}

func TestFullDiskRefusesNewSessions(t *testing.T) {
	r := enginetest.New(t, options{Durable: true})
	r.B.Medium.SetRoom(0)
	r.A.Send(10, 0)
	r.Finish()
	r.Expect(`
		0.050 A: TransmissionSessionStart
		0.050 A> EOB 0-10 cp=1
		0.100 A: InitialTransmissionCompletion
		1.050 B> CR SYS_CNCLD
		2.050 A> CAR
		2.100 A: TransmissionSessionCancellation SYS_CNCLD
	`)
}

func TestDeliveredDataNoLongerCountsAgainstTheDisk(t *testing.T) {
	r := enginetest.New(t, options{Durable: true, Apart: true})
	r.B.Medium.SetRoom(1 << 20)
	for i := 1; i <= 50; i++ {
		r.B.Inject(fmt.Sprintf("EOB #%d 0-60000 cp=1", i))
		r.Run(enginetest.CommitTime)
	}
	assert.Zero(t, r.B.Drops("no_room"))
}

func TestJournalBelongsToOneEngine(t *testing.T) {
	r := enginetest.New(t, options{Durable: true})
	r.A.Send(10, 0)
	r.Finish()
	journal, err := store.New(r.A.Medium.PowerCut())
	require.NoError(t, err)
	_, err = engine.NewCore(start, engine.Config{ID: 9}, rand.NewPCG(1, 2), journal)
	assert.EqualError(t, err, "the store belongs to engine 1, not to engine 9")
}

func TestForgetfulReceiverCancelsWhatItHadClaimed(t *testing.T) {
	r := enginetest.New(t, options{})
	r.LoseNth(r.A, 1)
	r.A.Send(150, 0)
	r.Run(2 * second)
	r.B.Restart()
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-89 lost
		0.000 A> EOB 89-150 cp=1
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.010 B> RS rs=1 cp=1 scope=0-150 89-150
		2.010 A> RA rs=1
		2.020 A> CP 0-89 cp=2 rs=1
		3.020 B: ReceptionSessionStart
		3.020 B: ReceptionSessionCancellation SYS_CNCLD
		3.020 B> CR SYS_CNCLD
		4.020 A: TransmissionSessionCancellation SYS_CNCLD
		4.020 A> CAR
	`)
}

func TestForgetfulReceiverIsSentAgainWhatItHadClaimed(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{CheckpointEvery: 50}})
	r.Delay = func(s sent) time.Duration { return time.Duration(min(s.Offset, 1)) * second / 2 }
	r.LoseNth(r.B, 2) // so the report that shows the loss is not the newest
	r.A.Send(150, 0)
	r.Run(second)
	r.B.Restart()
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> CP 0-50 cp=1
		0.000 A> CP 50-100 cp=2
		0.000 A> EOB 100-150 cp=3
		0.000 A: InitialTransmissionCompletion
		1.000 B: ReceptionSessionStart
		1.000 B> RS rs=1 cp=1 scope=0-50 0-50
		1.500 B: ReceptionSessionStart
		1.510 B> RS rs=2 cp=2 scope=0-100 50-100 lost
		1.510 B> RS rs=3 cp=3 scope=100-150 100-150
		2.000 A> RA rs=1
		2.510 A> RA rs=3
		3.010 A> CP 50-100 cp=2
		4.510 B> RS rs=2 cp=2 scope=0-100 50-100
		5.510 A> RA rs=2
		5.520 A> CP 0-50 cp=4 rs=2
		6.520 B: RedPartReception 0-150 EOB
		6.520 B> RS rs=4 cp=4 scope=0-150 0-150
		7.520 A: TransmissionSessionCompletion
		7.520 A> RA rs=4
	`)
}

func TestClaimsOfTwoIncarnationsDoNotAddUp(t *testing.T) {
	for secondSerial, want := range map[int]engine.Kind{2: engine.TransmissionCompleted, 9000: engine.TransmissionCancelled} {
		r := enginetest.New(t, options{Peer: engine.Peer{CheckpointEvery: 50}, Apart: true})
		r.A.Send(100, 0)
		r.Run(second)
		r.A.Inject("RS rs=1 cp=2 scope=50-100 50-100", fmt.Sprintf("RS rs=%d cp=1 scope=0-50 0-50", secondSerial))
		r.Finish()
		assert.Len(t, r.A.Given(want), 1, "second report %d", secondSerial)
	}
}

func TestABlockIsNotDeliveredAgainToASenderThatStayedAway(t *testing.T) {
	r := enginetest.New(t, options{Durable: true, Apart: true})
	r.B.Inject("EOB 0-10 cp=1")
	r.Run(3 * 24 * time.Hour) // its report and its cancel go unanswered
	r.B.Restart()
	sent := r.B.Core.Status().Peers[0].Counters.Sent
	r.B.Inject("EOB 0-10 cp=1")
	r.Run(second)
	assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
	assert.Equal(t, sent.Cancels+1, r.B.Core.Status().Peers[0].Counters.Sent.Cancels)
}

func TestTimersDoNotWaitForAClockThatWasSetBack(t *testing.T) {
	s, err := store.New(storetest.New())
	require.NoError(t, err)
	config, then := engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2}}}, time.Unix(2e9, 0)
	before, err := engine.NewCore(then, config, rand.NewPCG(1, 1), s)
	require.NoError(t, err)
	_, err = before.Transmit(then, engine.Request{Peer: 2, Data: engine.NewData([]byte("x"))})
	require.NoError(t, err)
	require.NoError(t, s.Commit())
	before.Advance(then)
	require.Len(t, before.Poll(then, nil), 1)
	before.Persist()
	require.NoError(t, s.Commit())

	now := then.Add(-365 * 24 * time.Hour)
	after, err := engine.NewCore(now, config, rand.NewPCG(2, 2), s)
	require.NoError(t, err)
	assert.WithinDuration(t, now.Add(4*second), after.Deadline(), time.Millisecond)
}
