// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// browsed returns the positions from one on, by their entries' only byte of meta.
func browsed(t *testing.T, q *store.Queue, from uint64) (metas string, positions []uint64) {
	require.NoError(t, q.Browse(from, func(e store.Entry) bool {
		metas, positions = metas+string(e.Meta), append(positions, e.Position())
		return true
	}))
	return metas, positions
}

func TestQueueIsBrowsedAndThinnedInAnyState(t *testing.T) {
	for _, state := range []string{"memory", "resident", "spilled"} {
		t.Run(state, func(t *testing.T) {
			s, dir := store.Memory(), t.TempDir()
			if state != "memory" {
				s = open(t, dir)
			}
			q := queueOf(t, s, nil)
			reopen := func() {
				require.NoError(t, s.Commit())
				require.NoError(t, s.Close())
				s = open(t, dir)
				q = queueOf(t, s, nil)
			}
			for _, letter := range []byte("abcdefgh") {
				q.Push([]byte{letter}, rope.Of([]byte{letter, letter}), never)
			}
			if state == "spilled" {
				reopen()
			}
			_, at := browsed(t, q, 0)
			removed, err := q.RemoveAt([]uint64{at[4], at[6], at[7] + 1})
			require.NoError(t, err)
			require.Len(t, removed, 2)
			requireData(t, []byte("gg"), removed[1].Data)

			next, _ := q.Skip(0, 100, func(meta []byte) bool { return meta[0] == 'e' || meta[0] == 'f' })
			rest, _ := browsed(t, q, next)
			require.Equal(t, map[bool]string{true: "fh", false: "abcdfh"}[state == "spilled"], rest)

			a, b, c := take(t, q), take(t, q), take(t, q)
			q.Return(a)
			q.Return(c)
			metas, _ := browsed(t, q, 0)
			require.Equal(t, "acdfh", metas, "b is taken, and c was returned out of order")
			metas, _ = browsed(t, q, at[1])
			require.Equal(t, "cdfh", metas)

			removed, err = q.RemoveAt([]uint64{at[0], at[1], at[4]})
			require.NoError(t, err)
			require.Len(t, removed, 1, "neither a taken entry nor a removed one")
			q.Return(b)
			require.Equal(t, []int{5, 10}, []int{q.Len(), int(q.Size())})
			if state != "memory" {
				reopen()
			}
			for _, letter := range []byte("bcdfh") {
				requireData(t, []byte{letter, letter}, take(t, q).Data)
			}
			require.Nil(t, q.Peek())
		})
	}
}
