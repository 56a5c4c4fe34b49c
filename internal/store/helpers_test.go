// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

var (
	epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	never time.Time
)

// noise repeats with a period that no size in the store is a multiple of.
func noise(seed, size int) []byte {
	const period = 1021
	b := make([]byte, min(size, period))
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(b) // it never fails
	return bytes.Repeat(b, size/period+1)[:size]
}

func on(t require.TestingT, medium store.Medium) *store.Store {
	s, err := store.New(medium)
	require.NoError(t, err)
	return s
}

func open(t *testing.T, dir string) *store.Store {
	s, err := store.Open(dir)
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.Close() }) // the test may have closed it
	return s
}

func queueOf(t require.TestingT, s *store.Store, expired func(store.Entry)) *store.Queue {
	q, err := s.Queue("q", expired)
	require.NoError(t, err)
	return q
}

func take(t require.TestingT, q *store.Queue) store.Entry {
	require.NotNil(t, q.Peek())
	return q.Take()
}

func requireData(t require.TestingT, want []byte, data rope.Rope) {
	got, err := data.Bytes()
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got), "%d bytes were read as %d others", len(want), len(got))
}

// tend does what a driver would until a time.
func tend(t require.TestingT, s *store.Store, from, until time.Time) {
	for now := from; !now.After(until); {
		require.NoError(t, s.Commit())
		if s.Tend(now); s.Pending() {
			continue
		}
		due := s.Due()
		if due.IsZero() {
			return
		}
		if due.After(now) {
			now = due
		}
	}
}

func dataFiles(t *testing.T, dir string) []string {
	files, err := filepath.Glob(filepath.Join(dir, "data", "*"))
	require.NoError(t, err)
	return files
}

func dataSize(t *testing.T, dir string) (size int64) {
	for _, file := range dataFiles(t, dir) {
		info, err := os.Stat(file)
		require.NoError(t, err)
		size += info.Size()
	}
	return size
}

func mediumSize(t require.TestingT, medium store.Medium) (total int64) {
	sizes, err := medium.Files()
	require.NoError(t, err)
	for _, size := range sizes {
		total += size
	}
	return total
}
