// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

func TestCommitIsAtomicWhicheverWriteFails(t *testing.T) {
	first, second := noise(1, 5000), noise(2, store.LogSize+100_000) // it spans two files
	for writes, failed := 0, true; failed; writes++ {
		medium := storetest.New()
		s := on(t, medium)
		q := queueOf(t, s, nil)
		q.Push(nil, rope.Of(first), never)
		require.NoError(t, s.Commit())
		q.Remove(take(t, q))
		q.Push(nil, rope.Of(second), never)
		ticket := s.Ticket()
		medium.FailAfter(writes)
		err := s.Commit()
		if failed = err != nil; failed {
			require.ErrorIs(t, err, store.ErrUnavailable)
			require.ErrorIs(t, s.Admit(1), storetest.ErrInjected)
			require.Less(t, s.Durable(), ticket)
			cut := queueOf(t, on(t, medium.PowerCut()), nil)
			require.Equal(t, 1, cut.Len())
			requireData(t, map[int64][]byte{5000: first, int64(len(second)): second}[cut.Size()], take(t, cut).Data)
		}

		medium.FailAfter(-1)
		require.NoError(t, s.Commit())
		require.NoError(t, s.Admit(1))
		require.GreaterOrEqual(t, s.Durable(), ticket)
		requireData(t, second, take(t, queueOf(t, on(t, medium.PowerCut()), nil)).Data)
	}
}

// failingIndex is a medium on which only updates fail.
type failingIndex struct {
	*storetest.Medium
	err error
}

func (m *failingIndex) Update(change func(store.Index) error) error {
	if m.err != nil {
		return m.err
	}
	return m.Medium.Update(change)
}

func TestRetriesDoNotFillTheDisk(t *testing.T) {
	medium := &failingIndex{storetest.New(), storetest.ErrInjected}
	s, data := on(t, medium), noise(1, 1<<20)
	q := queueOf(t, s, nil)
	q.Push(nil, rope.Of(data), never)
	for range 10 {
		require.Error(t, s.Commit())
	}
	q.Push(nil, rope.Of(data), never)
	for range 10 {
		medium.FailAfter(2)
		require.Error(t, s.Commit())
	}
	assert.LessOrEqual(t, mediumSize(t, medium), int64(2<<20))

	medium.err = nil
	medium.FailAfter(-1)
	require.NoError(t, s.Commit())
	q = queueOf(t, on(t, medium.PowerCut()), nil)
	requireData(t, data, take(t, q).Data)
	requireData(t, data, take(t, q).Data)
}

func TestDataIsWrittenOnce(t *testing.T) {
	medium := storetest.New()
	s := on(t, medium)
	data := s.Put([]byte("a"), nil, rope.Of(noise(1, 1<<20)))
	s.Put([]byte("b"), nil, data)
	require.NoError(t, s.Commit())
	s.Put([]byte("c"), nil, data.Slice(10, 500_000))
	require.NoError(t, s.Commit())
	assert.EqualValues(t, 1<<20, mediumSize(t, medium))
}

func TestAdmissionCountsWhatIsStaged(t *testing.T) {
	medium := storetest.New()
	medium.SetRoom(100_000)
	s := on(t, medium)
	require.NoError(t, s.Admit(60_000))
	s.Put([]byte("a"), nil, rope.Of(noise(1, 60_000)))
	require.ErrorIs(t, s.Admit(60_000), store.ErrUnavailable)
	medium.SetRoom(1 << 30)
	require.NoError(t, s.Admit(60_000))

	s.Put([]byte("b"), nil, rope.Of(make([]byte, 33<<20)))
	assert.True(t, s.Congested())
	require.NoError(t, s.Commit())
	assert.False(t, s.Congested())
}

func TestSpoolOfABrokenStreamLeavesNothing(t *testing.T) {
	medium, broken := storetest.New(), errors.New("cut short")
	s := on(t, medium)
	for _, size := range []int{100, 3 << 20} {
		spool, err := s.Spool(io.MultiReader(bytes.NewReader(noise(1, size)), iotest.ErrReader(broken)), 0)
		require.ErrorIs(t, err, broken)
		s.Release(spool)
		assert.Zero(t, mediumSize(t, medium))
	}
}
