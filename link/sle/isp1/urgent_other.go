// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !(linux || darwin || freebsd || netbsd || openbsd)

package isp1

import (
	"errors"
	"net"
)

// inlineUrgent leaves urgent data out of the stream, where it would be taken
// for the start of a message.
func inlineUrgent(*net.TCPConn) error { return nil }

func readMarked(tcp *net.TCPConn, b []byte) (int, urgency, error) {
	n, err := tcp.Read(b)
	return n, notUrgent, err
}

// writeUrgent fails, so that the connection is reset instead.
func writeUrgent(*net.TCPConn, []byte) error { return errors.ErrUnsupported }
