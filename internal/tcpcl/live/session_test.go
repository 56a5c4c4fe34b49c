// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

type messages = []wire.Message

func TestNegotiationsThatFail(t *testing.T) {
	declined := messages{plainContact, wire.Term{Reason: wire.ContactFailure}}
	encoded := initOfTwo.Append(nil)
	withItems := func(items string) raw { return raw(string(encoded[:len(encoded)-4]) + items) }
	for cause, c := range map[string]struct{ say, hear messages }{
		"does not speak TCPCL":     {messages{raw("SSH-2.")}, nil},
		"speaks TCPCL version 3":   {messages{wire.Contact{Version: 3}}, messages{plainContact, wire.Term{Reason: wire.VersionMismatch}}},
		"ipn:9.0 is not a [[peer]": {messages{plainContact, wire.Init{NodeID: "ipn:9.0"}}, declined},
		`gave "" as its node ID`:   {messages{plainContact, wire.Init{}}, declined},
		"an MRU of zero":           {messages{plainContact, wire.Init{NodeID: "ipn:2.0"}}, declined},
		"critical":                 {messages{plainContact, withItems("\x00\x00\x00\x05\x01\x80\x00\x00\x00")}, declined},
		"too long":                 {messages{plainContact, withItems("\xff\xff\xff\xff")}, declined},
		"begin with SESS_INIT":     {messages{plainContact, wire.Keepalive{}}, declined},
		"declined the session":     {messages{plainContact, wire.Term{Reason: wire.Busy}}, messages{plainContact, wire.Term{Reply: true, Reason: wire.Busy}}},
	} {
		inVirtualTime(t, cause, func(t *testing.T) {
			n := newNode(t, 1).start()
			s := n.connect()
			s.say(c.say...)
			s.expect(c.hear...)
			s.expectClose()
			require.Contains(t, n.layerStatus().LastStranger+n.status().LastFailure, cause)
			require.Zero(t, n.status().Sessions)
		})
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		var silent []*script
		for range maxNegotiating {
			silent = append(silent, n.connect())
		}
		first := n.session()
		silent[0].expectClose()
		time.Sleep(negotiationTime)
		silent[maxNegotiating-1].expectClose()
		require.EqualValues(t, maxNegotiating, n.layerStatus().Strangers)

		var newest *script
		for range 4 {
			newest = n.session()
			synctest.Wait()
		}
		first.expectClose()
		n.send(random(5)...)
		newest.expect(wire.Segment{Flags: whole, Length: 5})
	})
}

