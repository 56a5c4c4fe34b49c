// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// defaultPort is ltp-deepspace (RFC 5326 10.1).
const defaultPort = 1113

// endpoint is an address as it was configured.
type endpoint struct {
	host string
	port uint16
}

func (e endpoint) String() string { return net.JoinHostPort(e.host, strconv.Itoa(int(e.port))) }

func parseEndpoint(address string) (endpoint, error) {
	bare := address
	if strings.HasPrefix(bare, "[") && strings.HasSuffix(bare, "]") {
		bare = bare[1 : len(bare)-1]
	}
	if _, err := netip.ParseAddr(bare); err == nil {
		return endpoint{bare, defaultPort}, nil
	}
	host, port := address, strconv.Itoa(defaultPort)
	if strings.Contains(address, ":") {
		var err error
		if host, port, err = net.SplitHostPort(address); err != nil {
			return endpoint{}, err
		}
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return endpoint{}, fmt.Errorf("address %s: port %q is not a number up to 65535", address, port)
	}
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !isHostName(host) {
		return endpoint{}, fmt.Errorf("address %s: %q is neither an IP address nor a host name", address, host)
	}
	return endpoint{host, uint16(number)}, nil
}

// isHostName catches the slips that would otherwise be looked up for ever, such as 10.0.0.256.
func isHostName(host string) bool {
	const numeric = "0123456789."
	return strings.Trim(host, numeric) != "" &&
		strings.Trim(strings.ToLower(host), numeric+"abcdefghijklmnopqrstuvwxyz-_") == ""
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// reaches reports whether a socket bound to local can send to remote.
func reaches(local, remote netip.Addr) bool {
	return local == netip.IPv6Unspecified() || local.Is4() == remote.Is4()
}

// scopeOf returns the index of the interface that an IPv6 address's zone names, or 0.
func scopeOf(addr netip.Addr) (uint32, error) {
	zone := addr.Zone()
	if zone == "" {
		return 0, nil
	}
	if index, err := strconv.ParseUint(zone, 10, 32); err == nil {
		return uint32(index), nil
	}
	device, err := net.InterfaceByName(zone)
	if err != nil {
		return 0, fmt.Errorf("address %v: %w", addr, err)
	}
	return uint32(device.Index), nil
}
