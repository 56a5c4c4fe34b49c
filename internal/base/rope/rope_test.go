// SPDX-License-Identifier: GPL-3.0-or-later

package rope_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

type source struct {
	bytes []byte
	err   error
}

func (s source) Load() ([]byte, error) { return s.bytes, s.err }

func TestRopeBehavesAsItsBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var b rope.Builder
		var model []byte
		for _, piece := range rapid.SliceOf(rapid.SliceOf(rapid.Byte())).Draw(t, "pieces") {
			model = append(model, piece...)
			if rapid.Bool().Draw(t, "stored") {
				b.AppendPart(rope.Part{Source: source{bytes: append([]byte{9}, piece...)}, Offset: 1, Len: len(piece)})
			} else {
				b.Append(rope.Of(piece))
			}
		}
		from := rapid.IntRange(0, len(model)).Draw(t, "from")
		to := rapid.IntRange(from, len(model)).Draw(t, "to")
		r, want := b.Rope().Slice(int64(from/2), int64(to)).Slice(int64(from-from/2), int64(to-from/2)), string(model[from:to])

		whole, err := r.Bytes()
		require.NoError(t, err)
		require.Equal(t, want, string(whole))

		var written bytes.Buffer
		_, err = rope.Join(r, r).WriteTo(&written)
		require.NoError(t, err)
		require.Equal(t, want+want, written.String())

		n, err := r.ReadAt(make([]byte, len(want)+1), 0)
		require.Equal(t, len(want), n)
		require.Equal(t, io.EOF, err)
	})
}

func TestSourceErrorsSurface(t *testing.T) {
	damaged := errors.New("damaged")
	var b rope.Builder
	b.Append(rope.Of([]byte("ok")))
	b.AppendPart(rope.Part{Source: source{err: damaged}, Len: 3})
	_, err := b.Rope().Bytes()
	require.ErrorIs(t, err, damaged)
}
