// SPDX-License-Identifier: GPL-3.0-or-later

package mend_test

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/mend"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

func eleven(t *testing.T) (*pair, []string) {
	p := newPair(t)
	labels := p.send(p.near, 100, numbered("near", 11)...)
	p.stop()
	return p, labels
}

func contents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			b, readErr := os.ReadFile(filepath.Join(dir, name))
			files[name], err = string(b), readErr
		}
		return err
	}))
	return files
}

func TestOneWrongByteInARecordLosesNothing(t *testing.T) {
	original, labels := eleven(t)
	for _, offset := range []int{0, 5, 15, 17, 21, 40, 200} { // in its key, its checksum, its length and its value
		p := original.copyTo(t)
		p.edit("index.db", func(b []byte) []byte { b[bytes.Index(b, []byte("a/o/2/"))+offset] ^= 0xff; return b })
		require.ErrorIs(t, p.refusal(), store.ErrDamaged)
		summary, findings := p.repair(mend.Ask)
		assert.Equal(t, 11, summary.Bundles)
		assert.Contains(t, findings, "one wrong byte")
		assert.Equal(t, labels, p.finish())
	}
}

func TestDamagedBundleIsNamedAndTheOtherTenAreSaved(t *testing.T) {
	p, labels := eleven(t)
	p.spoil("near 4\n", 1)
	before := contents(t, p.dir)
	p.check()
	require.Equal(t, before, contents(t, p.dir), "a check changes nothing")

	summary, findings := p.repair(mend.Ask)
	assert.Equal(t, 10, summary.Bundles)
	assert.Regexp(t, "^lost: +bundle "+p.ids["near 4"]+" of .*, queued for peer 2: data file 0+1 fails its checksum at offset \\d+\n$", findings)
	assert.Equal(t, without(labels, []string{"near 4"}), p.finish())
	assert.Equal(t, []string{p.ids["near 4"]}, p.losses())
	before[mend.ReportName] = findings
	assert.Equal(t, before, contents(t, filepath.Join(p.dir, "original-1")))
}

func TestBundlesBesideTheDamageInABlockAreSaved(t *testing.T) {
	for _, from := range []string{"near", "far"} {
		p := newPair(t)
		sender := map[string]*node{"near": p.near, "far": p.far}[from]
		labels := p.send(sender, 9000, numbered(from, 10)...)
		// The block stays with near: open if it sends, and not yet taken apart if it receives.
		for p.idle = from == "far"; len(p.far.adapter.Sessions(1)) == 0 || p.idle && len(p.near.adapter.Sessions(1)) == 0; {
			p.run(10 * time.Millisecond)
		}
		if p.idle {
			p.run(5 * time.Second)
		}
		p.stop()
		p.idle = false
		p.spoil(from+" 1\n", -1)
		summary, findings := p.repair(mend.Ask)
		arrived := p.finish()
		assert.NotContains(t, arrived, from+" 1")
		assert.Subset(t, labels, arrived)
		assert.Contains(t, arrived, from+" 9", findings)
		assert.Len(t, arrived, summary.Bundles, findings)
	}
}

