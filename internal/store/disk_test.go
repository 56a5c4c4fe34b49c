// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const entries = 300

func label(n int) []byte { return fmt.Appendf(nil, "the entry numbered %d", n) }

// filled returns the folder of a closed store, which took its entries in one commit.
func filled(t *testing.T) string {
	dir := t.TempDir()
	s := open(t, dir)
	q := queueOf(t, s, nil)
	for n := range entries {
		q.Push(label(n), rope.Of(noise(n, 100)), never)
	}
	require.NoError(t, s.Commit())
	require.NoError(t, s.Close())
	return dir
}

func edit(t *testing.T, path string, change func([]byte) []byte) {
	b, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, change(b), 0o600))
}

// requireWhole reads every entry, and returns how many there were.
func requireWhole(t *testing.T, s *store.Store) int {
	q := queueOf(t, s, nil)
	for n := range q.Len() {
		e := take(t, q)
		require.Equal(t, label(n), e.Meta)
		requireData(t, noise(n, 100), e.Data)
	}
	return q.Len()
}

func TestStoreThatCannotBeUsedIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		file   string
		change func([]byte) []byte // nil removes the file
		cause  string
	}{
		"newer":        {"FORMAT", func([]byte) []byte { return []byte("dtnd-ltp store 3\n") }, "version 3, and this release reads up to version 2"},
		"no version":   {"FORMAT", func([]byte) []byte { return []byte("hello") }, "does not give a format version"},
		"no marker":    {"FORMAT", nil, "no FORMAT file"},
		"no index":     {"index.db", nil, "index.db is missing"},
		"empty index":  {"index.db", func([]byte) []byte { return nil }, "index.db is missing or empty"},
		"short index":  {"index.db", func(b []byte) []byte { return b[:5*os.Getpagesize()] }, "damaged: index.db"},
		"stub index":   {"index.db", func(b []byte) []byte { return b[:100] }, "damaged: index.db"},
		"half a head":  {"index.db", func(b []byte) []byte { return b[:os.Getpagesize()] }, "damaged: index.db"},
		"random index": {"index.db", func(b []byte) []byte { return noise(1, len(b)) }, "damaged: index.db"},
		"record": {"index.db", func(b []byte) []byte {
			return bytes.ReplaceAll(b, label(123), label(124))
		}, `\x00@" in index.db fails its checksum`},
	} {
		t.Run(name, func(t *testing.T) {
			dir := filled(t)
			if path := filepath.Join(dir, c.file); c.change == nil {
				require.NoError(t, os.Remove(path))
			} else {
				edit(t, path, c.change)
			}
			_, err := store.Open(dir)
			assert.ErrorContains(t, err, c.cause)
			assert.ErrorContains(t, err, dir)
			assert.Len(t, dataFiles(t, dir), 1, "the data is left for a rescue")
		})
	}
}

func TestStoreOpensOnlyOnce(t *testing.T) {
	dir := filled(t)
	s := open(t, dir)
	_, err := store.Open(dir)
	require.ErrorContains(t, err, "another process has it open")
	require.NoError(t, s.Close())
	assert.Equal(t, entries, requireWhole(t, open(t, dir)))
}

func TestDamageToTheIndexIsNamedOrHarmless(t *testing.T) {
	original, pageSize := filled(t), os.Getpagesize()
	random, refused := rand.New(rand.NewPCG(1, 1)), 0
	index, err := os.ReadFile(filepath.Join(original, "index.db"))
	require.NoError(t, err)
	pages := (len(bytes.TrimRight(index, "\x00")) + pageSize - 1) / pageSize
	for range 400 {
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS(original)))
		// The structure of a page is at its start. The first two are those that a commit may tear.
		at, bit := (2+random.IntN(pages-2))*pageSize+random.IntN(16<<random.IntN(9)), byte(1)<<random.IntN(8)
		edit(t, filepath.Join(dir, "index.db"), func(b []byte) []byte { b[at] ^= bit; return b })
		s, err := store.Open(dir)
		if err != nil {
			require.ErrorIs(t, err, store.ErrDamaged, "bit %#x at %d", bit, at)
			refused++
			continue
		}
		require.Equal(t, entries, requireWhole(t, s), "bit %#x at %d", bit, at)
		require.NoError(t, s.Close())
	}
	assert.Greater(t, refused, 100)
}

func TestDamagedDataIsNamedAndNotRead(t *testing.T) {
	for cause, change := range map[string]func([]byte) []byte{
		"fails its checksum at offset 0": func(b []byte) []byte { b[50] ^= 1; return b },
		"cut short":                      func(b []byte) []byte { return b[:50] },
		"missing":                        nil,
	} {
		dir := filled(t)
		file := dataFiles(t, dir)[0]
		if change == nil {
			require.NoError(t, os.Remove(file))
		} else {
			edit(t, file, change)
		}
		s := open(t, dir)
		q := queueOf(t, s, nil)
		e := take(t, q)
		var out strings.Builder
		_, err := e.Data.WriteTo(&out)
		require.ErrorIs(t, err, store.ErrDamaged)
		assert.ErrorContains(t, err, cause)
		assert.ErrorContains(t, err, filepath.Base(file))
		assert.Empty(t, out.String())

		q.Remove(e)
		q.Push(nil, rope.Of([]byte("new")), never)
		assert.NoError(t, s.Commit(), "the store goes on")
	}
}

func TestTornLastWriteIsUndone(t *testing.T) {
	dir, pageSize := filled(t), os.Getpagesize()
	path := filepath.Join(dir, "index.db")
	before, err := os.ReadFile(path)
	require.NoError(t, err)
	s := open(t, dir)
	queueOf(t, s, nil).Push(nil, rope.Of(noise(1, 100_000)), never)
	require.NoError(t, s.Commit())
	require.NoError(t, s.Close())

	// A commit ends by writing one of the index's two head pages.
	edit(t, path, func(b []byte) []byte {
		head := 0
		if bytes.Equal(b[:pageSize], before[:pageSize]) {
			head = pageSize
		}
		copy(b[head+64:head+pageSize], before[head+64:])
		return b
	})
	edit(t, dataFiles(t, dir)[1], func(b []byte) []byte { return b[:5000] })
	s = open(t, dir)
	assert.Equal(t, entries, requireWhole(t, s))
	assert.Len(t, dataFiles(t, dir), 1)
	queueOf(t, s, nil).Push(label(entries), rope.Of(noise(entries, 100)), never)
	require.NoError(t, s.Commit())
	assert.Equal(t, entries+1, requireWhole(t, s))
}

func TestReusedFileHoldsOnlyItsNewData(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	q := queueOf(t, s, nil)
	for n := range 4 {
		if q.Push(nil, rope.Of(noise(n, store.LogSize)), never); n > 0 {
			q.Remove(take(t, q))
		}
		require.NoError(t, s.Commit())
	}
	assert.Len(t, dataFiles(t, dir), 2)
	require.NoError(t, s.Close())
	requireData(t, noise(3, store.LogSize), take(t, queueOf(t, open(t, dir), nil)).Data)
}

func TestMoreFilesAreReadThanStayOpen(t *testing.T) {
	dir := t.TempDir()
	const count = store.MaxReaders + 10
	for n := range count { // each start begins a file
		s := open(t, dir)
		queueOf(t, s, nil).Push(label(n), rope.Of(noise(n, 100)), never)
		require.NoError(t, s.Commit())
		require.NoError(t, s.Close())
	}
	require.Len(t, dataFiles(t, dir), count)
	assert.Equal(t, count, requireWhole(t, open(t, dir)))
}