func TestReception(t *testing.T) {
	opening := wire.Segment{Flags: wire.Start, ID: 7, Length: 100, Total: 300, Announces: true}
	opened := wire.Ack{Flags: wire.Start, ID: 7, Length: 100}
	refuse := func(reason wire.RefuseReason) wire.Message { return wire.Refuse{Reason: reason, ID: 7} }
	unexpected := func(header wire.Type) wire.Message { return wire.Reject{Reason: wire.Unexpected, Header: header} }
	for name, c := range map[string]struct {
		say, hear messages
		arrive    int
		closes    bool
	}{
		"segments among other messages": {
			say:  messages{wire.Segment{Flags: wire.Start | 0x40, Length: 100}, wire.Keepalive{}, wire.Segment{Length: 200}, wire.Segment{Flags: wire.End}},
			hear: messages{wire.Ack{Flags: wire.Start | 0x40, Length: 100}, wire.Ack{Length: 300}, wire.Ack{Flags: wire.End, Length: 300}}, arrive: 1,
		},
		"an empty last segment": {
			say:  messages{wire.Segment{Flags: wire.Start, Length: 900, Total: 900, Announces: true}, wire.Segment{Flags: wire.End}},
			hear: messages{wire.Ack{Flags: wire.Start, Length: 900}, wire.Ack{Flags: wire.End, Length: 900}}, arrive: 1,
		},
		"shorter than announced": {say: messages{opening, wire.Segment{Flags: wire.End, ID: 7, Length: 1}}, hear: messages{opened, refuse(wire.NotAcceptable)}},
		"longer than announced": {
			say:  messages{opening, wire.Segment{ID: 7, Length: 201}, wire.Segment{Flags: wire.End, ID: 7, Length: 1}},
			hear: messages{opened, refuse(wire.NotAcceptable), refuse(wire.NotAcceptable)},
		},
		"announced beyond the MRU": {say: messages{wire.Segment{Flags: wire.Start, ID: 7, Length: 1, Total: 1 << 63, Announces: true}}, hear: messages{refuse(wire.NoResources)}},
		"growing beyond the MRU": {
			say: messages{wire.Segment{Flags: wire.Start, ID: 7, Length: 100}, wire.Segment{ID: 7, Length: 1000}}, hear: messages{opened, refuse(wire.NoResources)},
		},
		"a critical item": {
			say:  messages{raw("\x01\x03\x00\x00\x00\x00\x00\x00\x00\x07\x00\x00\x00\x05\x01\x80\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01x")},
			hear: messages{refuse(wire.ExtensionFailure)},
		},
		"out of place": {
			say:  messages{wire.Segment{Length: 3}, wire.Ack{ID: 4}, wire.Refuse{}, initOfTwo},
			hear: messages{unexpected(wire.TypeSegment), unexpected(wire.TypeAck), unexpected(wire.TypeRefuse), unexpected(wire.TypeInit)},
		},
		"interleaved":     {say: messages{opening, wire.Segment{Flags: whole, ID: 8}}, hear: messages{opened, unexpected(wire.TypeSegment)}, closes: true},
		"an unknown type": {say: messages{raw("\x99")}, hear: messages{wire.Reject{Reason: wire.TypeUnknown, Header: 0x99}}, closes: true},
		"a huge segment":  {say: messages{wire.Segment{Flags: whole, Length: 1 << 62}}, hear: messages{wire.Term{Reason: wire.ResourceExhaustion}}, closes: true},
		"termination lets a transfer finish": {
			say:    messages{opening, wire.Term{Reason: wire.Busy}, wire.Segment{Flags: wire.End, ID: 7, Length: 200}},
			hear:   messages{opened, wire.Term{Reply: true, Reason: wire.Busy}, wire.Ack{Flags: wire.End, ID: 7, Length: 300}},
			arrive: 1, closes: true,
		},
	} {
		for _, store := range []string{"memory", "disk"} {
			inVirtualTime(t, name+" to "+store, func(t *testing.T) {
				n := newNode(t, 1)
				if n.capacity.Bundle = 1000; store == "memory" {
					n.medium = nil
				}
				s := n.start().session()
				s.say(c.say...)
				s.expect(c.hear...)
				require.Len(t, n.take(), c.arrive)
				if c.closes {
					s.expectClose()
				} else {
					s.say(wire.Segment{Flags: whole, ID: 9, Length: 1})
					s.expect(wire.Ack{Flags: whole, ID: 9, Length: 1})
					require.Len(t, n.take(), 1)
				}
				require.Zero(t, n.layerStatus().ReceivedBytes, "nothing stays reserved")
			})
		}
	}
}

func TestTheLastAcknowledgementWaitsForTheDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		s := n.session()
		s.say(wire.Segment{Flags: wire.Start, Length: 1})
		s.expect(wire.Ack{Flags: wire.Start, Length: 1})
		n.medium.FailAfter(0)
		s.say(wire.Segment{Flags: wire.End, Length: 1})
		time.Sleep(10 * time.Second)
		s.expect()
		n.medium.FailAfter(-1)
		time.Sleep(time.Second)
		s.expect(wire.Ack{Flags: wire.End, Length: 2})

		restarted := newNode(t, 1)
		restarted.medium = n.medium.PowerCut()
		require.Equal(t, [][]byte{{0, 0}}, restarted.start().take())
	})
}

func TestABundleIsOursUntilItsLastAcknowledgement(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		n.send(random(250, 10)...)
		pipelined := messages{
			wire.Segment{Flags: wire.Start, Length: 100, Total: 250, Announces: true}, wire.Segment{Length: 100}, wire.Segment{Flags: wire.End, Length: 50},
			wire.Segment{Flags: whole, ID: 1, Length: 10},
		}
		s := n.session()
		s.expect(pipelined...)
		s.say(wire.Ack{Flags: wire.Start, Length: 100}, wire.Ack{Length: 200})
		require.NoError(t, s.conn.Close())
		require.Equal(t, 2, n.status().Queued)
		n.session().expect(pipelined...)
		require.Empty(t, n.outcomes)

		restarted := newNode(t, 1)
		restarted.medium = n.medium.PowerCut()
		s = restarted.start().session()
		s.expect(pipelined...)
		s.say(wire.Ack{Flags: wire.End, Length: 250}, wire.Ack{Flags: whole, ID: 1, Length: 9})
		s.expect(wire.Reject{Reason: wire.Unexpected, Header: wire.TypeAck})
		require.Equal(t, 1, restarted.status().Queued)
		require.Equal(t, map[uint64]error{1: nil}, restarted.outcomes)
	})
}

