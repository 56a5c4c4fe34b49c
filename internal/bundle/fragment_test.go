// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func TestFragmentsOfFragmentsMakeTheBundleAgain(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := sample
		p.Flags, p.CRC = 0, rapid.SampledFrom([]CRCType{NoCRC, CRC16, CRC32C}).Draw(t, "crc")
		blocks := slices.Concat(blockItem(200, 2, 0, []byte("once")), blockItem(201, 3, 1, []byte("in each")))
		whole := encode(t, p, blocks, rope.Of(rapid.SliceOfN(rapid.Byte(), 2, 300).Draw(t, "payload")))
		parts := []*Bundle{whole}
		for i := 0; i < len(parts) && len(parts) < 8; i++ {
			if b := parts[i]; b.Divisible() > 1 {
				at := rapid.Int64Range(1, b.Divisible()-1).Draw(t, "at")
				head, err := b.Fragment(0, at)
				require.NoError(t, err)
				tail, err := b.Fragment(at, b.Divisible())
				require.NoError(t, err)
				parts = append(parts, parse(t, tail))
				parts[i] = parse(t, head)
			}
		}
		for _, f := range parts {
			require.NoError(t, f.Verify())
			require.Equal(t, f.FragmentOffset == 0, f.find(200) >= 0)
			require.GreaterOrEqual(t, f.find(201), 0)
			require.LessOrEqual(t, f.Bytes().Len()-f.Divisible(), whole.Bytes().Len()-whole.Divisible()+FragmentGrowth)
		}
		got, err := Reassemble(parts)
		require.NoError(t, err)
		require.Equal(t, flat(t, whole.Bytes()), flat(t, got))
	})
}

func TestSomeBundlesAreNotFragmented(t *testing.T) {
	free, forbidden, payload := sample, sample, rope.Of([]byte("hello"))
	free.Flags, forbidden.Flags = 0, MustNotFragment
	for _, b := range []*Bundle{encode(t, forbidden, nil, payload), encode(t, free, blockItem(11, 2, 0, []byte{0x81, 1}), payload)} {
		_, err := b.Fragment(0, 2)
		assert.ErrorIs(t, err, errIndivisible)
	}
}