func TestReceptionThatLostClaimedDataIsCancelled(t *testing.T) {
	original, labels := busy(t)
	for name, damage := range map[string]func(*pair){
		"data": func(p *pair) { p.spoil("far, half sent\n", 1) },
		"its records": func(p *pair) {
			p.edit("index.db", func(b []byte) []byte {
				return bytes.ReplaceAll(b, record.Key("e/r", 2), record.Key("e/r", 0x0707_0002))
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := original.copyTo(t)
			if damage(p); name == "data" {
				assert.ElementsMatch(t, labels, p.copyTo(t).finish(), "the node finds it by itself")
			}
			_, findings := p.repair(mend.Drop)
			assert.Regexp(t, "cancel: +reception 2/|open receptions, which are cancelled", findings)
			assert.ElementsMatch(t, labels, p.finish())
		})
	}
}

func TestLostPagesBringNoFinishedBundleBackUnasked(t *testing.T) {
	original, labels := busy(t)
	size, asked := os.Getpagesize(), 0
	pages := (len(strings.TrimRight(contents(t, original.dir)["index.db"], "\x00")) + size - 1) / size
	for n := range 2 * pages {
		if n > 1 && n%5 > 0 && *flips <= defaultFlips {
			continue
		}
		t.Run(strconv.Itoa(n), func(t *testing.T) {
			p := original.copyTo(t)
			p.edit("index.db", func(b []byte) []byte {
				if n >= pages {
					return b[:(n-pages)*size]
				}
				clear(b[n*size:][:size])
				return b
			})
			if p.refusal() == nil {
				require.Less(t, n, pages, "an index that is cut short is refused")
				return
			}
			if found, _ := p.check(); found.Unsure > 0 {
				asked++
				p.requireAsked(labels)
			}
			summary, findings := p.repair(mend.Drop)
			arrived := p.finish()
			lost := without(labels, arrived)
			require.ElementsMatch(t, without(labels, lost), arrived, findings)
			require.True(t, len(lost) == 0 || summary.Incomplete, "%v are lost in silence", lost)
			require.NotContains(t, lost, "far, half sent", findings)
		})
	}
	assert.NotZero(t, asked)
}

// requireAsked requires that a repair stops, and that if it is told to keep the unsure bundles none of those is lost.
func (p *pair) requireAsked(labels []string) {
	t := p.t.(*testing.T)
	before := contents(t, p.dir)
	_, _, err := mend.Repair(t.Context(), p.dir, mend.Options{}, io.Discard)
	require.ErrorIs(t, err, mend.ErrUnsure)
	require.Equal(t, before, contents(t, p.dir))

	p = p.copyTo(t)
	_, findings := p.repair(mend.Keep)
	for _, label := range without(labels, p.finish()) {
		require.NotContains(t, findings, p.ids[label]+" ")
	}
}

func TestStoreWithoutItsIndexOrMarkerIsRepaired(t *testing.T) {
	for name, want := range map[string]int{"FORMAT": 11, "index.db": 0} {
		p, _ := eleven(t)
		require.NoError(t, os.Remove(filepath.Join(p.dir, name)))
		require.ErrorContains(t, p.refusal(), "dtnd-ltp store repair "+p.dir)
		summary, _ := p.repair(mend.Drop)
		assert.Equal(t, want == 0, summary.Incomplete)
		assert.Len(t, p.finish(), want)
	}
}

func TestRepairShrinksTheIndex(t *testing.T) {
	p := newPair(t)
	p.send(p.near, 10, numbered("near", 3000)...)
	p.run(time.Minute)
	p.stop()
	before := len(contents(t, p.dir)["index.db"])
	summary, _ := p.repair(mend.Ask)
	assert.Zero(t, summary.Findings)
	assert.Less(t, len(contents(t, p.dir)["index.db"]), before/2)
}

func TestWhatCannotBeRepairedIsLeftAlone(t *testing.T) {
	p, _ := eleven(t)
	repair := func(ctx context.Context, dir string) error {
		before := contents(t, p.dir)
		_, _, err := mend.Repair(ctx, dir, mend.Options{Unsure: mend.Drop}, io.Discard)
		assert.Equal(t, before, contents(t, p.dir))
		return err
	}
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, repair(interrupted, p.dir), context.Canceled)
	assert.ErrorContains(t, repair(t.Context(), filepath.Dir(p.dir)), "it is not a store")
	assert.ErrorContains(t, repair(t.Context(), filepath.Join(p.dir, "index.db")), "it is a file: name the folder")
	assert.ErrorIs(t, repair(t.Context(), p.dir+"x"), fs.ErrNotExist)
	require.NoError(t, p.start())
	assert.ErrorIs(t, repair(t.Context(), p.dir), store.ErrInUse)
	p.stop()
	p.edit("FORMAT", func([]byte) []byte { return fmt.Appendf(nil, "dtnd-ltp store %d\n", store.Version+1) })
	assert.ErrorContains(t, repair(t.Context(), p.dir), "use a newer dtnd-ltp")
}

