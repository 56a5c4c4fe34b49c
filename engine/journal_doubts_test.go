// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

// restartMended restarts a node whose journal has lost the records with a prefix, if any, and has gained one.
func restartMended(t *testing.T, n *enginetest.Node, lost string, key []byte, value ...byte) {
	n.Medium = n.Medium.PowerCut()
	s, err := store.New(n.Medium)
	require.NoError(t, err)
	if lost != "" {
		require.NoError(t, s.Scan([]byte(lost), func(key, _ []byte, _ engine.Data) error { s.Delete(key); return nil }))
	}
	s.Put(key, value, engine.Data{})
	require.NoError(t, s.Commit())
	n.Restart()
}

// halfway has the start of a block claimed, and the rest unsent. The sender adds up the claims of any reports.
func halfway(t *testing.T) (*enginetest.Rig, engine.SessionID) {
	r := enginetest.New(t, options{Durable: true, Peer: engine.Peer{Rate: 1000, CheckpointEvery: 200}})
	id := r.A.Send(2000, 0)
	r.Run(8 * time.Second)
	require.NotZero(t, r.A.Peer().Counters.Received.Reports)
	return r, id
}

func requireCancelled(t *testing.T, r *enginetest.Rig) {
	r.Finish()
	require.Len(t, r.A.Given(engine.TransmissionCancelled), 1)
	require.Empty(t, r.B.Given(engine.RedPartReceived))
	r.A.Send(2000, 0)
	r.Finish()
	require.Len(t, r.B.Given(engine.RedPartReceived), 1, "the next attempt arrives")
}

func TestReceptionThatLostItsDataIsCancelled(t *testing.T) {
	r, id := halfway(t)
	restartMended(t, r.B, "e/r", record.Key("e/b", id.Originator, id.Number))
	requireCancelled(t, r)
}

func TestReceptionOfWhichNothingIsKnownIsCancelled(t *testing.T) {
	r, _ := halfway(t)
	restartMended(t, r.B, "e/r", []byte("e/a"), 0)
	r.Run(enginetest.CommitTime)
	r.B.Restart() // it is still wary
	requireCancelled(t, r)
	assert.Zero(t, r.B.Peer().Counters.Receptions.Cancelled, "it never started")
}

func TestOldCopyOfAJournalCancelsItsSessions(t *testing.T) {
	for _, sender := range []bool{true, false} {
		r, id := halfway(t)
		if sender {
			restartMended(t, r.A, "", []byte("e/a"), 1)
		} else {
			restartMended(t, r.B, "", []byte("e/a"), 1)
		}
		requireCancelled(t, r)
		if next := r.A.Given(engine.TransmissionCompleted)[0].Session; sender {
			assert.Greater(t, uint32(next.Number-id.Number), uint32(1<<24), "the numbers leap")
		}
	}
}

func TestTransmissionThatIsGoneIsCancelledAtItsPeer(t *testing.T) {
	r, id := halfway(t)
	restartMended(t, r.A, "e/t", record.Key("e/b", id.Number))
	r.Run(5 * time.Second)
	assert.EqualValues(t, 1, r.B.Peer().Counters.Receptions.CancelledByPeer)
}

func TestWarinessEndsAfterAnIdleTimeout(t *testing.T) {
	r := enginetest.New(t, options{Durable: true, Peer: engine.Peer{IdleTimeout: time.Minute}})
	restartMended(t, r.B, "", []byte("e/a"), 0)
	for _, want := range []engine.Kind{engine.TransmissionCancelled, engine.TransmissionCompleted} {
		r.Run(time.Hour)
		r.LoseNth(r.A, 1)
		r.A.Send(300, 0)
		r.Finish()
		assert.Len(t, r.A.Given(want), 1)
	}
	assert.NotContains(t, r.B.Medium.Records(), string(record.Key("e/w", 1)))
}
