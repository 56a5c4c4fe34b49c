// SPDX-License-Identifier: GPL-3.0-or-later

package wire

import (
	"fmt"
	"io"
)

const (
	// Version is that of RFC 9174.
	Version = 4

	magic      = "dtn!"
	flagCanTLS = 1
)

// Contact is the header with which each end begins (RFC 9174 4.2).
type Contact struct {
	Version uint8
	CanTLS  bool
}

// Append implements [Message].
func (c Contact) Append(b []byte) []byte {
	return append(append(b, magic...), c.Version, flagIf(c.CanTLS, flagCanTLS))
}

// ReadContact reads no further than the header, since TLS may follow it.
func ReadContact(r io.Reader) (Contact, error) {
	var b [len(magic) + 2]byte
	if _, err := io.ReadFull(r, b[:]); err != nil {
		return Contact{}, err
	}
	if string(b[:len(magic)]) != magic {
		return Contact{}, fmt.Errorf("the other end does not speak TCPCL: it began with %q", b[:])
	}
	return Contact{Version: b[len(magic)], CanTLS: b[len(magic)+1]&flagCanTLS != 0}, nil
}
