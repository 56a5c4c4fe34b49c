// SPDX-License-Identifier: GPL-3.0-or-later

package cborhead_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
)

func TestHeadsAgreeWithCboring(t *testing.T) {
	arguments := []uint64{23, 24}
	for bit := range 64 {
		arguments = append(arguments, 1<<bit-1, 1<<bit, 1<<(bit+1)-1)
	}
	for _, n := range arguments {
		var want bytes.Buffer
		require.NoError(t, cboring.WriteMajors(cboring.ByteString, n, &want))
		head := cborhead.Append(nil, cboring.ByteString, n)
		require.Equal(t, want.Bytes(), head)

		got, err := cborhead.Read(&want, cboring.ByteString)
		require.NoError(t, err)
		require.Equal(t, n, got)
		require.Zero(t, want.Len())
	}
}

func TestOtherHeadsAreRefused(t *testing.T) {
	for head, want := range map[string]error{
		"":         io.EOF,
		"\x59\x01": io.ErrUnexpectedEOF,
		"\x61":     cborhead.ErrUnexpected,
		"\x5c":     cborhead.ErrUnexpected,
		"\x5f":     cborhead.ErrUnexpected,
	} {
		_, err := cborhead.Read(bytes.NewBufferString(head), cboring.ByteString)
		require.ErrorIs(t, err, want, "%x", head)
	}
}
