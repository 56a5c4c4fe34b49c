// SPDX-License-Identifier: GPL-3.0-or-later

package record_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

func TestFieldsRoundTripAndTruncationShows(t *testing.T) {
	var w record.Writer
	w.Uint(math.MaxUint64)
	w.Int(math.MinInt64, 300)
	w.Bool(true)
	w.Bytes([]byte("abc"))

	r := record.Read(w)
	require.Equal(t, uint64(math.MaxUint64), r.Uint())
	require.Equal(t, int64(math.MinInt64), r.Int())
	require.Equal(t, int64(300), r.Int())
	require.True(t, r.Bool())
	require.Equal(t, "abc", string(r.Bytes()))
	require.NoError(t, r.Err())

	r = record.Read([]byte{9, 'a'})
	require.Empty(t, r.Bytes())
	require.ErrorIs(t, r.Err(), record.ErrMalformed)
}

func TestKeysKeepTheirNumbers(t *testing.T) {
	require.Equal(t, []uint64{256, 1}, record.KeyNumbers(record.Key("k/", 256, 1), "k/"))
	require.Less(t, string(record.Key("k/", 255)), string(record.Key("k/", 256)))
}
