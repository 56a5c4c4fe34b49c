// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

func TestLongQueueKeepsItsOrder(t *testing.T) {
	for name, s := range map[string]*store.Store{"disk": open(t, t.TempDir()), "memory": store.Memory()} {
		const count = store.MaxResident + 2000
		q := queueOf(t, s, nil)
		for n := range count {
			q.Push([]byte(strconv.Itoa(n)), rope.Of([]byte{byte(n)}), never)
		}
		require.NoError(t, s.Commit())
		for n := range count {
			e := take(t, q)
			require.Equal(t, n, numberOf(e), name)
			requireData(t, []byte{byte(n)}, e.Data)
			q.Remove(e)
		}
		assert.Nil(t, q.Peek())
	}
}

func TestQueueNames(t *testing.T) {
	s := on(t, storetest.New())
	for _, name := range []string{"m/b", "m/a", "m/ab", "m/a", "n"} {
		q, err := s.Queue(name, nil)
		require.NoError(t, err)
		q.Push(nil, rope.Rope{}, never)
		require.NoError(t, s.Commit())
	}
	names, err := s.QueueNames("m/")
	require.NoError(t, err)
	assert.Equal(t, []string{"m/a", "m/ab", "m/b"}, names)
}

func TestReopenedQueueIsNotMisledByItsPast(t *testing.T) {
	s := on(t, storetest.New())
	s.Crowd(0)
	q := queueOf(t, s, nil)
	for range 2 {
		q.Push(nil, rope.Rope{}, never)
		require.NoError(t, s.Commit())
		q.Remove(take(t, q))
	}
	q.Close()
	q = queueOf(t, s, nil)
	q.Push([]byte("1"), rope.Rope{}, never)
	q.Push([]byte("2"), rope.Rope{}, never)
	q.Peek()
	require.NoError(t, s.Commit())
	assert.Equal(t, 1, numberOf(take(t, q)))
}

func TestWaitingEntriesExpire(t *testing.T) {
	for _, resident := range []int{0, 100, store.MaxResident} {
		const count = 3 * store.SweepStep
		s, expired := on(t, storetest.New()), 0
		s.Crowd(resident)
		q := queueOf(t, s, func(store.Entry) { expired++ })
		for n := range count {
			q.Push([]byte(strconv.Itoa(n)), rope.Of([]byte("x")), []time.Time{epoch.Add(time.Minute), epoch.Add(time.Hour), never}[n%3])
		}
		require.NoError(t, s.Commit())
		take(t, q) // its taker decides its fate
		tend(t, s, epoch, epoch.Add(time.Minute-1))
		assert.Zero(t, expired)
		tend(t, s, epoch.Add(time.Minute), epoch.Add(2*time.Minute))
		assert.Equal(t, count/3-1, expired)
		tend(t, s, epoch.Add(2*time.Minute), epoch.Add(2*time.Hour))
		assert.Equal(t, count/3, q.Waiting())
		assert.Equal(t, 2, numberOf(take(t, q)))
		assert.Zero(t, s.Due())
	}
}

func TestSweepThatIsOvertakenComesBack(t *testing.T) {
	s, expired := on(t, storetest.New()), 0
	s.Crowd(0)
	q := queueOf(t, s, func(store.Entry) { expired++ })
	for range store.SweepStep + 10 {
		q.Push(nil, rope.Rope{}, epoch)
	}
	require.NoError(t, s.Commit())
	s.Tend(epoch)
	require.NotNil(t, q.Peek()) // which brings the last ten into memory
	tend(t, s, epoch, epoch.Add(time.Minute))
	assert.Equal(t, store.SweepStep+10, expired)
}

func TestSetForgetsAfterTheExpiry(t *testing.T) {
	medium := storetest.New()
	s := on(t, medium)
	set := s.Set("s")
	for n := range store.SweepStep + 10 {
		set.Add([]byte(strconv.Itoa(n)), epoch.Add(time.Minute))
	}
	s.Tend(epoch) // a sweep that cannot see them yet
	tend(t, s, epoch, epoch.Add(time.Minute))
	has, err := set.Has([]byte("7"))
	require.NoError(t, err)
	assert.True(t, has)
	tend(t, s, epoch.Add(time.Minute), epoch.Add(2*time.Hour))
	assert.Empty(t, medium.Records())
}

func TestSetInMemory(t *testing.T) {
	set := store.Memory().Set("s")
	members := []string{""}
	for last := range byte(255) {
		members = append(members, string([]byte{last}), string([]byte{0, last}))
	}
	for i, added := range members {
		set.Add([]byte(added), epoch)
		for j, member := range members {
			if has, err := set.Has([]byte(member)); err != nil || has != (j <= i) {
				require.Failf(t, "wrong answer", "for %x after adding %x: %v, %v", member, added, has, err)
			}
		}
	}
}

// churn passes files' worth of data through a store, and leaves one small entry in each.
func churn(t *testing.T, s *store.Store, q *store.Queue, files int, after func()) {
	bulk := make([]byte, store.LogSize)
	for n := range files {
		q.Push(nil, rope.Of(noise(n, 100)), never)
		s.Put([]byte("r"), nil, rope.Of(bulk))
		require.NoError(t, s.Commit())
		s.Delete([]byte("r"))
		require.NoError(t, s.Commit())
		after()
	}
}

func TestSmallEntriesDoNotPinTheFilesOfAnIdleStore(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	s.Crowd(1)
	churn(t, s, queueOf(t, s, nil), 3, func() {})
	require.Greater(t, dataSize(t, dir), int64(3*store.LogSize))
	tend(t, s, epoch, epoch.Add(time.Hour))
	assert.Less(t, dataSize(t, dir), int64(100_000))
	assert.Zero(t, s.Due())

	require.NoError(t, s.Close())
	q := queueOf(t, open(t, dir), nil)
	for n := range 3 {
		requireData(t, noise(n, 100), take(t, q).Data)
	}
}

func TestSmallEntriesDoNotPinTheFilesOfABusyStore(t *testing.T) {
	for room, files := range map[int64]int{1 << 40: 15, 0: 7} {
		medium, now := storetest.New(), epoch
		medium.SetRoom(room)
		s := on(t, medium)
		churn(t, s, queueOf(t, s, nil), files+1, func() {
			now = now.Add(time.Second)
			s.Tend(now)
			require.Less(t, mediumSize(t, medium), int64(files)*store.LogSize)
		})
	}
}
