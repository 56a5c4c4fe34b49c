// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const diskSize = 32 << 20

func TestFullDisk(t *testing.T) {
	if !testbed.Isolated(t) {
		return
	}
	for name, test := range map[string]func(t *testing.T, dir string){
		"filled by another program": filledByAnother,
		"filled by the store":       filledByTheStore,
		"pinned by small entries":   pinnedBySmallEntries,
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", dir).CombinedOutput()
			require.NoError(t, err, "%s", output)
			t.Cleanup(func() { assert.NoError(t, exec.Command("umount", dir).Run()) })
			test(t, dir)
		})
	}
}

func filledByAnother(t *testing.T, dir string) {
	s, filler := open(t, dir), filepath.Join(dir, "filler")
	q := queueOf(t, s, nil)
	// The first commit fails in the index, and the second in a data file.
	for _, size := range []int{0, 100_000} {
		require.Error(t, os.WriteFile(filler, make([]byte, diskSize), 0o600))
		assert.ErrorContains(t, s.Admit(1), "no space left")
		q.Push(bytes.Repeat([]byte("m"), 50_000), rope.Of(noise(1, size)), never)
		ticket := s.Ticket()
		for range 3 {
			err := s.Commit()
			require.ErrorIs(t, err, store.ErrUnavailable)
			assert.ErrorContains(t, err, "no space left")
		}
		assert.Less(t, s.Durable(), ticket)
		spool, err := s.Spool(bytes.NewReader(make([]byte, 2<<20)), 0)
		assert.ErrorIs(t, err, store.ErrUnavailable)
		s.Release(spool)

		require.NoError(t, os.Remove(filler))
		require.NoError(t, s.Commit())
		require.NoError(t, s.Admit(1))
	}
	require.NoError(t, s.Close())
	q = queueOf(t, open(t, dir), nil)
	requireData(t, nil, take(t, q).Data)
	requireData(t, noise(1, 100_000), take(t, q).Data)
}

func filledByTheStore(t *testing.T, dir string) {
	s := open(t, dir)
	q := queueOf(t, s, nil)
	for _, size := range []int{100_000, 300} {
		spool, err := s.Spool(bytes.NewReader(make([]byte, diskSize)), 0)
		require.ErrorIs(t, err, store.ErrUnavailable)
		s.Release(spool)
		for data := noise(1, size); s.Admit(int64(size)) == nil; {
			if q.Push(nil, rope.Of(data), never); q.Len()%500 == 0 {
				require.NoError(t, s.Commit())
			}
		}
		require.NoError(t, s.Commit(), "what was admitted fits")
		assert.Greater(t, q.Size(), int64(diskSize/2))
		for q.Peek() != nil {
			q.Remove(q.Take())
		}
		tend(t, s, epoch, epoch.Add(time.Minute))
		assert.Zero(t, dataSize(t, dir))
		assert.NoError(t, s.Admit(diskSize/2))
	}
}

func pinnedBySmallEntries(t *testing.T, dir string) {
	s := open(t, dir)
	q := queueOf(t, s, nil)
	for n := 0; s.Admit(1<<20) == nil; n++ {
		q.Push(nil, rope.Of(noise(n, 100)), never)
		s.Put([]byte("r"), nil, rope.Of(make([]byte, 1<<20)))
		require.NoError(t, s.Commit())
	}
	tend(t, s, epoch, epoch.Add(time.Minute))
	assert.NoError(t, s.Admit(diskSize/2))
	requireData(t, noise(0, 100), take(t, q).Data)
}