func TestRefusals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		s := n.session()
		n.send(random(1, 2, 3)...)
		s.expect(wire.Segment{Flags: whole, Length: 1}, wire.Segment{Flags: whole, ID: 1, Length: 2}, wire.Segment{Flags: whole, ID: 2, Length: 3})
		s.say(wire.Refuse{Reason: wire.Completed}, wire.Refuse{Reason: wire.NotAcceptable, ID: 1}, wire.Refuse{Reason: wire.NotAcceptable, ID: 1})
		for i, pause := range []time.Duration{time.Second, 2 * time.Second, 4 * time.Second} {
			s.say(wire.Refuse{Reason: wire.NoResources, ID: uint64(2 + i)})
			time.Sleep(pause - time.Millisecond)
			s.expect()
			time.Sleep(time.Millisecond)
			s.expect(wire.Segment{Flags: whole, ID: uint64(3 + i), Length: 3})
		}
		require.Len(t, n.outcomes, 2)
		require.NoError(t, n.outcomes[1])
		require.ErrorContains(t, n.outcomes[2], "not acceptable")
	})
}

func TestKeepalivesAndSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		s := n.session()
		time.Sleep(31 * time.Second)
		s.expect(wire.Keepalive{})
		s.say(wire.Keepalive{})
		time.Sleep(59 * time.Second)
		s.expect(wire.Keepalive{}, wire.Keepalive{})
		time.Sleep(time.Second)
		s.expect(wire.Term{Reason: wire.IdleTimeout})
		s.expectClose()
		require.Contains(t, n.status().LastFailure, "nothing came from the peer for 1m0s")
	})
}

func TestAPeerThatNeverAcknowledgesCannotKeepABundleForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		s := n.session()
		n.send(random(1)...)
		for range 121 {
			time.Sleep(30 * time.Second)
			s.say(wire.Keepalive{})
		}
		require.Zero(t, n.status().Queued)
		require.ErrorIs(t, n.outcomes[1], convergence.ErrExpired)
	})
}

func TestStoppingEndsSessionsInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		s := n.session()
		n.send(random(1)...)
		s.expect(wire.Segment{Flags: whole, Length: 1})
		go func() { _ = n.host.Close() }()
		s.expect(wire.Term{})
		s.say(wire.Segment{Flags: whole, Length: 1}, wire.Term{Reply: true})
		s.expect(wire.Refuse{Reason: wire.SessionTerminating})
		s.say(wire.Ack{Flags: whole, Length: 1})
		s.expectClose()
		require.Zero(t, n.status().Failures)
		require.Equal(t, map[uint64]error{1: nil}, n.outcomes)
	})
}

func (n *node) takeBack() (ids []uint64) {
	n.do(func(now time.Time) {
		for r, ok := n.layer.TakeBack(now); ok; r, ok = n.layer.TakeBack(now) {
			ids = append(ids, r.ID)
			r.Release()
		}
	})
	return ids
}

func TestTakingBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1).start()
		outlook := func() (o convergence.Outlook) {
			n.do(func(now time.Time) { o = n.layer.Outlook(now, 2) })
			return o
		}
		require.Equal(t, convergence.Outlook{}, outlook(), "a session takes a moment to come up")
		var before uint64
		n.do(func(time.Time) { before = n.layer.Changes() })
		time.Sleep(5 * time.Second)
		require.Equal(t, convergence.Outlook{Away: true}, outlook())
		n.do(func(time.Time) { require.Greater(t, n.layer.Changes(), before) })
		n.send(random(1, 2)...)
		n.do(func(now time.Time) { n.layer.Recall(now, 2, convergence.Recall{Waiting: true}) })
		n.send(random(1001, 4)...)
		n.do(func(time.Time) {
			backlog, _ := n.layer.Backlog(2)
			require.EqualValues(t, 1005, backlog, "what is recalled does not count")
		})
		require.Equal(t, []uint64{1, 2}, n.takeBack())
		require.EqualValues(t, 2, n.status().Bundles.Accepted)

		s := n.session()
		s.expect(wire.Segment{Flags: whole, Length: 4})
		require.Equal(t, convergence.Outlook{Open: true, MaxBundle: 992}, outlook())
		require.Equal(t, []uint64{3}, n.takeBack(), "it is beyond the peer's MRU")
		n.do(func(now time.Time) { n.layer.Recall(now, 2, convergence.Recall{Worth: convergence.AnyCost}) })
		require.Equal(t, []uint64{4}, n.takeBack())

		s = n.session()
		n.send(random(5)...)
		s.expect(wire.Segment{Flags: whole, Length: 5})
		n.do(func(now time.Time) { require.NoError(t, n.layer.SetTopology(now, tcpcl.Topology{})) })
		s.expect(wire.Term{})
		time.Sleep(time.Minute)
		require.Equal(t, []uint64{5}, n.takeBack(), "its peer is gone")
		require.Zero(t, n.layerStatus().QueuedBytes)
		require.Empty(t, n.outcomes)
	})
}

