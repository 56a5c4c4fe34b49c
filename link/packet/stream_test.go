// SPDX-License-Identifier: GPL-3.0-or-later

package packet_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
)

type conn struct {
	io.Reader
	io.Writer
}

func (conn) Close() error { return nil }

func newStream(t testing.TB, c io.ReadWriteCloser, framing packet.Framing, maxPacket int) *packet.Stream {
	s, err := packet.NewStream(c, packet.StreamOptions{Peer: 7, Framing: framing, MaxPacket: maxPacket})
	require.NoError(t, err)
	return s
}

// drain returns every segment and every error, in order.
func drain(s *packet.Stream) (events []string) {
	for {
		trains, err := s.Receive()
		events = append(events, strings.Fields(describe(trains))...)
		if err != nil {
			events = append(events, err.Error())
		}
		if errors.Is(err, net.ErrClosed) {
			return events
		}
	}
}

func TestStreamRoundTrip(t *testing.T) {
	b := bytes.Repeat([]byte("0123456"), 30_000)
	trains := []link.Train{{Peer: 7, Bytes: b[:1]}, {Peer: 7, Bytes: b, SegmentSize: 1400}, {Peer: 7, Bytes: b, SegmentSize: 65536}}
	for _, framing := range []packet.Framing{packet.Encapsulation(), spacePacket(t, 5)} {
		near, far := net.Pipe()
		sender := newStream(t, near, framing, 0)
		sent := make(chan error, 1)
		go func() { sent <- errors.Join(sender.Send(trains), sender.Close()) }()
		events := drain(newStream(t, far, framing, 0))
		require.NoError(t, <-sent)
		require.Equal(t, strings.Fields(describe(trains)), events[:len(events)-1])
		require.ErrorIs(t, sender.Send(trains), net.ErrClosed)
	}
}

func TestStreamSkipsWhatItCannotUse(t *testing.T) {
	wire := encap.AppendIdle(unhex(t, "e503aa"), 200_000)
	wire = encap.Append(wire, encap.ProtocolLTP, make([]byte, 200_000))
	wire = append(wire, unhex(t, "0005c0000000ff e503bb 40 e503cc")...)
	require.Equal(t, []string{
		"7:aa",
		"dropped a packet of 200008 octets: the limit is 100",
		"dropped a packet: Space Packets with APID 5 are not expected from its sender",
		"7:bb",
		"packet stream ended: unknown packet version 2: " + net.ErrClosed.Error(),
	}, drain(newStream(t, conn{Reader: bytes.NewReader(wire)}, packet.Encapsulation(), 100)))
}

func TestStreamSendErrorsSpareTheRest(t *testing.T) {
	var wire bytes.Buffer
	s := newStream(t, conn{Writer: &wire}, packet.Encapsulation(), 100)
	good := link.Train{Peer: 7, Bytes: []byte{0xaa}}
	require.ErrorContains(t, s.Send([]link.Train{{Peer: 8, Bytes: []byte{1}}, good}), "leads to engine 7")
	require.ErrorContains(t, s.Send([]link.Train{{Peer: 7, Bytes: make([]byte, 99)}, good}), "hold 1 to 98")
	require.Equal(t, unhex(t, "e503aa e503aa"), wire.Bytes())
}

func TestStreamCloseUnblocksReceive(t *testing.T) {
	near, _ := net.Pipe()
	s := newStream(t, near, packet.Encapsulation(), 0)
	go func() { _ = s.Close() }()
	_, err := s.Receive()
	require.ErrorIs(t, err, net.ErrClosed)
}

func TestStreamOptions(t *testing.T) {
	_, err := packet.NewStream(conn{}, packet.StreamOptions{})
	require.ErrorContains(t, err, "needs a framing")
	_, err = packet.NewStream(conn{}, packet.StreamOptions{Framing: packet.Encapsulation(), MaxPacket: 2})
	require.ErrorContains(t, err, "room for a segment")
}
