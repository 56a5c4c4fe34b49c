// SPDX-License-Identifier: GPL-3.0-or-later

package rope_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func address(b []byte) *byte { return &b[:1][0] }

func TestARecycledBufferIsReusedAndItsRopesStopWorking(t *testing.T) {
	var pool rope.Pool
	buffer := append(pool.Get(100_000), "first"...)
	r := pool.Lend(buffer)
	kept, err := r.Bytes()
	require.NoError(t, err)

	rope.Recycle(r)
	rope.Recycle(r.Slice(1, 2))
	require.Same(t, address(buffer), address(append(pool.Get(99_000), "other"...)))
	require.NotSame(t, address(buffer), address(pool.Get(99_000)), "it was given back only once")
	require.Equal(t, "first", string(kept))
	_, err = r.Bytes()
	require.ErrorIs(t, err, rope.ErrRecycled)
}

func TestABufferStaysLentUntilItsLastHolderLetsGo(t *testing.T) {
	var pool rope.Pool
	buffer := append(pool.Get(1000), "abcdef"...)
	whole := pool.Lend(buffer)
	front, shuffled := whole.Slice(0, 2), rope.Join(whole.Slice(4, 6), rope.Of([]byte("-")), whole.Slice(2, 4))
	require.True(t, rope.Retain(front))
	require.True(t, rope.Retain(shuffled))
	require.False(t, rope.Retain(rope.Of(buffer)))

	rope.Recycle(shuffled)
	rope.Release(front)
	require.NotSame(t, address(buffer), address(pool.Get(1000)))
	text, err := shuffled.Bytes()
	require.NoError(t, err)
	require.Equal(t, "ef-cd", string(text))

	rope.Release(shuffled)
	require.Same(t, address(buffer), address(pool.Get(1000)))
}

func TestAPoolKeepsBoundedMemoryAndFollowsTheSizeInUse(t *testing.T) {
	var pool rope.Pool
	given := map[*byte]bool{}
	for range 64 {
		b := make([]byte, 0, 1<<20)
		given[address(b)] = true
		pool.Put(b)
	}
	var kept [][]byte
	for b := pool.Get(1 << 20); given[address(b)]; b = pool.Get(1 << 20) {
		kept = append(kept, b)
	}
	require.Len(t, kept, 32)

	for _, b := range kept {
		pool.Put(b)
	}
	small := pool.Get(1000)
	pool.Put(small)
	require.Same(t, address(small), address(pool.Get(1000)))
}

func TestAPoolWastesAtMostAnEighth(t *testing.T) {
	var pool rope.Pool
	for size := 1; size < 2<<20; size += 1 + size/50 {
		room := cap(pool.Get(size))
		require.GreaterOrEqual(t, room, size)
		require.LessOrEqual(t, room, size+size/8)
	}
}

func TestAPoolReadsExactlyTheSizeGiven(t *testing.T) {
	var pool rope.Pool
	want := bytes.Repeat([]byte("0123456"), 100_000)
	stream := bytes.NewReader(append(want, "rest"...))
	r, err := pool.Read(stream, int64(len(want)))
	require.NoError(t, err)
	got, err := r.Bytes()
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.Equal(t, 4, stream.Len())

	for _, short := range []string{"", "abc"} {
		_, err = pool.Read(strings.NewReader(short), 1<<40)
		require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	}
}
