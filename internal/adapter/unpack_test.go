// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

func soundBundle(t testing.TB) []byte {
	data, err := bundle.New(bundle.Primary{Source: bundle.IPN(1, 1), Destination: bundle.IPN(2, 1), Created: 1, Lifetime: 1}, bundle.Options{HopLimit: 9}, rope.Of([]byte("sound")))
	require.NoError(t, err)
	encoded, err := data.Bytes()
	require.NoError(t, err)
	return encoded
}

// unpackAll returns the bundles of a block that lies in parts of a size, and the lengths of all its stretches.
func unpackAll(t *testing.T, service uint64, block []byte, partSize int) (bundles [][]byte, lengths []int64) {
	var parts rope.Builder
	for part := range slices.Chunk(block, partSize) {
		parts.Append(rope.Of(part))
	}
	for u := (unpacker{service: service, rest: parts.Rope()}); u.rest.Len() > 0; {
		before := u.rest.Len()
		data, err := u.next()
		require.Less(t, u.rest.Len(), before)
		if lengths = append(lengths, before-u.rest.Len()); err != nil {
			continue
		}
		var b bundle.Bundle
		require.NoError(t, b.Parse(data))
		require.NoError(t, b.Verify())
		encoded, err := data.Bytes()
		require.NoError(t, err)
		bundles = append(bundles, encoded)
	}
	return bundles, lengths
}

func FuzzUnpack(f *testing.F) {
	sound := soundBundle(f)
	wrapped := append(bundle.AppendWrapper(nil, int64(len(sound))), sound...)
	for _, seed := range [][]byte{
		slices.Concat(sound, wrapped), slices.Concat([]byte("Hello"), wrapped, sound[:30], sound), {6, 0, 1, 0, 1, 8, 1, 'x'},
		slices.Concat([]byte{3, 0, 1}, sound, []byte{5}, wrapped), bytes.Repeat(sound[:3], 9),
	} {
		f.Add(seed, true, uint8(0))
		f.Add(seed, false, uint8(6))
	}
	f.Fuzz(func(t *testing.T, rest []byte, capsules bool, partSize uint8) {
		service, block := uint64(BundleService), slices.Concat(sound, rest)
		if capsules {
			service, block = sda.ServiceID, append([]byte{BundleService}, block...)
		}
		bundles, lengths := unpackAll(t, service, block, len(block))
		require.Equal(t, sound, bundles[0])
		sameBundles, sameLengths := unpackAll(t, service, block, int(partSize)+1)
		require.Equal(t, bundles, sameBundles)
		require.Equal(t, lengths, sameLengths)
	})
}

func TestTheSearchOfABlockIsBounded(t *testing.T) {
	sound := soundBundle(t)
	u := unpacker{service: BundleService, rest: rope.Of(bytes.Repeat(sound[:3], 100*maxMisses))}
	_, err := u.next()
	require.ErrorIs(t, err, sda.ErrUndelimited)
	require.Zero(t, u.rest.Len())
	require.Equal(t, maxMisses, u.misses)
}
