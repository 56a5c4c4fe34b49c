// SPDX-License-Identifier: GPL-3.0-or-later

package packet

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

// The Space Packet primary header (CCSDS 133.0 4.1.3).
const (
	spaceHeaderLen  = 6
	spaceMaxData    = 1 << 16
	idleAPID        = 0x7ff
	secondaryHeader = 0x0800
	unsegmented     = 0xc000
)

type kind uint8

const (
	bare kind = iota
	encapsulation
	space
)

// Framing is the kind of packet that holds a segment. The zero value is no
// packet at all. Framings can be compared.
type Framing struct {
	kind kind
	apid uint16
}

// Encapsulation returns the framing of Encapsulation Packets with LTP's protocol ID.
func Encapsulation() Framing { return Framing{kind: encapsulation} }

// SpacePacket returns the framing of Space Packets with the given APID. They
// are sent as unsegmented telemetry packets, counted for each peer.
func SpacePacket(apid uint16) (Framing, error) {
	if apid >= idleAPID {
		return Framing{}, fmt.Errorf("APID %d is not between 0 and %d", apid, idleAPID-1)
	}
	return Framing{kind: space, apid: apid}, nil
}

// String names the framing.
func (f Framing) String() string {
	switch f.kind {
	case encapsulation:
		return "Encapsulation Packets"
	case space:
		return fmt.Sprintf("Space Packets with APID %d", f.apid)
	default:
		return "bare segments"
	}
}

// MaxSegment returns the size of the largest segment whose packet has at most packetSize octets.
func (f Framing) MaxSegment(packetSize int) int {
	switch f.kind {
	case encapsulation:
		return encap.MaxData(packetSize)
	case space:
		return max(0, min(packetSize-spaceHeaderLen, spaceMaxData))
	default:
		return packetSize
	}
}

// framer makes one peer's packets.
type framer struct {
	Framing
	count uint16
}

// append appends a segment's packet, unless it would exceed limit.
func (f *framer) append(b, segment []byte, limit int) ([]byte, error) {
	if most := f.MaxSegment(limit); len(segment) == 0 || len(segment) > most {
		return b, fmt.Errorf("segment of %d octets does not fit %v, which hold 1 to %d", len(segment), f.Framing, most)
	}
	if f.kind == encapsulation {
		return encap.Append(b, encap.ProtocolLTP, segment), nil
	}
	b = binary.BigEndian.AppendUint16(b, f.apid)
	b = binary.BigEndian.AppendUint16(b, unsegmented|f.count) // the flags hide the count's top bits
	b = binary.BigEndian.AppendUint16(b, uint16(len(segment)-1))
	f.count++
	return append(b, segment...), nil
}

// noLimit leaves the size of a packet to its format.
const noLimit = math.MaxInt
