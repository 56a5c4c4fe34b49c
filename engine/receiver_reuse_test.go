// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// counter plays a sender that calls every block session 1. A block is three segments of one letter.
type counter struct {
	t         *testing.T
	core      *engine.Core
	now       time.Time
	delivered []string
	sent      []segment.Segment
}

func newCounter(t *testing.T, reuses bool) *counter {
	peer := engine.Peer{ID: 2, Rate: engine.Unlimited, ReusesNumbers: reuses, ReorderDelay: -1}
	return &counter{t: t, core: newCore(t, engine.Config{ID: 1, Peers: []engine.Peer{peer}}), now: start}
}

func (c *counter) receive(s segment.Segment) {
	s.Session, s.Service = engine.SessionID{Originator: 2, Number: 1}, service
	c.core.Receive(c.now, link.Train{Peer: 2, Bytes: s.Append(nil)})
	c.core.Advance(c.now)
	c.sent = append(c.sent, poll(c.t, c.core, c.now)...)
	for _, i := range indications(c.core) {
		if data, err := i.Data.Bytes(); assert.NoError(c.t, err) && i.Kind == engine.RedPartReceived {
			c.delivered = append(c.delivered, string([]byte{data[0], data[10], data[20]}))
		}
	}
}

func part(letter byte, n uint64) segment.Segment {
	s := segment.Segment{Type: segment.Red, Offset: 10 * n, Data: bytes.Repeat([]byte{letter}, 10)}
	if n == 2 {
		s.Type, s.CheckpointSerial = segment.RedEndOfBlock, 1000*uint64(letter)
	}
	return s
}

func (c *counter) send(letter byte, parts ...uint64) {
	c.now = c.now.Add(2 * second)
	for _, n := range parts {
		c.receive(part(letter, n))
	}
}

func (c *counter) last() segment.Segment { return c.sent[len(c.sent)-1] }

func (c *counter) acknowledge() {
	c.receive(segment.Segment{Type: segment.ReportAck, ReportSerial: c.last().ReportSerial})
}

func (c *counter) repair(letter byte, n uint64) {
	s := part(letter, n)
	s.Type, s.CheckpointSerial, s.ReportSerial = segment.RedCheckpoint, 1000*uint64(letter)+1, c.last().ReportSerial
	c.acknowledge()
	c.receive(s)
}

func TestNewBlocksUnderAnOldNumberAreDeliveredAndOldCopiesAreNot(t *testing.T) {
	for _, acknowledged := range []bool{true, false} {
		c := newCounter(t, false)
		for _, letter := range []byte("abc") {
			if c.send(letter, 0, 1, 2); acknowledged {
				c.acknowledge()
			}
		}
		c.send('a', 0, 1, 2)
		c.send('b', 0, 1, 2)
		c.send('c', 0, 1, 2)
		assert.Equal(t, []string{"aaa", "bbb", "ccc"}, c.delivered)
		assert.EqualValues(t, 2, c.core.Status().Peers[0].Counters.Events.ReusedNumbers)
	}
}

func TestNewBlockIsKnownByItsEndIfItsStartIsLost(t *testing.T) {
	c := newCounter(t, false)
	c.send('a', 0, 1, 2)
	c.send('b', 2)
	assert.Equal(t, []segment.Claim{{Offset: 20, Length: 10}}, c.last().Claims, "the old block's claim is not the new one's")
	c.receive(part('b', 1))
	c.repair('b', 0)
	assert.Equal(t, []string{"aaa", "bbb"}, c.delivered)
}

func TestSenderThatKeepsAskingAboutAClosedSessionIsCancelled(t *testing.T) {
	c := newCounter(t, false)
	c.send('a', 0, 1, 2)
	c.acknowledge()
	c.send('a', 2)
	assert.Equal(t, segment.Report, c.last().Type, "one is a late copy")
	c.send('a', 2)
	assert.Equal(t, segment.CancelByReceiver, c.last().Type)
	assert.Len(t, c.delivered, 1)
}

func TestTwoBlocksAreNeverBlended(t *testing.T) {
	for old := range uint64(7) { // the segments of each that arrive, as bits
		for next := range uint64(8) {
			for _, reuses := range []bool{true, false} {
				c := newCounter(t, reuses)
				for letter, bits := range []uint64{old, next} {
					c.send(0)
					for n := range uint64(3) {
						if bits>>n&1 != 0 {
							c.receive(part('a'+byte(letter), n))
						}
					}
				}
				// Without a witness, only data that overlaps can tell.
				if firstOverlaps := old&next&-next != 0; reuses || firstOverlaps {
					require.Subset(t, []string{"bbb"}, c.delivered, "%03b, then %03b", old, next)
				}
			}
		}
	}
}

func TestDataFromBeforeAPauseIsAskedForAgain(t *testing.T) {
	for letter, want := range map[byte][]string{'a': {"aaa"}, 'b': nil} {
		c := newCounter(t, true)
		c.send('a', 0)
		c.send(letter, 1, 2)
		require.Equal(t, []segment.Claim{{Offset: 10, Length: 20}}, c.last().Claims)
		c.repair(letter, 0)
		assert.Equal(t, want, c.delivered)
		assert.Equal(t, want == nil, c.last().Type == segment.CancelByReceiver)
	}
}

func TestOldCopyOfAStoreReusesNoNumbers(t *testing.T) {
	for name, now := range map[string]time.Time{"with a clock": start, "without": time.Unix(60, 0)} {
		backup, seen := storetest.New(), map[uint64]bool{}
		for run := range uint64(4) {
			medium := backup.PowerCut()
			s, err := store.New(medium)
			require.NoError(t, err)
			c, err := engine.NewCore(now, engine.Config{ID: 1, Peers: unpaced(1)}, rand.NewPCG(run, 0), s)
			require.NoError(t, err)
			id, err := c.Transmit(now, engine.Request{Peer: 2, Data: zeros(1)})
			require.NoError(t, err)
			require.NoError(t, s.Commit())
			require.False(t, seen[id.Number], name)
			if seen[id.Number] = true; run == 0 {
				backup = medium
			}
			if now.Year() > 2000 {
				now = now.Add(second)
			}
		}
	}
}

func TestNewBlockIsKnownAfterOurOwnRestart(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{ReusesNumbers: true}, Durable: true, Apart: true})
	r.B.Inject("EOB 0-10 cp=1")
	r.Run(second)
	r.B.Restart()
	r.B.Inject("EOB 5-10 cp=1000")
	r.Run(second)
	assert.Equal(t, []segment.Claim{{Offset: 5, Length: 5}}, r.B.Sent[len(r.B.Sent)-1].Claims)
}

func TestNewBlockThatStartsAsTheOldOneDidIsCancelled(t *testing.T) {
	c := newCounter(t, false)
	c.send('a', 0, 1, 2)
	c.send('b', 2)
	c.repair('a', 0)
	assert.Equal(t, segment.CancelByReceiver, c.last().Type)
}
