// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"encoding/binary"
	"time"
)

// kind is the type of a TML message (table 3-1).
type kind uint8

const (
	kindInvalid kind = iota
	kindPDU
	kindContext
	kindHeartbeat
)

const (
	headerSize  = 8
	contextSize = 12
	// protocol opens a context message: identifier, reserved octets, version.
	protocol = "ISP1\x00\x00\x00\x01"
)

type message struct {
	kind kind
	body []byte
}

func (m message) append(b []byte) []byte {
	b = append(b, byte(m.kind), 0, 0, 0)
	b = binary.BigEndian.AppendUint32(b, uint32(len(m.body)))
	return append(b, m.body...)
}

// cutMessage splits off the message at the start of b, if it has all arrived.
// A bad header gives an invalid message that takes the rest of b.
func cutMessage(b []byte, maxPDU int) (m message, rest []byte, ok bool) {
	if len(b) < headerSize {
		return message{}, b, false
	}
	k, length := kind(b[0]), int64(binary.BigEndian.Uint32(b[4:]))
	valid := k == kindPDU && length <= int64(maxPDU) ||
		k == kindContext && length == contextSize ||
		k == kindHeartbeat && length == 0
	if !valid || b[1]|b[2]|b[3] != 0 {
		return message{kind: kindInvalid}, nil, true
	}
	if rest = b[headerSize:]; int64(len(rest)) < length {
		return message{}, b, false
	}
	return message{k, rest[:length]}, rest[length:], true
}

// heartbeat holds the parameters of 3.3.3.
type heartbeat struct {
	interval   time.Duration
	deadFactor int
}

func (h heartbeat) context() message {
	body := binary.BigEndian.AppendUint16([]byte(protocol), uint16(h.interval/time.Second))
	return message{kindContext, binary.BigEndian.AppendUint16(body, uint16(h.deadFactor))}
}

// parseContext fails unless m is a context message of this protocol and version.
func parseContext(m message) (heartbeat, bool) {
	if m.kind != kindContext || string(m.body[:len(protocol)]) != protocol {
		return heartbeat{}, false
	}
	return heartbeat{
		interval:   time.Duration(binary.BigEndian.Uint16(m.body[8:])) * time.Second,
		deadFactor: int(binary.BigEndian.Uint16(m.body[10:])),
	}, true
}
