// SPDX-License-Identifier: GPL-3.0-or-later

package packet_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
)

// cutPacket reads CCSDS 133.0 and 133.1 a second way. It gives the peer of [mixed] whose
// framing the first packet has, or 0, and a size of 0 unless the packet is sound and whole.
func cutPacket(b []byte) (peer uint64, header, size int64) {
	h := append(slices.Clone(b[:min(len(b), 8)]), make([]byte, 8)...)
	switch {
	case h[0]>>5 == 0:
		header, size = 6, 7+int64(binary.BigEndian.Uint16(h[4:]))
		if h[0]&0x0f == 0x01 && h[1] == 0x23 && h[2] >= 0xc0 {
			peer = 2
		}
	case h[0] == 0xe0:
		header, size = 1, 1
	case h[0]>>5 == 7:
		header = [...]int64{1, 2, 4, 8}[h[0]&3]
		size = [...]int64{0, int64(h[1]), int64(binary.BigEndian.Uint16(h[2:])), int64(binary.BigEndian.Uint32(h[4:]))}[h[0]&3]
		if h[0]&0x1c == 0x04 {
			peer = 1
		}
	}
	if size < header || size > int64(len(b)) {
		return 0, 0, 0
	}
	return peer, header, size
}

// segmentsIn describes the segments of a peer's packets, as they come from engine id.
func segmentsIn(wire []byte, peer, id uint64, limit int) (words []string) {
	for {
		owner, header, size := cutPacket(wire)
		if size == 0 {
			return words
		}
		if owner == peer && size <= int64(limit) {
			words = append(words, fmt.Sprintf("%d:%x", id, wire[header:size]))
		}
		wire = wire[size:]
	}
}

// FuzzPackets gives the same bytes to both kinds of link in both framings: as packets, and then as segments.
func FuzzPackets(f *testing.F) {
	for _, seed := range []string{
		"e503aa e0 e6000005bb e700000000000009cc",
		"0123c0000000aa 07ffc000000000 1123ffff0001bbcc 0923c0000000dd 012340000000ee",
		"e503aa fd03cc 0005c0000000ff e502 e20000065555 e7000000ffffffff",
		"e501", "e4", "03 01 01 00 01 00 01 61",
	} {
		f.Add(unhex(f, seed), uint8(1))
	}
	f.Add(append(unhex(f, "e6000130"), make([]byte, 300)...), uint8(253))
	f.Fuzz(func(t *testing.T, wire []byte, n uint8) {
		for peer, framing := range map[uint64]packet.Framing{1: packet.Encapsulation(), 2: spacePacket(t, 0x123)} {
			require.Equal(t, strings.Join(segmentsIn(wire, peer, peer, len(wire)), " "), describe(receive(t, peer, wire)))

			limit := 7 + int(n)
			events := drain(newStream(t, conn{Reader: bytes.NewReader(wire)}, framing, limit))
			require.Equal(t, events, drain(newStream(t, conn{Reader: iotest.OneByteReader(bytes.NewReader(wire))}, framing, limit)))
			segments := slices.DeleteFunc(events, func(s string) bool { return !strings.HasPrefix(s, "7:") })
			require.Equal(t, strings.Join(segmentsIn(wire, peer, 7, limit), " "), strings.Join(segments, " "))

			if len(wire) > 0 {
				roundTrip(t, peer, framing, link.Train{Peer: peer, Bytes: wire, SegmentSize: 1 + int(n)})
			}
		}
		require.Equal(t, fmt.Sprintf("9:%x", wire), describe(receive(t, 9, wire)), "a bare peer's datagram is left alone")
		rest := wire
		for _, train := range receive(t, unknown, wire) {
			var found bool
			_, rest, found = bytes.Cut(rest, train.Bytes)
			require.True(t, found, "segments must be parts of the datagram, in order")
		}
	})
}

func receive(t *testing.T, from uint64, datagram []byte) []link.Train {
	l, inner := mixed(t)
	inner.trains = []link.Train{{Peer: from, Bytes: datagram}}
	trains, _ := l.Receive()
	return trains
}

func roundTrip(t *testing.T, peer uint64, framing packet.Framing, train link.Train) {
	l, inner := mixed(t)
	require.NoError(t, l.Send([]link.Train{train}))
	packets := bytes.Clone(inner.trains[0].Bytes)
	got, err := l.Receive()
	require.NoError(t, err)
	require.Equal(t, describe([]link.Train{train}), describe(got))
	require.Equal(t, describe(got), strings.Join(segmentsIn(packets, peer, peer, len(packets)), " "))

	var stream bytes.Buffer
	train.Peer = 7
	require.NoError(t, newStream(t, conn{Writer: &stream}, framing, 0).Send([]link.Train{train}))
	require.Equal(t, packets, stream.Bytes())
}
