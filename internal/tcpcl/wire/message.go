// SPDX-License-Identifier: GPL-3.0-or-later

package wire

import "encoding/binary"

// Type is the header of a message (RFC 9174 4.5).
type Type uint8

// The types of message.
const (
	TypeSegment Type = 1 + iota
	TypeAck
	TypeRefuse
	TypeKeepalive
	TypeTerm
	TypeReject
	TypeInit
)

// Flags are those of a segment, which its acknowledgement repeats.
type Flags uint8

// The first and the last segment of a transfer.
const (
	End Flags = 1 << iota
	Start
)

const (
	flagReply    = 1
	flagCritical = 1
	// transferLength is the type of the Transfer Length extension item (RFC 9174 5.2.5.1).
	transferLength = 1
)

var order = binary.BigEndian

// Message is any of the types below.
type Message interface {
	// Append adds the encoded message to b.
	Append(b []byte) []byte
}

// Init is SESS_INIT (RFC 9174 4.6).
type Init struct {
	Keepalive               uint16 // in seconds
	SegmentMRU, TransferMRU uint64
	NodeID                  string
	// Unusable says that its extension items are malformed, or that one is critical. It is never sent.
	Unusable bool
}

// Append implements [Message].
func (m Init) Append(b []byte) []byte {
	b = order.AppendUint16(append(b, byte(TypeInit)), m.Keepalive)
	b = order.AppendUint64(order.AppendUint64(b, m.SegmentMRU), m.TransferMRU)
	b = append(order.AppendUint16(b, uint16(len(m.NodeID))), m.NodeID...)
	return order.AppendUint32(b, 0)
}

// Segment is XFER_SEGMENT up to its data, of which Length bytes follow (RFC 9174 5.2.2).
type Segment struct {
	Flags      Flags
	ID, Length uint64
	// Total is the length of the whole transfer, if its first segment Announces it.
	Total     uint64
	Announces bool
	// Unusable says that its extension items are malformed, or that an unknown one is critical. It is never sent.
	Unusable bool
}

// Append implements [Message].
func (m Segment) Append(b []byte) []byte {
	b = order.AppendUint64(append(b, byte(TypeSegment), byte(m.Flags)), m.ID)
	switch {
	case m.Flags&Start == 0:
	case m.Announces:
		const itemHead, value = 5, 8
		b = append(order.AppendUint32(b, itemHead+value), 0)
		b = order.AppendUint64(order.AppendUint16(order.AppendUint16(b, transferLength), value), m.Total)
	default:
		b = order.AppendUint32(b, 0)
	}
	return order.AppendUint64(b, m.Length)
}

// Ack is XFER_ACK, whose Length counts all of the transfer so far (RFC 9174 5.2.3).
type Ack struct {
	Flags      Flags
	ID, Length uint64
}

// Append implements [Message].
func (m Ack) Append(b []byte) []byte {
	return order.AppendUint64(order.AppendUint64(append(b, byte(TypeAck), byte(m.Flags)), m.ID), m.Length)
}

// Refuse is XFER_REFUSE (RFC 9174 5.2.4).
type Refuse struct {
	Reason RefuseReason
	ID     uint64
}

// Append implements [Message].
func (m Refuse) Append(b []byte) []byte {
	return order.AppendUint64(append(b, byte(TypeRefuse), byte(m.Reason)), m.ID)
}

// Keepalive is KEEPALIVE (RFC 9174 5.1.1).
type Keepalive struct{}

// Append implements [Message].
func (Keepalive) Append(b []byte) []byte { return append(b, byte(TypeKeepalive)) }

// Term is SESS_TERM (RFC 9174 6.1).
type Term struct {
	Reply  bool
	Reason TermReason
}

// Append implements [Message].
func (m Term) Append(b []byte) []byte {
	return append(b, byte(TypeTerm), flagIf(m.Reply, flagReply), byte(m.Reason))
}

// Reject is MSG_REJECT (RFC 9174 5.1.2).
type Reject struct {
	Reason RejectReason
	Header Type
}

// Append implements [Message].
func (m Reject) Append(b []byte) []byte {
	return append(b, byte(TypeReject), byte(m.Reason), byte(m.Header))
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}
