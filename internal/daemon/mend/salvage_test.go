// SPDX-License-Identifier: GPL-3.0-or-later

package mend_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/mend"
)

func (p *pair) idsOf(labels []string) (ids []string) {
	for _, label := range labels {
		ids = append(ids, p.ids[label])
	}
	return ids
}

func TestBundlesWhoseDataIsGoneAreNamed(t *testing.T) {
	p, labels := busy(t)
	require.NoError(t, os.RemoveAll(filepath.Join(p.dir, "data")))
	_, findings := p.repair(mend.Ask)
	assert.Equal(t, []string{"far, half sent"}, p.finish())
	lost := p.idsOf(without(labels, []string{"far, half sent"}))
	assert.ElementsMatch(t, lost, p.losses())
	for _, id := range lost {
		assert.Regexp(t, "lost: +bundle "+id+" .*the file is missing", findings)
	}
}

func TestOneWrongBitCostsOnlyItsOwnBundleOfAChunk(t *testing.T) {
	for name, idle := range map[string]bool{"in a mailbox": false, "in a received block": true} {
		t.Run(name, func(t *testing.T) {
			p := newPair(t)
			p.idle = idle
			labels := p.send(p.far, 1, numbered("far", 10)...)
			p.run(5 * time.Second)
			p.stop()
			p.idle = false
			p.spoil("far 4\n", 1)
			summary, findings := p.repair(mend.Ask)
			assert.Equal(t, 1, summary.Lost, findings)
			assert.Contains(t, findings, "rescued:")
			assert.ElementsMatch(t, without(labels, []string{"far 4"}), p.finish())
			assert.Equal(t, []string{p.ids["far 4"]}, p.losses())
		})
	}
}

// spool submits a payload as the API does a large one, which gives it a file of its own.
func (p *pair) spool(label string) string {
	spool, err := p.near.store.Spool(bytes.NewReader(payload(label, 1<<20+100)), 0)
	require.NoError(p.t, err)
	draft, err := p.near.Agent.Compose(p.now, []agent.Message{{Destination: bundle.IPN(2, 1), Lifetime: time.Hour, Payload: spool.Data}})
	require.NoError(p.t, err)
	require.NoError(p.t, p.near.Agent.Submit(p.now, draft, nil))
	p.near.store.Release(spool)
	p.ids[label] = draft.IDs[0]
	return label
}

func TestBundlesAreFoundWithoutTheIndex(t *testing.T) {
	p := newPair(t)
	labels := p.send(p.far, 100, "far, undelivered")
	p.run(2 * time.Second)
	labels = append(labels, p.send(p.near, 100, numbered("near", 11)...)...)
	labels = append(labels, p.send(p.near, 200_000, "near, of several chunks")[0], p.spool("near, file a"), p.spool("near, file b"))
	p.stop()
	require.NoError(t, os.Truncate(filepath.Join(p.dir, "index.db"), 100))
	p.requireAsked(labels)

	dropped := p.copyTo(t)
	dropped.repair(mend.Drop)
	assert.Empty(t, dropped.finish())
	assert.ElementsMatch(t, p.idsOf(labels), dropped.losses())

	summary, _ := p.repair(mend.Keep)
	assert.Equal(t, len(labels), summary.Unsure)
	assert.ElementsMatch(t, labels, p.finish())
}

func TestDataThatCannotBeReadIsNotTakenForLost(t *testing.T) {
	p, _ := eleven(t)
	path := filepath.Join(p.dir, p.dataFiles()[0])
	require.NoError(t, errors.Join(os.Remove(path), os.Symlink(path, path))) // which fails for root too
	for range 2 {
		_, _, err := mend.Repair(t.Context(), p.dir, mend.Options{Unsure: mend.Drop}, io.Discard)
		assert.ErrorIs(t, err, syscall.ELOOP)
		require.NoError(t, os.Truncate(filepath.Join(p.dir, "index.db"), 0))
	}
}

func TestBundlesThatTheHistoryHasAsEndedAreNotUnsure(t *testing.T) {
	p, labels := busy(t)
	p.edit("index.db", func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("a/o/2/"), []byte("a/o/77")) })
	summary, findings := p.repair(mend.Keep)
	assert.NotZero(t, summary.Unsure)
	assert.ElementsMatch(t, labels, p.finish(), findings)
}

func TestOnlyAWholeBackupReplacesOnlyABackup(t *testing.T) {
	p := newPair(t)
	p.send(p.near, 10, "near")
	dir := t.TempDir()
	path, other := filepath.Join(dir, "node.tar"), filepath.Join(dir, "node.toml")
	require.NoError(t, os.WriteFile(other, []byte("node_id = 'ipn:1.0'"), 0o600))
	whole := func(w io.Writer) error { return mend.Backup(p.near.store, w) }
	for range 2 {
		size, err := mend.SaveBackup(path, whole)
		require.NoError(t, err)
		require.Len(t, contents(t, dir)["node.tar"], int(size))
	}
	before := contents(t, dir)
	for target, want := range map[string]string{path: "cut", other: "is no backup", dir: "not a plain file", filepath.Join(dir, "a", "b"): "cannot write"} {
		_, err := mend.SaveBackup(target, func(w io.Writer) error { return errors.Join(whole(w), errors.New("cut")) })
		assert.ErrorContains(t, err, want)
	}
	assert.Equal(t, before, contents(t, dir))
}