func TestATransferIsRecalledOnlyIfItsBundleGains(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		a.peer().Rate = 80_000
		data, err := bundle.New(bundle.Primary{Source: bundle.IPN(1, 1), Destination: bundle.IPN(9, 1), Lifetime: 3_600_000}, bundle.Options{}, rope.Of(random(100_000)[0]))
		require.NoError(t, err)
		b.start()
		a.start().hand(convergence.Parcel{Bundle: data, Expiry: time.Now().Add(time.Hour)})
		time.Sleep(6 * time.Second)
		recall := func(gain time.Duration) []uint64 {
			a.do(func(now time.Time) {
				a.layer.Recall(now, 2, convergence.Recall{Worth: convergence.AnyCost, For: func(_ convergence.Parcel, to bundle.EID, unsent int64) time.Duration {
					require.Equal(t, bundle.IPN(9, 1), to)
					require.InDelta(t, 40_000, unsent, 1000)
					return gain
				}})
			})
			return a.takeBack()
		}
		require.Empty(t, recall(0), "as at the end of every contact")
		require.Empty(t, recall(5*time.Second))
		require.Equal(t, []uint64{1}, recall(7*time.Second))
	})
}

func TestATransferThatRestsGivesWayToOneThatNeedsItsRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, 1)
		n.capacity.Receive, n.settings.Keepalive = 100_000, time.Hour
		n.start()
		var sessions [2]*script
		for i := range sessions {
			sessions[i] = n.connect()
			sessions[i].say(plainContact, wire.Init{Keepalive: 3600, SegmentMRU: 1, TransferMRU: 1, NodeID: "ipn:2.0"},
				wire.Segment{Flags: wire.Start, Length: 1, Total: 60_000, Announces: true})
			synctest.Wait()
		}
		time.Sleep(9 * time.Minute)
		require.ErrorContains(t, n.status().Paused, "max_receive_bytes")
		time.Sleep(2 * time.Minute)
		require.Contains(t, n.status().LastFailure, "unfinished")
		sessions[1].say(wire.Segment{Flags: wire.End, Length: 59_999})
		require.Len(t, n.take(), 1)
	})
}

func TestABundleAgesAndAvoidsQuirksAsItLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		a.peer().Quirks = &bundle.Quirks{NoPayloadCRC: true, CheckEID: func(e bundle.EID) error {
			if e == bundle.IPN(2, 1) {
				return errors.New("cannot read the endpoint ID " + e.String())
			}
			return nil
		}}
		b.listens.down = true
		data, err := bundle.New(bundle.Primary{Source: bundle.IPN(1, 1), Destination: bundle.IPN(2, 1), Lifetime: 3_600_000}, bundle.Options{}, rope.Of([]byte("x")))
		require.NoError(t, err)
		var parsed bundle.Bundle
		require.NoError(t, parsed.Parse(data))
		require.NotEqual(t, bundle.NoCRC, parsed.Blocks[len(parsed.Blocks)-1].CRC)
		a.start().hand(convergence.NewParcel(0, &parsed, time.Now()))
		b.start().listens.with(func() { b.listens.down = false })
		time.Sleep(time.Minute)
		require.NoError(t, parsed.Parse(rope.Of(b.take()[0])))
		age, _ := parsed.Age()
		require.Equal(t, firstPause, age)
		require.Equal(t, bundle.NoCRC, parsed.Blocks[len(parsed.Blocks)-1].CRC)
		require.Contains(t, a.status().LastDoubt, "cannot read the endpoint ID ipn:2.1")
	})
}

// FuzzSession gives an established session any input. Nothing may hang, and nothing stay reserved or be lost.
func FuzzSession(f *testing.F) {
	f.Add(append(wire.Segment{Flags: whole, Length: 1}.Append(nil), 'x', byte(wire.TypeTerm), 0, 0))
	f.Add(wire.Segment{Flags: wire.End}.Append(wire.Segment{Flags: wire.Start, Total: 600, Announces: true}.Append(nil)))
	f.Add(wire.Refuse{Reason: wire.NoResources, ID: 1}.Append(wire.Ack{Flags: wire.End, Length: 150}.Append(nil)))
	f.Fuzz(func(t *testing.T, input []byte) {
		synctest.Test(t, func(t *testing.T) {
			n := newNode(t, 1)
			n.medium, n.capacity.Bundle = nil, 2000
			s := n.start().session()
			go func() {
				for m := range s.heard {
					_ = m
				}
			}()
			n.send(random(150, 1)...)
			s.say(raw(input))
			time.Sleep(2 * time.Minute)
			n.take()
			require.Empty(t, n.status().Open)
			require.Zero(t, n.layerStatus().ReceivedBytes)
			require.Equal(t, 2, n.status().Queued+len(n.outcomes))
		})
	})
}
