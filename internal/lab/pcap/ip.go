// SPDX-License-Identifier: GPL-3.0-or-later

package pcap

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
)

const (
	ipv4HeaderLen = 20
	ipv6HeaderLen = 40
	udpHeaderLen  = 8
	protocolUDP   = 17
	ipv6Fragment  = 44
	hopLimit      = 64
)

var (
	errNotUDP   = errors.New("not UDP")
	errCutShort = errors.New("packet is cut short")
	errFragment = errors.New("packet is an IP fragment")
)

// appendPacket uses IPv6 unless both ends are IPv4.
func appendPacket(b []byte, d Datagram) ([]byte, error) {
	from, to := d.From.Addr().Unmap(), d.To.Addr().Unmap()
	if !from.IsValid() || !to.IsValid() {
		return nil, errors.New("datagram lacks an address")
	}
	start, length, ipv4 := len(b), udpHeaderLen+len(d.Payload), from.Is4() && to.Is4()
	if length > math.MaxUint16 || ipv4 && ipv4HeaderLen+length > math.MaxUint16 {
		return nil, fmt.Errorf("%d bytes are too many for a UDP datagram", len(d.Payload))
	}
	source, destination := from.As16(), to.As16()
	var addresses int
	if ipv4 {
		b = appendWords(b, 0x45<<24|uint32(ipv4HeaderLen+length), 0, hopLimit<<24|protocolUDP<<16)
		addresses = len(b)
		b = append(append(b, source[12:]...), destination[12:]...)
		binary.BigEndian.PutUint16(b[start+10:], checksum(0, b[start:]))
	} else {
		b = appendWords(b, 6<<28, uint32(length)<<16|protocolUDP<<8|hopLimit)
		addresses = len(b)
		b = append(append(b, source[:]...), destination[:]...)
	}
	udp := len(b)
	b = append(appendWords(b, uint32(d.From.Port())<<16|uint32(d.To.Port()), uint32(length)<<16), d.Payload...)
	// Both IP headers end with the addresses, which the pseudo-header needs.
	binary.BigEndian.PutUint16(b[udp+6:], cmp.Or(checksum(protocolUDP+length, b[addresses:]), 0xffff))
	return b, nil
}

// checksum is the Internet checksum (RFC 1071) of b, with initial added in.
func checksum(initial int, b []byte) uint16 {
	sum := uint64(initial)
	for ; len(b) >= 2; b = b[2:] {
		sum += uint64(binary.BigEndian.Uint16(b))
	}
	if len(b) == 1 {
		sum += uint64(b[0]) << 8
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}

func parsePacket(b []byte) (Datagram, error) {
	switch {
	case len(b) < ipv4HeaderLen:
		return Datagram{}, errCutShort
	case b[0]>>4 == 4:
		return parseIPv4(b)
	case b[0]>>4 == 6:
		return parseIPv6(b)
	}
	return Datagram{}, errNotUDP
}

func parseIPv4(b []byte) (Datagram, error) {
	const moreFragmentsAndOffset = 0x3fff
	switch {
	case b[9] != protocolUDP:
		return Datagram{}, errNotUDP
	case binary.BigEndian.Uint16(b[6:])&moreFragmentsAndOffset != 0:
		return Datagram{}, errFragment
	}
	headerLen := min(4*int(b[0]&0xf), len(b))
	return parseUDP(netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), b[headerLen:])
}

func parseIPv6(b []byte) (Datagram, error) {
	switch {
	case len(b) < ipv6HeaderLen:
		return Datagram{}, errCutShort
	case b[6] == ipv6Fragment:
		return Datagram{}, errFragment
	case b[6] != protocolUDP:
		return Datagram{}, errNotUDP
	}
	return parseUDP(netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:])), b[ipv6HeaderLen:])
}

// parseUDP ignores the checksum, which a capture on the sending host leaves unfinished.
func parseUDP(from, to netip.Addr, b []byte) (Datagram, error) {
	if len(b) < udpHeaderLen {
		return Datagram{}, errCutShort
	}
	length := int(binary.BigEndian.Uint16(b[4:]))
	if length < udpHeaderLen || length > len(b) {
		return Datagram{}, errCutShort
	}
	return Datagram{
		From:    netip.AddrPortFrom(from, binary.BigEndian.Uint16(b)),
		To:      netip.AddrPortFrom(to, binary.BigEndian.Uint16(b[2:])),
		Payload: b[udpHeaderLen:length:length],
	}, nil
}
