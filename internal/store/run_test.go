// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

func TestSmallEntriesAndNeighbouringMembersShareRecords(t *testing.T) {
	medium := storetest.New()
	s := on(t, medium)
	q, set := queueOf(t, s, nil), s.Set("s")
	for n := range 640 {
		q.Push(label(n), rope.Of(noise(n, 100)), never)
		set.Add(record.Key("id", uint64(n)), epoch)
	}
	require.NoError(t, s.Commit())
	assert.Len(t, medium.Records(), 20)

	for n := range 640 {
		if e := take(t, q); n%100 != 99 {
			q.Remove(e)
		}
	}
	require.NoError(t, s.Commit())
	s = on(t, medium.PowerCut())
	q, set = queueOf(t, s, nil), s.Set("s")
	require.Equal(t, 6, q.Len())
	for n := 99; n < 640; n += 100 {
		e := take(t, q)
		assert.Equal(t, label(n), e.Meta)
		requireData(t, noise(n, 100), e.Data)
	}
	for n := range 700 {
		has, err := set.Has(record.Key("id", uint64(n)))
		require.NoError(t, err)
		require.Equal(t, n < 640, has, n)
	}
}

func TestLargeEntryIsNotWrittenAgainForItsNeighbours(t *testing.T) {
	medium := storetest.New()
	s := on(t, medium)
	q := queueOf(t, s, nil)
	for _, size := range []int{100, 23 << 20, 100} {
		q.Push(nil, rope.Of(make([]byte, size)), never)
	}
	require.NoError(t, s.Commit())
	assert.Len(t, medium.Records(), 3)
}

func TestRecordsOfVersion1AreReadBesideNewOnes(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	for _, n := range []int{63, 64, 70} {
		s.Put(record.Key("q\x00", uint64(n)), append(binary.AppendVarint(nil, 0), label(n)...), rope.Of(noise(n, 100)))
	}
	s.Put([]byte("s\x00old"), binary.AppendVarint(nil, epoch.Unix()/3600+1), rope.Rope{})
	require.NoError(t, s.Commit())
	require.NoError(t, s.Close())
	marker := filepath.Join(dir, "FORMAT")
	require.NoError(t, os.WriteFile(marker, []byte("dtnd-ltp store 1\n"), 0o600))

	s = open(t, dir)
	text, err := os.ReadFile(marker)
	require.NoError(t, err)
	assert.Equal(t, "dtnd-ltp store 2\n", string(text), "an older release must refuse it from now on")
	q, set := queueOf(t, s, nil), s.Set("s")
	q.Push(label(71), rope.Of(noise(71, 100)), never)
	set.Add([]byte("ole"), epoch.Add(24*time.Hour))
	require.NoError(t, s.Commit())
	for _, n := range []int{63, 64, 70, 71} {
		e := take(t, q)
		assert.Equal(t, label(n), e.Meta)
		requireData(t, noise(n, 100), e.Data)
	}
	remembered := func() (members []string) {
		for _, member := range []string{"olc", "old", "ole"} {
			has, err := set.Has([]byte(member))
			if require.NoError(t, err); has {
				members = append(members, member)
			}
		}
		return members
	}
	assert.Equal(t, []string{"old", "ole"}, remembered())
	tend(t, s, epoch, epoch.Add(2*time.Hour))
	assert.Equal(t, []string{"ole"}, remembered())
}
