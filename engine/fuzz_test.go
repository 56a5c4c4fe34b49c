// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// FuzzReceive gives a core that has a block under way one datagram, twice.
func FuzzReceive(f *testing.F) {
	probe := newCore(f, engine.Config{ID: 1, Peers: unpaced(1)})
	ours, theirs := transmit(f, probe, 2, zeros(1)), engine.SessionID{Originator: 2, Number: 1}
	for kind := range segment.Type(16) {
		s := segment.Segment{Type: kind, Session: theirs, Service: service, Data: []byte("data"), CheckpointSerial: 1, Upper: 9, Claims: []segment.Claim{{Offset: 1, Length: 2}}}
		if kind == segment.Report || kind == segment.ReportAck {
			s.ReportSerial = 1
		}
		if kind.FromReceiver() {
			s.Session = ours
		}
		f.Add(s.Append(nil))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
		transmit(t, c, 2, zeros(3000))
		for i, now := 0, start; !now.IsZero(); i, now = i+1, c.Deadline() {
			require.Less(t, i, 100_000, "the core never rests")
			c.Advance(now)
			if poll(t, c, now); i < 2 {
				c.Receive(now, link.Train{Peer: link.UnknownPeer, Bytes: datagram})
				poll(t, c, now)
			}
		}
		indications(c)
		require.Empty(t, c.Sessions(1))
		require.Zero(t, c.Status().ReceiveBytes+c.Status().SendBytes)
	})
}

// FuzzScript reads its input as well-formed segments and events, in any order,
// for an engine that sends one block and receives others.
func FuzzScript(f *testing.F) {
	f.Add([]byte{0, 3, 9, 9, 1, 16, 1, 0, 0, 8, 0, 40, 0x11, 0, 0, 9, 0, 9, 0, 0, 0x10})
	f.Add([]byte{7, 1, 5, 5, 1, 16, 9, 0, 0, 17, 0, 0, 0, 18, 0, 0, 0, 4, 30, 3, 0, 19, 1, 0, 0, 14, 0, 0, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		if len(script) == 0 || len(script) > 400 {
			return
		}
		flags := script[0]
		peer := engine.Peer{CheckpointEvery: int64(flags&2) * 30, Repeat: engine.Repeat(flags >> 2 & 7), Rate: int64(flags&32) * 100, Window: int64(flags & 64)}
		peer.ConfirmWhole, peer.ReusesNumbers = flags&128 != 0, flags&128 != 0
		r := enginetest.New(t, options{Peer: peer, Limits: engine.Limits{CheckpointRetries: 2, ReportRetries: 2, CancelRetries: 1}, Durable: flags&1 != 0, Apart: true})
		r.A.Send(250, 50)
		r.Run(enginetest.CommitTime)
		for script = script[1:]; len(script) >= 4; script = script[4:] {
			play(r, script[0]%20, uint64(script[1]), uint64(script[2]), uint64(script[3]), flags&1 != 0)
		}
		r.A.Cue(engine.Cue{Up: true})
		r.Finish()
		require.Len(t, append(r.A.Given(engine.TransmissionCompleted), r.A.Given(engine.TransmissionCancelled)...), 1)
	})
}

// FuzzCodedLink reads its input as the fate of each segment between two engines that code and sign.
func FuzzCodedLink(f *testing.F) {
	f.Add([]byte{0, 1, 0, 2, 7, 0, 3, 0, 0, 1, 1, 1, 1, 0, 130})
	key, err := auth.NewKey(auth.HMACSHA1, nil, []byte("a key of twenty bytes"))
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, script []byte) {
		peer := engine.Peer{SegmentSize: 300, Rate: 64_000, Coding: true, OutlastSilence: true, ConfirmWhole: true}
		peer.Auth = auth.Policy{Send: []auth.Key{key}, Receive: []auth.Key{key}}
		r := enginetest.New(t, options{Peer: peer, Limits: engine.Limits{CheckpointRetries: 300, ReportRetries: 300, Cycles: 300}})
		fate := func() int {
			if n := len(r.A.Sent) + len(r.B.Sent); n < min(len(script), 200) {
				return int(script[n])
			}
			return 0
		}
		r.Lose = func(sent) bool { return fate()%4 == 1 }
		r.Delay = func(sent) time.Duration { return time.Duration(fate()%4/3*fate()) * 20 * time.Millisecond }
		r.Wire = func(s sent) []byte {
			b := slices.Clone(s.Bytes)
			if fate()%4 == 2 {
				b[fate()/4%len(b)]++
			}
			return b
		}
		r.A.Send(3000, 0)
		r.A.Send(100, 0)
		r.B.Send(1000, 0)
		r.Finish() // the rig checks the bytes
		require.Len(t, r.B.Given(engine.RedPartReceived), 2)
		require.Len(t, r.A.Given(engine.RedPartReceived), 1)
	})
}

func play(r *enginetest.Rig, op byte, a, b, serials uint64, durable bool) {
	kind, cp, rs := segment.Type(op), serials&7, serials>>4&7
	switch {
	case op == 16:
		r.Run(time.Duration(a) * 20 * time.Millisecond)
	case op == 17 && durable:
		r.A.Restart()
	case op == 18:
		r.A.Cue(engine.Cue{Direction: engine.Direction(a % 3), Up: b%2 == 0})
	case op == 19:
		r.A.Configure(func(p *engine.Peer) { p.SegmentSize = 100 + int(a) })
	case kind == segment.Report:
		r.A.Inject(fmt.Sprintf("RS rs=%d cp=%d scope=%d-%d %d-%d", rs, cp, a, a+b, a+b*(serials>>7)/2, a+b))
	case kind == segment.CancelByReceiver || kind == segment.CancelAckToSender:
		r.A.Inject(kind.String())
	case kind == segment.ReportAck || kind == segment.CancelBySender || kind == segment.CancelAckToReceiver:
		r.A.Inject(fmt.Sprintf("%v #%d rs=%d", kind, 2+serials>>7, rs))
	case kind <= segment.GreenEndOfBlock:
		r.A.Inject(fmt.Sprintf("%v #%d %d-%d cp=%d rs=%d", kind, 2+serials>>7, a, a+b, cp, rs))
	}
}
