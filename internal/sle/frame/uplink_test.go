// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

// collector keeps delivered segments.
type collector [][]byte

func (c *collector) deliver(segment []byte) { *c = append(*c, bytes.Clone(segment)) }

// drawSegments gives each segment a filling of its own, so that a splice shows.
func drawSegments(t *rapid.T) [][]byte {
	var segments [][]byte
	for i, size := range rapid.SliceOfN(rapid.SampledFrom([]int{1, 2, 17, 100, 253, 254, 1400}), 1, 8).Draw(t, "sizes") {
		segments = append(segments, bytes.Repeat([]byte{byte(i + 1)}, size))
	}
	return segments
}

func TestKnownCLTUs(t *testing.T) {
	for frame, cltu := range map[string]string{
		"01020304":         "eb90 010203045555556a c5c5c5c5c5c5c579",
		"0000000000000000": "eb90 00000000000000fe 0055555555555568 c5c5c5c5c5c5c579",
		"8000000000000000": "eb90 800000000000003a 0055555555555568 c5c5c5c5c5c5c579",
	} {
		assert.Equal(t, unhex(t, cltu), encodeCLTU(unhex(t, frame)))
	}
	assert.Equal(t, unhex(t, "ff399e5a68e906f56c892fa1315e08"), randomSequence[:15])
}

func TestKnownTCFrame(t *testing.T) {
	assert.Equal(t, uint16(0x0ea3), crc16(unhex(t, "0192fe0011825a")))
	const data = "000102030405060708090a0b0c0d0e0f"
	e := UplinkEncoder{Uplink: Uplink{MapID: 1, FECF: true}, Spacecraft: 123, sequence: 23}
	assert.Equal(t, unhex(t, "207b001717 c1"+data+"0def"), e.frame(firstPart|lastPart, unhex(t, data)))
}

func TestUplinkDeliversExactlyTheSegmentsWithNoFrameLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		u := Uplink{
			VirtualChannel: 63, MapID: 5, FrameLength: rapid.IntRange(20, 1024).Draw(t, "length"),
			FECF: rapid.Bool().Draw(t, "fecf"), Randomize: rapid.Bool().Draw(t, "randomize"),
		}
		e, d := UplinkEncoder{Uplink: u, Spacecraft: 1023}, UplinkDecoder{Uplink: u, Spacecraft: 1023}
		var want, got collector
		for _, segment := range drawSegments(t) {
			whole := true
			for _, cltu := range e.Encode(segment) {
				if rapid.IntRange(0, 9).Draw(t, "fate") == 9 {
					whole = false
				} else if err := d.Decode(cltu, got.deliver); err != nil {
					require.False(t, whole, err)
				}
			}
			if whole {
				want.deliver(segment)
			}
		}
		require.Equal(t, want, got)
	})
}

func TestUplinkDoesNotSpliceTwoPacketsOfOneSize(t *testing.T) {
	var e UplinkEncoder
	var d UplinkDecoder
	var got collector
	first, second := e.Encode(bytes.Repeat([]byte{1}, 1400)), e.Encode(bytes.Repeat([]byte{2}, 1400))
	require.NoError(t, d.Decode(first[0], got.deliver))
	assert.ErrorIs(t, d.Decode(second[1], got.deliver), errTCSequence)
	assert.Empty(t, got)
}

func TestUplinkTakesFramesThatAreNotCounted(t *testing.T) {
	var d UplinkDecoder
	var got collector
	require.NoError(t, d.Decode(encodeCLTU(unhex(t, "2000000800 40 e504aa")), got.deliver))
	require.NoError(t, d.Decode(encodeCLTU(unhex(t, "2000000600 80 bb")), got.deliver))
	assert.Equal(t, collector{{0xaa, 0xbb}}, got)
}

func TestBadCLTUs(t *testing.T) {
	d := UplinkDecoder{Uplink: Uplink{FECF: true}}
	good := (&UplinkEncoder{Uplink: d.Uplink}).Encode([]byte("segment"))[0]
	flipped := slices.Clone(good)
	flipped[4] ^= 1
	var got collector
	assert.ErrorIs(t, d.Decode(good[1:], got.deliver), errNoStart)
	assert.ErrorIs(t, d.Decode(good[:len(good)-1], got.deliver), errNoTail)
	assert.ErrorIs(t, d.Decode(flipped, got.deliver), errParity)
	assert.ErrorIs(t, d.Decode(encodeCLTU(unhex(t, "200003ff00c0")), got.deliver), errTCHeader)
	assert.ErrorIs(t, d.Decode(encodeCLTU(unhex(t, "2000000a00c0 e503aa 0000")), got.deliver), errFECF)
	d.Spacecraft = 1
	assert.EqualError(t, d.Decode(good, got.deliver), "frame has spacecraft ID 0, but uplink.spacecraft_id is 1")
	d.SpacecraftID, d.MapID = new(0), 1
	assert.ErrorIs(t, d.Decode(good, got.deliver), ErrOtherChannel)
	assert.Empty(t, got)
}

func FuzzUplink(f *testing.F) {
	f.Add(unhex(f, "2000000800 40 e504aa"), unhex(f, "2000000601 80 bb"))
	f.Add(unhex(f, "2000000800 c0 e503aa"), unhex(f, "eb90 010203045555556a c5c5c5c5c5c5c579"))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		var d UplinkDecoder
		for _, cltu := range [][]byte{encodeCLTU(a), encodeCLTU(b), b} {
			_ = d.Decode(cltu, func(segment []byte) { require.NotEmpty(t, segment) })
			require.LessOrEqual(t, len(d.partial), len(a)+2*len(b)+2*blockData)
		}
	})
}

func BenchmarkUplinkEncode(b *testing.B) {
	e := UplinkEncoder{Uplink: Uplink{FECF: true, Randomize: true}}
	segment := make([]byte, 1000)
	b.SetBytes(int64(len(segment)))
	for b.Loop() {
		e.Encode(segment)
	}
}