// restore unpacks a backup in place of near's store.
func (p *pair) restore(backup []byte) {
	require.NoError(p.t, errors.Join(os.RemoveAll(p.dir), os.MkdirAll(filepath.Join(p.dir, "data"), 0o700)))
	for archive := tar.NewReader(bytes.NewReader(backup)); ; {
		header, err := archive.Next()
		if err != nil {
			return
		}
		content, _ := io.ReadAll(archive) // as tar does, keep what there is of it
		require.NoError(p.t, os.WriteFile(filepath.Join(p.dir, header.Name), content, 0o600))
	}
}

// meanwhile lets something happen before the first write.
type meanwhile struct {
	bytes.Buffer
	happen func()
}

func (m *meanwhile) Write(p []byte) (int, error) {
	if m.Len() == 0 && len(p) > 0 {
		m.happen()
	}
	return m.Buffer.Write(p)
}

func TestBackupIsOfOneMomentWhileTheNodeGoesOn(t *testing.T) {
	p, labels := busy(t)
	then := p.copyTo(t)
	require.NoError(t, p.start())
	backup := meanwhile{happen: func() {
		p.run(time.Minute)
		require.ElementsMatch(t, labels, p.take())
	}}
	require.NoError(t, mend.Backup(p.near.store, &backup))
	p.send(p.near, 10, "near, later")
	assert.NotContains(t, p.dataFiles(), then.dataFiles()[0], "the files that it kept are freed")

	then.restore(backup.Bytes())
	_, findings := then.check()
	assert.Empty(t, findings)
	assert.ElementsMatch(t, labels, then.finish())

	require.NoError(t, store.CopyBackup(io.Discard, bytes.NewReader(backup.Bytes())))
	for _, size := range []int{backup.Len() / 2, backup.Len() - 2048} {
		assert.Error(t, store.CopyBackup(io.Discard, bytes.NewReader(backup.Bytes()[:size])))
		then.restore(backup.Bytes()[:size])
		assert.ErrorIs(t, then.refusal(), store.ErrDamaged)
	}
}

func TestRestoredNodeRepeatsNoClaimAndNoNumber(t *testing.T) {
	t.Run("a backup", func(t *testing.T) {
		restoreLater(t, func(p *pair) func() {
			var backup bytes.Buffer
			require.NoError(t, mend.Backup(p.near.store, &backup))
			return func() { p.restore(backup.Bytes()) }
		})
	})
	t.Run("a copy of the folder", func(t *testing.T) {
		restoreLater(t, func(p *pair) func() {
			old := p.copyTo(t).dir
			return func() {
				p.dir = old
				_, _, err := mend.Repair(t.Context(), old, mend.Options{Stale: true}, io.Discard)
				require.NoError(t, err)
			}
		})
	})
}

func restoreLater(t *testing.T, save func(*pair) (restore func())) {
	p := newPair(t)
	p.send(p.near, 10, "near, before")
	p.run(time.Second)
	restore := save(p)
	then := p.now
	since := p.send(p.near, 10, numbered("near, since", 3)...)
	p.send(p.far, 100_000, "far, half sent")
	p.run(500 * time.Millisecond)
	require.Len(t, p.take(), 4)
	p.stop()

	restore()
	p.now = then // with a clock that was put back, only the numbers keep IDs and sessions apart
	assert.Equal(t, []string{"far, half sent"}, p.finish())
	sequence := func(label string) uint64 {
		n, err := strconv.ParseUint(p.ids[label][strings.LastIndexByte(p.ids[label], '-')+1:], 10, 64)
		require.NoError(t, err)
		return n
	}
	assert.Greater(t, (sequence("near, afterwards")-sequence(since[2]))%(1<<31), uint64(1<<29))
}
