// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// receiveRed gives engine 1 a segment of engine 2.
func receiveRed(c *engine.Core, now time.Time, kind segment.Type, session, offset uint64, data []byte) {
	s := segment.Segment{Type: kind, Session: engine.SessionID{Originator: 2, Number: session}, Service: 1, Offset: offset, Data: data, CheckpointSerial: 1}
	c.Receive(now, link.Train{Peer: 2, Bytes: s.Append(nil)})
}

func TestSessionsThatAwaitRepairKeepTheirDataOnDiskOnly(t *testing.T) {
	const sessions, half = 2000, 30_000
	s, err := store.Open(t.TempDir())
	require.NoError(t, err)
	defer func() { require.NoError(t, s.Close()) }()
	now := time.Unix(2e9, 0)
	c, err := engine.NewCore(now, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2}}}, rand.NewPCG(1, 1), s)
	require.NoError(t, err)
	c.Register(1)
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}

	before, data := heap(), make([]byte, half)
	for session := range uint64(sessions) {
		receiveRed(c, now, segment.Red, session, 0, data)
		receiveRed(c, now, segment.RedEndOfBlock, session, half+1, data)
		if session%100 == 99 {
			c.Advance(now.Add(time.Second))
			c.Persist()
			require.NoError(t, s.Commit())
		}
	}
	require.Less(t, heap()-before, int64(40<<20), "little more than the store's cache, for 120 MB")
	require.Equal(t, sessions, c.Status().Peers[0].Receiving)
}

func TestPiecesOfAllSessionsTogetherAreBounded(t *testing.T) {
	const pieces = 1000
	now := time.Unix(2e9, 0)
	c, err := engine.NewCore(now, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2}}, Limits: engine.Limits{Pieces: pieces}}, rand.NewPCG(1, 1), nil)
	require.NoError(t, err)
	c.Register(1)
	for session := range uint64(300) {
		for piece := range uint64(pieces - 1) {
			receiveRed(c, now, segment.Red, session, 2*piece, []byte{0})
		}
	}
	require.InDelta(t, 16<<20, c.Status().ReceiveBytes, 1<<20)
	require.Positive(t, c.Status().Peers[0].Counters.Receptions.Cancelled)

	receiveRed(c, now, segment.RedEndOfBlock, 1000, 0, []byte("a block in order still gets through"))
	require.EqualValues(t, 1, c.Status().Peers[0].Counters.Receptions.Completed)
}
