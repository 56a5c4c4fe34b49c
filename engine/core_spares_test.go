// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// In these tests a session closes while a queue or a timer still leads to it, and another begins at once.

func sessionsOf(segments []segment.Segment) (ids []engine.SessionID) {
	for _, s := range segments {
		if s.Type.IsData() || s.Type == segment.Report {
			ids = append(ids, s.Session)
		}
	}
	return ids
}

func claimAll(c *engine.Core, checkpoint segment.Segment) {
	(&feeder{core: c}).feed(&segment.Segment{
		Type: segment.Report, Session: checkpoint.Session, ReportSerial: 1, CheckpointSerial: checkpoint.CheckpointSerial,
		Upper: checkpoint.End(), Claims: []segment.Claim{{Length: checkpoint.End()}},
	})
}

func TestANewSessionDoesNotTakeTheTurnOfACancelledOne(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
	cancelled, waiting := transmit(t, c, 2, zeros(10)), transmit(t, c, 2, zeros(10))
	require.NoError(t, c.CancelTransmission(start, cancelled))
	late := transmit(t, c, 2, zeros(10))
	assert.Equal(t, []engine.SessionID{waiting, late}, sessionsOf(poll(t, c, start)))
}

func TestANewSessionInheritsNoRetransmission(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
	transmit(t, c, 2, zeros(10))
	checkpoint := poll(t, c, start)[0]
	c.Advance(c.Deadline())
	claimAll(c, checkpoint)
	next := transmit(t, c, 2, zeros(10))
	assert.Equal(t, []engine.SessionID{next}, sessionsOf(poll(t, c, start)))
}

func TestANewSessionInheritsNoCopies(t *testing.T) {
	peers := unpaced(2)
	peers[0].Repeat = engine.RepeatCheckpoints
	c := newCore(t, engine.Config{ID: 1, Peers: peers})
	transmit(t, c, 2, zeros(10))
	claimAll(c, poll(t, c, start)[0])
	transmit(t, c, 3, zeros(10))
	poll(t, c, start)
	c.Advance(start.Add(second))
	assert.Empty(t, poll(t, c, start.Add(second)))
}

func TestANewSessionInheritsNoDeparture(t *testing.T) {
	via, peers := &station{}, unpaced(1)
	peers[0].Link = via
	c := newCore(t, engine.Config{ID: 1, Peers: peers})
	c.Carrier(start, via, true, true)
	old := transmit(t, c, 2, zeros(10))
	c.Poll(start, via)
	require.NoError(t, c.CancelTransmission(start, old))
	transmit(t, c, 2, zeros(10))
	c.Poll(start, via)
	c.Radiated(start, via, 1)
	assert.Zero(t, c.Deadline(), "only the old checkpoint has left")
}

func TestANewReceptionInheritsNoReport(t *testing.T) {
	f := feeder{core: newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})}
	old, next := engine.SessionID{Originator: 2, Number: 1}, engine.SessionID{Originator: 2, Number: 2}
	s := segment.Segment{Type: segment.RedEndOfBlock, Session: old, Service: service, CheckpointSerial: 1, Data: []byte{0}}
	f.feed(&s)
	f.feed(&segment.Segment{Type: segment.CancelBySender, Session: old})
	s.Session = next
	f.feed(&s)
	assert.Equal(t, []engine.SessionID{next}, sessionsOf(poll(t, f.core, start)))
}
