// SPDX-License-Identifier: GPL-3.0-or-later

package packet_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
)

const unknown = link.UnknownPeer

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

func spacePacket(t testing.TB, apid uint16) packet.Framing {
	f, err := packet.SpacePacket(apid)
	require.NoError(t, err)
	return f
}

// echo receives what it was last sent, and then is closed.
type echo struct{ trains []link.Train }

func (e *echo) Send(trains []link.Train) error {
	e.trains = append(e.trains[:0], trains...)
	return nil
}

func (e *echo) Receive() ([]link.Train, error) {
	trains := e.trains
	if e.trains = trains[:0]; len(trains) == 0 {
		return nil, net.ErrClosed
	}
	return trains, nil
}

func (e *echo) Close() error { return nil }

// mixed has peer 1 in Encapsulation Packets, peers 2 to 4 in Space Packets and the rest bare.
func mixed(t testing.TB) (*packet.Link, *echo) {
	inner := &echo{}
	l := packet.Wrap(inner)
	l.SetPeer(1, packet.Encapsulation())
	l.SetPeer(2, spacePacket(t, 0x123))
	l.SetPeer(3, spacePacket(t, 5))
	l.SetPeer(4, spacePacket(t, 5))
	return l, inner
}

func describe(trains []link.Train) string {
	var words []string
	for _, train := range trains {
		for segment := range train.Segments() {
			words = append(words, fmt.Sprintf("%d:%x", int64(train.Peer), segment))
		}
	}
	return strings.Join(words, " ")
}

func TestSendKeepsTrains(t *testing.T) {
	l, inner := mixed(t)
	b := unhex(t, "aaaa bbbb cc")
	trains := []link.Train{{Peer: 1, Bytes: b, SegmentSize: 2}, {Peer: 9, Bytes: b}, {Peer: 2, Bytes: b, SegmentSize: 2}}
	require.NoError(t, l.Send(trains))
	require.Len(t, inner.trains, 3)
	require.Same(t, &b[0], &inner.trains[1].Bytes[0])
	require.Equal(t, "1:e504aaaa 1:e504bbbb 1:e503cc 9:aaaabbbbcc 2:0123c0000001aaaa 2:0123c0010001bbbb 2:0123c0020000cc",
		describe(inner.trains))

	l.SetPeer(2, spacePacket(t, 0x123))
	l.RemovePeer(1)
	require.NoError(t, l.Send([]link.Train{{Peer: 1, Bytes: b[:1]}, {Peer: 2, Bytes: b[:1]}}))
	require.Equal(t, "1:aa 2:0123c0030000aa", describe(inner.trains))
}

func TestSequenceCountWraps(t *testing.T) {
	l, inner := mixed(t)
	require.NoError(t, l.Send([]link.Train{{Peer: 2, Bytes: make([]byte, 1<<14-1), SegmentSize: 1}}))
	require.NoError(t, l.Send([]link.Train{{Peer: 2, Bytes: make([]byte, 2), SegmentSize: 1}}))
	require.Equal(t, "2:0123ffff000000 2:0123c000000000", describe(inner.trains))
}

func TestOversizeSegmentSparesTheRest(t *testing.T) {
	l, inner := mixed(t)
	err := l.Send([]link.Train{{Peer: 2, Bytes: make([]byte, 65537)}, {Peer: 1, Bytes: []byte{0xaa}}})
	require.ErrorContains(t, err, "engine 2: segment of 65537 octets does not fit Space Packets with APID 291")
	require.Equal(t, "1:e503aa", describe(inner.trains))
}

func TestReceive(t *testing.T) {
	for _, c := range []struct {
		from                uint64
		datagram, want, err string
	}{
		{1, "e503aa e0 e6000005bb e10300 e700000000000009cc", "1:aa 1:bb 1:cc", ""},
		{2, "0123c0000000aa 07ffc000000000 1123c0010000bb e0", "2:aa 2:bb", ""},
		{9, "e503aa", "9:e503aa", ""},
		{unknown, "e0 e503aa", "1:aa", ""},
		{unknown, "0123c0000000aa e0", "2:aa", ""},
		{unknown, "0005c0000000aa", "-1:aa", ""},
		{unknown, "0d010200", "-1:0d010200", ""},
		{unknown, "0006c0000000aa", "-1:0006c0000000aa", ""},
		{unknown, "0123c0000000aabb", "-1:0123c0000000aabb", ""},
		{1, "e0 e0", "", net.ErrClosed.Error()},
		{1, "e503aa e509bb", "1:aa", "ends inside a packet"},
		{1, "e7000000ffffffff", "", "ends inside a packet"},
		{1, "fd03aa e503bb", "1:bb", "another protocol"},
		{1, "e503aa 40", "1:aa", "version 2"},
		{2, "0005c0000000aa", "", "APID 5 are not expected"},
		{2, "012340000000aa", "", "segmented"},
		{2, "0923c0000000aa", "", "secondary header"},
	} {
		l, inner := mixed(t)
		inner.trains = []link.Train{{Peer: c.from, Bytes: unhex(t, c.datagram)}}
		got, err := l.Receive()
		require.Equal(t, c.want, describe(got), c.datagram)
		if c.err == "" {
			require.NoError(t, err, c.datagram)
		} else {
			require.ErrorContains(t, err, c.err, c.datagram)
		}
	}
}

func TestRoundTripAllocatesNothing(t *testing.T) {
	l, _ := mixed(t)
	b := bytes.Repeat([]byte("0123456"), 1000)
	trains := []link.Train{{Peer: 1, Bytes: b, SegmentSize: 1380}, {Peer: 2, Bytes: b, SegmentSize: 1380}, {Peer: 9, Bytes: b}}
	var got []link.Train
	require.Zero(t, testing.AllocsPerRun(20, func() {
		_ = l.Send(trains)
		got, _ = l.Receive()
	}))
	require.Equal(t, describe(trains), describe(got))
}

func TestFraming(t *testing.T) {
	require.Equal(t, 1400, packet.Framing{}.MaxSegment(1400))
	require.Equal(t, 1396, packet.Encapsulation().MaxSegment(1400))
	require.Equal(t, 1394, spacePacket(t, 1).MaxSegment(1400))
	require.Equal(t, 65536, spacePacket(t, 1).MaxSegment(1<<20))
	_, err := packet.SpacePacket(2047)
	require.ErrorContains(t, err, "between 0 and 2046")
}
