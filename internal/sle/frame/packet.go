// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

// MaxSegment is the largest segment that is carried.
const MaxSegment = 1<<16 - 1

const (
	maxPacket         = MaxSegment + encap.MaxHeaderLen
	spacePacketHeader = 6
)

var (
	errTooLarge = fmt.Errorf("packet is larger than %d octets", maxPacket)
	errCutShort = errors.New("packet's length does not match the frames that carry it")
)

// parseHeader reads the header at the start of b, which is not empty. A Space
// Packet, which may share the channel or fill it, counts as idle.
func parseHeader(b []byte) (encap.Header, error) {
	if b[0]>>5 != 0 {
		h, err := encap.ParseHeader(b)
		if err == nil && h.PacketLen > maxPacket {
			err = errTooLarge
		}
		return h, err
	}
	if len(b) < spacePacketHeader {
		return encap.Header{}, encap.ErrShort
	}
	length := spacePacketHeader + 1 + int(binary.BigEndian.Uint16(b[4:]))
	return encap.Header{Protocol: encap.ProtocolIdle, HeaderLen: spacePacketHeader, PacketLen: length}, nil
}

// splitPackets delivers the segment of each whole LTP packet in b, and returns
// the start of a packet that goes on beyond b.
func splitPackets(b []byte, deliver func(segment []byte)) ([]byte, error) {
	for len(b) > 0 {
		h, err := parseHeader(b)
		if errors.Is(err, encap.ErrShort) || err == nil && h.PacketLen > len(b) {
			return b, nil
		}
		if err != nil {
			return nil, err
		}
		if h.Protocol == encap.ProtocolLTP && h.PacketLen > h.HeaderLen {
			deliver(b[h.HeaderLen:h.PacketLen])
		}
		b = b[h.PacketLen:]
	}
	return nil, nil
}

// Segments delivers the LTP segments in b, which must be whole packets.
func Segments(b []byte, deliver func(segment []byte)) error {
	rest, err := splitPackets(b, deliver)
	if len(rest) > 0 {
		return errCutShort
	}
	return err
}

// onePacket delivers the segment in b, which must be exactly one packet.
func onePacket(b []byte, deliver func(segment []byte)) error {
	h, err := parseHeader(b)
	if err != nil {
		return err
	}
	if h.PacketLen != len(b) {
		return errCutShort
	}
	return Segments(b, deliver)
}
