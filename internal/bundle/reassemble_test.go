// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"slices"
	"testing"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// encode builds a bundle with p's type of CRC on the primary and payload blocks.
func encode(t require.TestingT, p Primary, blocks []byte, payload rope.Rope) *Bundle {
	e := newEncoder()
	e.octet(cboring.IndefiniteArray)
	e.primary(&p)
	e.out = append(e.out, blocks...)
	r, err := e.finish(Header{Type: PayloadBlock, Number: payloadNumber, CRC: p.CRC}, payload)
	require.NoError(t, err)
	return parse(t, r)
}

func fragment(t require.TestingT, b *Bundle, from, to int64) *Bundle {
	p := b.Primary
	p.Flags, p.FragmentOffset, p.TotalLength = p.Flags|IsFragment, uint64(from), uint64(b.Payload().Len())
	var blocks []byte
	if from == 0 {
		blocks = flat(t, b.raw.Slice(b.primary.end, b.payload().start))
	}
	return encode(t, p, blocks, b.Payload().Slice(from, to))
}

func TestReassembleRestoresTheBundleOnceItIsCovered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := sample
		p.CRC = rapid.SampledFrom([]CRCType{NoCRC, CRC16, CRC32C}).Draw(t, "crc")
		payload := rapid.SliceOfN(rapid.Byte(), 1, 60).Draw(t, "payload")
		whole := encode(t, p, blockItem(200, 2, 0, []byte("extra")), rope.Of(payload))
		covered := make([]bool, len(payload))
		var fragments []*Bundle
		for slices.Contains(covered, false) {
			_, err := Reassemble(fragments)
			require.ErrorIs(t, err, ErrIncomplete)
			gap := slices.Index(covered, false)
			from := rapid.IntRange(0, len(payload)).Draw(t, "from")
			to := rapid.IntRange(from, len(payload)).Draw(t, "to")
			if len(fragments) > 8 {
				from, to = min(from, gap), max(to, gap+1)
			}
			copy(covered[from:to], slices.Repeat([]bool{true}, to-from))
			fragments = append(fragments, fragment(t, whole, int64(from), int64(to)))
		}
		got, err := Reassemble(fragments)
		require.NoError(t, err)
		require.Equal(t, flat(t, whole.Bytes()), flat(t, got))
	})
}

func TestReassembleRefusesStrangers(t *testing.T) {
	payload := rope.Of([]byte("hello"))
	whole, later := encode(t, sample, nil, payload), sample
	later.Sequence++
	for _, stranger := range []*Bundle{
		whole,
		fragment(t, encode(t, later, nil, payload), 2, 5),
		fragment(t, encode(t, sample, nil, rope.Join(payload, payload)), 2, 5),
	} {
		_, err := Reassemble([]*Bundle{fragment(t, whole, 0, 2), stranger})
		assert.ErrorIs(t, err, errMismatch)
	}
}
