// SPDX-License-Identifier: GPL-3.0-or-later

package association

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// CheckAuthenticator names the key at fault. local and peer are "initiator"
// and "responder", in either order.
func CheckAuthenticator(a isp1.Authenticator, local, peer string) error {
	switch a.Level {
	case "", isp1.LevelNone, isp1.LevelBind, isp1.LevelAll:
	default:
		return fmt.Errorf(`authentication: %q is not "none", "bind" or "all"`, a.Level)
	}
	if a.Hash != "" && a.Hash != isp1.SHA256 && a.Hash != isp1.SHA1 {
		return fmt.Errorf(`hash: %q is neither "sha256" nor "sha1"`, a.Hash)
	}
	if a.Window < 0 {
		return fmt.Errorf("credential_window: %v is negative", a.Window)
	}
	return cmp.Or(
		checkIdentifier(local+"_id", a.Local.Name, 3, 16),
		checkIdentifier(peer+"_id", a.Peer.Name, 3, 16),
		checkPassword("password_file", a.Local.Password, a.Level),
		checkPassword(peer+"_password_file", a.Peer.Password, a.Level),
	)
}

// Choice returns a setting in the letter case that it is compared in.
func Choice[T ~string](given T) T { return T(strings.ToLower(string(given))) }

// CheckService names the key at fault in the table of a service.
func CheckService(service pdu.Service, portID, instance string) (pdu.Instance, error) {
	table := strings.ToLower(service.String())
	if err := checkIdentifier(table+".port_id", portID, 1, 128); err != nil {
		return nil, err
	}
	parsed, err := pdu.ParseInstance(instance, service)
	if err != nil {
		return nil, fmt.Errorf("%s.service_instance: %w", table, err)
	}
	return parsed, nil
}

// CheckVersion names key unless the version is spoken here, or is zero for the default.
func CheckVersion(key string, version int) error {
	if version != 0 && (version < pdu.MinVersion || version > pdu.MaxVersion) {
		return fmt.Errorf("%s: %d is not between %d and %d", key, version, pdu.MinVersion, pdu.MaxVersion)
	}
	return nil
}

// CheckDelay names its key unless a CLTU can carry the delay.
func CheckDelay(delay time.Duration) error {
	if delay < 0 || delay > time.Hour || delay%time.Microsecond != 0 {
		return fmt.Errorf("minimum_delay_time: %v is not whole microseconds from 0 to an hour", delay)
	}
	return nil
}

// CheckAddress names key unless address is a host and a port number.
func CheckAddress(key, address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf("%s: %q is not HOST:PORT", key, address)
	}
	return nil
}

func checkIdentifier(key, id string, shortest, longest int) error {
	if len(id) < shortest || len(id) > longest || strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return fmt.Errorf("%s: %q is not %d to %d printable ASCII characters without spaces", key, id, shortest, longest)
	}
	return nil
}

func checkPassword(key string, password isp1.Password, level isp1.Level) error {
	if level != isp1.LevelNone && (len(password) < 6 || len(password) > 16) {
		return fmt.Errorf("%s: the password must be 6 to 16 octets, counting any final newline", key)
	}
	return nil
}
