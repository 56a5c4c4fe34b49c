// SPDX-License-Identifier: GPL-3.0-or-later

package encap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// Protocol IDs.
const (
	ProtocolIdle = 0
	ProtocolLTP  = 1
)

// MaxHeaderLen is the size of the longest header.
const MaxHeaderLen = 8

const version = 7

// ErrShort means that the octets so far are the start of a header.
var ErrShort = errors.New("packet header is incomplete")

// Header describes a packet. Its data is packet[HeaderLen:PacketLen].
type Header struct {
	Protocol  uint8
	HeaderLen int
	PacketLen int
}

// Starts reports whether octet can be the first of a packet.
func Starts(octet byte) bool { return octet>>5 == version }

// ParseHeader reads the header at the start of b. PacketLen is only what the
// header states, and may exceed len(b).
func ParseHeader(b []byte) (Header, error) {
	if len(b) == 0 {
		return Header{}, ErrShort
	}
	if !Starts(b[0]) {
		return Header{}, fmt.Errorf("not an Encapsulation Packet: version is %d, not %d", b[0]>>5, version)
	}
	h := Header{Protocol: b[0] >> 2 & 7, HeaderLen: 1 << (b[0] & 3)}
	if len(b) < h.HeaderLen {
		return Header{}, ErrShort
	}
	if h.HeaderLen == 1 {
		if h.Protocol != ProtocolIdle {
			return Header{}, fmt.Errorf("packet of protocol %d has no length, which only an idle packet may lack", h.Protocol)
		}
		h.PacketLen = 1
		return h, nil
	}
	var length uint64
	for _, octet := range b[h.HeaderLen/2 : h.HeaderLen] {
		length = length<<8 | uint64(octet)
	}
	if length < uint64(h.HeaderLen) || length > math.MaxInt {
		return Header{}, fmt.Errorf("packet length %d is impossible with a header of %d octets", length, h.HeaderLen)
	}
	h.PacketLen = int(length)
	return h, nil
}

// Append appends a packet that holds data, with the smallest header that fits.
// The packet must be shorter than 4 GiB.
func Append(b []byte, protocol uint8, data []byte) []byte {
	headerLen := MaxHeaderLen
	switch {
	case len(data)+2 <= math.MaxUint8:
		headerLen = 2
	case len(data)+4 <= math.MaxUint16:
		headerLen = 4
	}
	return append(Header{protocol, headerLen, headerLen + len(data)}.append(b), data...)
}

// AppendIdle appends an idle packet of exactly size octets, or nothing if size is not positive.
func AppendIdle(b []byte, size int) []byte {
	if size <= 0 {
		return b
	}
	headerLen := headerLenOfPacket(size)
	return append(Header{ProtocolIdle, headerLen, size}.append(b), make([]byte, size-headerLen)...)
}

// MaxData returns the most data that [Append] fits in packetLen octets.
func MaxData(packetLen int) int {
	// Just above each limit of a length field, a shorter packet holds more.
	return max(0, min(packetLen, math.MaxUint8)-2, min(packetLen, math.MaxUint16)-4, min(packetLen, math.MaxInt32)-8)
}

func headerLenOfPacket(packetLen int) int {
	switch {
	case packetLen == 1:
		return 1
	case packetLen <= math.MaxUint8:
		return 2
	case packetLen <= math.MaxUint16:
		return 4
	}
	return MaxHeaderLen
}

func (h Header) append(b []byte) []byte {
	first := version<<5 | h.Protocol&7<<2
	switch h.HeaderLen {
	case 1:
		return append(b, first)
	case 2:
		return append(b, first|1, byte(h.PacketLen))
	case 4:
		return binary.BigEndian.AppendUint16(append(b, first|2, 0), uint16(h.PacketLen))
	}
	return binary.BigEndian.AppendUint32(append(b, first|3, 0, 0, 0), uint32(h.PacketLen))
}
