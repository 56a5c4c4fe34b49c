// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// runOnDisk is run with the adapter's store in a folder, so that a test can start it again.
func runOnDisk(t *testing.T, own, dtndStore string, limits engine.Limits, f func(*testing.T, *rig)) {
	s, err := store.Open(own)
	require.NoError(t, err)
	runOn(t, s, dtndStore, limits, f)
}

func (r *rig) cue(t *testing.T, up bool) {
	require.NoError(t, r.driver.Do(func(now time.Time) {
		assert.NoError(t, r.machine.Override(now, peer, engine.Outbound, linkcue.Override{Up: &up}))
	}))
}

// swept returns the status once there has been time for several sweeps.
func (r *rig) swept() dtn7.Status {
	time.Sleep(10 * time.Second)
	return r.Status()
}

func TestSweepTakesOnlyWhatThePeerLacks(t *testing.T) {
	own, dir := t.TempDir(), t.TempDir()
	runOnDisk(t, own, dir, engine.Limits{}, func(t *testing.T, r *rig) {
		expired := plain(t)
		time.Sleep(time.Hour)
		offered, received, lost := plain(t), plain(t), plain(t)
		require.NoError(t, r.Keep(t.Context(), peer, rope.Of(offered)))
		r.arrive(t, received)
		relayed := dtn7test.New(t, nil, bundle.Options{PreviousNode: bundle.IPN(peer, 3)})
		for _, b := range [][]byte{expired, offered, received, relayed, lost} {
			dtn7test.Store(t, dir, b)
		}
		assert.Equal(t, dtn7.Status{Taken: 2, Recovered: 1, Handed: 1}, r.swept())

		require.NoError(t, r.Keep(t.Context(), peer, rope.Of(lost)))
		require.NoError(t, r.Keep(t.Context(), peer, rope.Of(expired)))
		assert.Equal(t, dtn7.Status{Taken: 2, Recovered: 1, Handed: 1, Suppressed: 1, Expired: 1}, r.swept())
	})
	runOnDisk(t, own, dir, engine.Limits{}, func(t *testing.T, r *rig) {
		time.Sleep(time.Hour)
		assert.Zero(t, r.swept(), "a restart sends nothing again")
	})
}

func TestSweepWaitsForTheContactAndForRoom(t *testing.T) {
	dir := t.TempDir()
	runOnDisk(t, t.TempDir(), dir, engine.Limits{SendBytes: 1 << 20}, func(t *testing.T, r *rig) {
		r.cue(t, false)
		dtn7test.Store(t, dir, dtn7test.New(t, make([]byte, 600_000), bundle.Options{}))
		assert.Zero(t, r.swept().Taken)
		r.cue(t, true)
		assert.EqualValues(t, 1, r.swept().Taken)

		time.Sleep(30 * time.Minute)
		dtn7test.Store(t, dir, dtn7test.New(t, make([]byte, 600_000), bundle.Options{}))
		dtn7test.Store(t, dir, plain(t))
		assert.Equal(t, dtn7.Status{Taken: 2, Recovered: 2}, r.swept(), "the small one passes")
		time.Sleep(40 * time.Minute)
		assert.EqualValues(t, 3, r.swept().Taken, "the first has expired, which makes room")
	})
}

func TestSweepNamesWhatItCannotRead(t *testing.T) {
	dir := t.TempDir()
	runOnDisk(t, t.TempDir(), dir, engine.Limits{}, func(t *testing.T, r *rig) {
		assert.Contains(t, r.swept().StoreError, filepath.Join(dir, "bundles"))

		b := plain(t)
		path := dtn7test.Store(t, dir, b)
		dtn7test.Write(t, path, b[:len(b)-3])
		require.NoError(t, os.Mkdir(filepath.Join(dir, "bundles", "lost+found"), 0o700))
		assert.Equal(t, dtn7.Status{Refused: 1}, r.swept())

		dtn7test.Write(t, path, b)
		assert.Equal(t, dtn7.Status{Refused: 1, Taken: 1, Recovered: 1}, r.swept(), "dtnd has written the rest")
	})
}

func TestAStoreInMemoryIsNoBasisForASweep(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, engine.Limits{}, func(t *testing.T, r *rig) {
		dtn7test.Store(t, dir, plain(t))
		assert.Zero(t, r.swept())
	})
}

func TestAnAliasIsNeverUsedAgainAfterALoss(t *testing.T) {
	for node, want := range map[string][3]string{
		"ipn:7.0":     {"ipn:7.1", "ipn:7.2", "ipn:7.3"},
		"dtn://moon/": {"dtn://moon/", "dtn://moon/1", "dtn://moon/2"},
	} {
		own, dir := t.TempDir(), t.TempDir()
		id, err := bundle.ParseEID(node)
		require.NoError(t, err)
		enter := func(t *testing.T, r *rig) string {
			as, err := r.Enter(t.Context(), convergence.Neighbour{Peer: peer, Node: id})
			require.NoError(t, err)
			return as.String()
		}
		runOnDisk(t, own, dir, engine.Limits{}, func(t *testing.T, r *rig) {
			assert.Equal(t, want[0], enter(t, r))
			r.Leave(peer)
			assert.Equal(t, want[0], enter(t, r))
			assert.Equal(t, want[1], enter(t, r), "the connection was lost")
		})
		runOnDisk(t, own, dir, engine.Limits{}, func(t *testing.T, r *rig) {
			assert.Equal(t, want[2], enter(t, r), "the adapter was killed")
			dtn7test.Store(t, dir, plain(t))
			assert.Equal(t, want[2], enter(t, r), "a sweep needs no alias")

			r.arrive(t, dtn7test.New(t, nil, bundle.Options{PreviousNode: bundle.IPN(peer, 0)}))
			previous, _ := dtn7test.Parse(t, r.bundles()[0]).PreviousNode()
			assert.Equal(t, bundle.IPN(peer, 3), previous, "which spares an echo")
		})
	}
}
