// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

func drawDownlink(t *rapid.T) Downlink {
	d := Downlink{
		Format: rapid.SampledFrom([]string{TM, AOS}).Draw(t, "format"), VirtualChannel: 5,
		FrameLength: rapid.IntRange(70, 2048).Draw(t, "length"),
		FECF:        rapid.Bool().Draw(t, "fecf"), OCF: rapid.Bool().Draw(t, "ocf"),
	}
	if d.Format == AOS {
		d.InsertZone = rapid.IntRange(0, 4).Draw(t, "insert")
	}
	return d
}

func TestDownlinkDeliversExactlyTheSegmentsWithNoFrameLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		channel, segments := drawDownlink(t), drawSegments(t)
		e := DownlinkEncoder{Downlink: channel, Spacecraft: 200, count: channel.countMask() - 2}
		d := DownlinkDecoder{Downlink: channel, Spacecraft: 200}
		var want, got collector
		lost := map[int]bool{}
		for i, frame := range e.Encode(segments) {
			if lost[i] = rapid.IntRange(0, 9).Draw(t, "fate") == 9; !lost[i] {
				require.NoError(t, d.Decode(frame, got.deliver))
			} else if channel.FECF {
				frame[10] ^= 1
				require.ErrorIs(t, d.Decode(frame, got.deliver), errFECF)
			}
		}
		room, offset := channel.length()-channel.headerSize()-channel.trailerSize(channel.OCF), 0
		for _, segment := range segments {
			whole := true
			for range encap.Append(nil, encap.ProtocolLTP, segment) {
				whole = whole && !lost[offset/room]
				offset++
			}
			if whole {
				want.deliver(segment)
			}
		}
		require.Equal(t, want, got)
	})
}

func TestKnownTMHeader(t *testing.T) {
	// It has an OCF, a secondary header (here of 3 octets) and the first header pointer 670.
	frame := make([]byte, 1115)
	copy(frame, unhex(t, "07b503b29a9e 02"))
	copy(frame[9+670:], encap.AppendIdle(unhex(t, "e503aa"), 1115-9-670-3-ocfSize))
	d := DownlinkDecoder{Downlink: Downlink{VirtualChannel: 2}, Spacecraft: 123}
	var got collector
	require.NoError(t, d.Decode(frame, got.deliver))
	assert.Equal(t, collector{{0xaa}}, got)
	assert.Equal(t, uint32(179), d.next)
	assert.Empty(t, d.partial)
}

func TestAOSLayout(t *testing.T) {
	e := DownlinkEncoder{Downlink: Downlink{Format: AOS, FrameLength: 13, VirtualChannel: 1, InsertZone: 1}, Spacecraft: 0xab, count: 0x010203}
	assert.Equal(t, [][]byte{unhex(t, "6ac1 010203 00 00 0000 e503aa e0")}, e.Encode([][]byte{{0xaa}}))
}

func TestDownlinkSequences(t *testing.T) {
	for name, c := range map[string]struct {
		frames []string
		want   collector
		err    string
	}{
		"header split across frames": {frames: []string{"0000 0000 1800 e0e0e0e0e0e0e0e6", "0000 0101 1804 000005aa e503bbe0"}, want: collector{{0xaa}, {0xbb}}},
		"idle frame inside a packet": {frames: []string{"0000 0000 1800 e0e0e0e0e0e0e503", "0000 0101 1ffe 5555555555555555", "0000 0202 1801 aae0e0e0e0e0e0e0"}, want: collector{{0xaa}}},
		"other channel in between":   {frames: []string{"0000 0000 1800 e0e0e0e0e0e0e503", "0002 0100 1800 e503cce0e0e0e0e0", "0000 0201 1801 aae0e0e0e0e0e0e0"}, want: collector{{0xaa}}},
		"idle Space Packet":          {frames: []string{"0000 0000 1800 07ffc000000055 e5", "0000 0101 1802 03aa e0e0e0e0e0e0"}, want: collector{{0xaa}}},
		"another protocol":           {frames: []string{"0000 0000 1800 fd03cc e503aa e0e0"}, want: collector{{0xaa}}},
		"pointer contradicts length": {frames: []string{"0000 0000 1800 e0e0e0e0e0e0e509", "0000 0101 1801 cc e503aa e0e0e0e0"}, want: collector{{0xaa}}, err: "does not match"},
		"huge packet":                {frames: []string{"0000 0000 1800 e70000007fffffff"}, err: "larger than"},
		"pointer outside":            {frames: []string{"0000 0000 1808 e0e0e0e0e0e0e0e0"}, err: "outside"},
		"not packets":                {frames: []string{"0000 0000 5800 e503aae0e0e0e0e0"}, err: "does not hold packets"},
		"long secondary header":      {frames: []string{"0000 0000 9800 3fe0e0e0e0e0e0e0"}, err: "no room"},
		"wrong length":               {frames: []string{"0000"}, err: "downlink.frame_length is 14"},
	} {
		t.Run(name, func(t *testing.T) {
			d := DownlinkDecoder{Downlink: Downlink{FrameLength: 14}}
			var got collector
			var err error
			for _, frame := range c.frames {
				require.NoError(t, err)
				if err = d.Decode(unhex(t, frame), got.deliver); errors.Is(err, ErrOtherChannel) {
					err = nil
				}
			}
			assert.Equal(t, c.want, got)
			if c.err == "" {
				assert.NoError(t, err)
			} else {
				assert.ErrorContains(t, err, c.err)
			}
		})
	}
}

func TestDamageDoesNotPassForAnotherSpacecraft(t *testing.T) {
	format := Downlink{Format: AOS, FECF: true, SpacecraftID: new(0xab)}
	frame := (&DownlinkEncoder{Downlink: format, Spacecraft: 999}).Encode([][]byte{{1}})[0]
	require.Equal(t, unhex(t, "6ac0"), frame[:2])
	frame[0] ^= 1
	assert.ErrorIs(t, (&DownlinkDecoder{Downlink: format}).Decode(frame, nil), errFECF)
}

func FuzzDownlink(f *testing.F) {
	f.Add(unhex(f, "0000 0000 1800 e0e0e0e0e0e0e0e6 0000 0101 1804 000005aa e503bbe0"), false)
	f.Add(unhex(f, "4000 00000000 0000 e509aaaaaaaa 4000 00000100 0003 aaaaaa e503bb"), true)
	f.Fuzz(func(t *testing.T, b []byte, aos bool) {
		d := DownlinkDecoder{Downlink: Downlink{FrameLength: 14, Format: map[bool]string{true: AOS}[aos]}}
		delivered := 0
		for rest := b; len(rest) >= 14; rest = rest[14:] {
			_ = d.Decode(rest[:14], func(segment []byte) { delivered += len(segment) })
			require.LessOrEqual(t, len(d.partial), maxPacket)
		}
		require.LessOrEqual(t, delivered+len(d.partial), len(b))
	})
}

func BenchmarkDownlinkDecode(b *testing.B) {
	e := DownlinkEncoder{Downlink: Downlink{FECF: true}}
	d := DownlinkDecoder{Downlink: e.Downlink}
	frames := e.Encode([][]byte{make([]byte, 60000)})
	b.SetBytes(60000)
	for b.Loop() {
		for _, frame := range frames {
			if err := d.Decode(frame, func([]byte) {}); err != nil {
				b.Fatal(err)
			}
		}
	}
}
