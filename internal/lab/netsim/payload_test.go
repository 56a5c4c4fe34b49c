// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func flat(t *testing.T, r rope.Rope) []byte {
	b, err := r.Bytes()
	require.NoError(t, err)
	return bytes.Clone(b)
}

func TestLighteningChangesNoByte(t *testing.T) {
	p, random := newPattern(), rand.New(rand.NewPCG(1, 2))
	require.Len(t, p.offsets, period)
	for range 200 {
		var data []byte
		for range random.IntN(5) {
			data = append(data, flat(t, p.payload(random.Int64N(1e6), random.Int64N(1<<random.IntN(20))))...)
			data = append(data, make([]byte, random.IntN(300))...)
		}
		if len(data) > 0 {
			data[random.IntN(len(data))]++
		}
		var light rope.Builder
		want := bytes.Clone(data)
		p.lighten(&light, data)
		clear(data)
		require.True(t, bytes.Equal(want, flat(t, light.Rope())))
	}
}

func TestALightPayloadTakesNoMemory(t *testing.T) {
	p := newPattern()
	var light rope.Builder
	p.lighten(&light, slices.Concat([]byte("head"), flat(t, p.payload(5, 1e6)), []byte("tail")))
	clear(p.bytes)
	assert.Equal(t, "headtail", string(bytes.ReplaceAll(flat(t, light.Rope()), []byte{0}, nil)))
}

func TestOnlyTheRightPayloadPasses(t *testing.T) {
	p := newPattern()
	const size = 300_000
	right, other := p.payload(serial{1, 7}.number(), size), p.payload(serial{1, 8}.number(), size)
	holds := func(r rope.Rope) bool { return p.holds(r, serial{1, 7}.number(), size) }
	flipped := flat(t, right)
	flipped[size-1] ^= 1
	assert.True(t, holds(right))
	assert.True(t, holds(rope.Of(flat(t, right))))
	assert.False(t, holds(rope.Of(flipped)))
	assert.False(t, holds(right.Slice(0, size-1)))
	assert.False(t, holds(rope.Join(right.Slice(0, size/2), other.Slice(size/2, size))))
}
