// SPDX-License-Identifier: GPL-3.0-or-later

package rope_test

import (
	"hash/crc32"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type summed struct {
	bytes []byte
	loads *int
}

func (s summed) Load() ([]byte, error) {
	*s.loads++
	return s.bytes, nil
}

func (s summed) Sum() (uint32, int) { return crc32.Checksum(s.bytes, castagnoli), len(s.bytes) }

func TestCRCLoadsOnlyTheSourcesThatItCuts(t *testing.T) {
	all := make([]byte, 200_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(all) // it never fails
	var b rope.Builder
	var loads int
	for _, size := range []int{10, 1, 65536, 4097, 65535, 3} {
		b.AppendPart(rope.Part{Source: summed{all[b.Len():][:size], &loads}, Len: size})
	}
	b.Append(rope.Of(all[b.Len():]))
	for _, c := range []struct{ from, to, loads int }{{0, len(all), 0}, {10, 69_644, 0}, {5, 70_000, 2}, {20, 30, 1}, {7, 7, 0}} {
		loads = 0
		got, err := rope.CRC32C(0xc0ffee, b.Rope(), int64(c.from), int64(c.to))
		require.NoError(t, err)
		require.Equal(t, crc32.Update(0xc0ffee, castagnoli, all[c.from:c.to]), got, c)
		require.Equal(t, c.loads, loads, c)
	}
}
