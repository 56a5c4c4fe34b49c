// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

func TestExtensionBlocksNumberedZeroAreRenumbered(t *testing.T) {
	for name, tc := range map[string]struct {
		sent, delivered []byte
	}{
		"as in a fragment from ION": {[]byte{0, 0, 0}, []byte{2, 3, 4}},
		"around a number in use":    {[]byte{0, 3, 0}, []byte{2, 3, 4}},
		"another fault remains":     {[]byte{0, 3, 3}, nil},
		"too many":                  {make([]byte, 30), nil},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			plain := r.bundle(10)
			r.inject(segment.RedEndOfBlock, 1, 0, withPrivateBlocks(t, plain, tc.sent))
			if tc.delivered == nil {
				require.Empty(t, r.arrivals)
				require.ErrorIs(t, r.invalid[0], bundle.ErrMalformed)
				return
			}
			require.Empty(t, r.invalid)
			delivered, err := r.arrivals[0].Bytes().Bytes()
			require.NoError(t, err)
			require.Equal(t, withPrivateBlocks(t, plain, tc.delivered), delivered)
		})
	}
}

// withPrivateBlocks returns a bundle with these numbers on its only extension blocks, which have no CRC.
func withPrivateBlocks(t *testing.T, encoded, numbers []byte) []byte {
	var b bundle.Bundle
	require.NoError(t, b.Parse(rope.Of(encoded)))
	for _, k := range slices.Clone(b.Blocks) {
		b.RemoveBlock(k.Type)
	}
	encoded, err := b.Bytes().Bytes()
	require.NoError(t, err)
	var blocks []byte
	for _, number := range numbers {
		blocks = append(blocks, 0x85, 0x18, 193, number, 0, 0, 0x41, 0)
	}
	payloadAt := bytes.Index(encoded, []byte{0x86, 1, 1, 0})
	require.Positive(t, payloadAt)
	return slices.Concat(encoded[:payloadAt], blocks, encoded[payloadAt:])
}
