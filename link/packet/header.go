// SPDX-License-Identifier: GPL-3.0-or-later

package packet

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

var errCutShort = errors.New("datagram ends inside a packet")

// header describes a packet of either kind. Its data is packet[start:end].
type header struct {
	// framing is the one that sends such packets: bare if none does.
	framing    Framing
	idle       bool
	start, end int
}

// parseHeader reads the header at the start of b, or returns encap.ErrShort.
// The version field tells the kinds apart, as it does in a transfer frame.
func parseHeader(b []byte) (header, error) {
	switch {
	case len(b) == 0 || encap.Starts(b[0]):
		return parseEncapsulation(b)
	case b[0]>>5 == 0:
		return parseSpace(b)
	}
	return header{}, fmt.Errorf("unknown packet version %d", b[0]>>5)
}

func parseEncapsulation(b []byte) (header, error) {
	e, err := encap.ParseHeader(b)
	h := header{idle: e.Protocol == encap.ProtocolIdle, start: e.HeaderLen, end: e.PacketLen}
	if e.Protocol == encap.ProtocolLTP {
		h.framing = Encapsulation()
	}
	return h, err
}

func parseSpace(b []byte) (header, error) {
	if len(b) < spaceHeaderLen {
		return header{}, encap.ErrShort
	}
	id, sequence := binary.BigEndian.Uint16(b), binary.BigEndian.Uint16(b[2:])
	apid, length := id&idleAPID, int(binary.BigEndian.Uint16(b[4:]))+1
	h := header{idle: apid == idleAPID, start: spaceHeaderLen, end: spaceHeaderLen + length}
	if id&secondaryHeader == 0 && sequence&unsegmented == unsegmented {
		h.framing = Framing{kind: space, apid: apid}
	}
	return h, nil
}

// parseWhole is parseHeader for a packet that must lie within b.
func parseWhole(b []byte) (header, error) {
	h, err := parseHeader(b)
	if errors.Is(err, encap.ErrShort) || err == nil && h.end > len(b) {
		return header{}, errCutShort
	}
	return h, err
}

// unwanted explains why the packet was dropped.
func (h header) unwanted() error {
	if h.framing.kind == bare {
		return errors.New("dropped a packet of another protocol, or one that is segmented or has a secondary header")
	}
	return fmt.Errorf("dropped a packet: %v are not expected from its sender", h.framing)
}
