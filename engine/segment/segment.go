// SPDX-License-Identifier: GPL-3.0-or-later

package segment

import (
	"fmt"
	"strings"
)

// MaxExtensions is the most extensions that a header, or a trailer, can hold.
const MaxExtensions = 15

// SessionID names a session: the sending engine, and a number that it chose.
type SessionID struct {
	Originator uint64
	Number     uint64
}

// String returns the ID as originator/number.
func (id SessionID) String() string { return fmt.Sprintf("%d/%d", id.Originator, id.Number) }

// Extension is a header or trailer extension (RFC 5326 3.1.4).
type Extension struct {
	Tag   uint8
	Value []byte
}

// Claim is a reception claim. Offset counts from the report's lower bound.
type Claim struct {
	Offset uint64
	Length uint64
}

// Len returns the size of the claim on the wire.
func (c Claim) Len() int { return SDNVLen(c.Offset) + SDNVLen(c.Length) }

// Segment is any LTP segment. Type says which fields are on the wire.
type Segment struct {
	Type    Type
	Session SessionID
	Header  []Extension
	Trailer []Extension

	Service uint64 // data: the client service ID
	Offset  uint64 // data: where Data starts in the block
	Data    []byte // data

	CheckpointSerial uint64 // checkpoints and reports
	ReportSerial     uint64 // checkpoints, reports and report acknowledgements

	Lower  uint64  // reports: where the scope starts
	Upper  uint64  // reports: where the scope ends
	Claims []Claim // reports

	Reason Reason // cancels
}

// End returns the offset that follows a data segment's last byte.
func (s *Segment) End() uint64 { return s.Offset + uint64(len(s.Data)) }

// String describes the segment in one line, with block offsets throughout.
func (s *Segment) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%v %v", s.Type, s.Session)
	switch {
	case s.Type.IsData():
		fmt.Fprintf(&b, " %d-%d", s.Offset, s.End())
		if s.Type.IsCheckpoint() {
			fmt.Fprintf(&b, " cp=%d rs=%d", s.CheckpointSerial, s.ReportSerial)
		}
	case s.Type == Report:
		fmt.Fprintf(&b, " rs=%d cp=%d scope=%d-%d", s.ReportSerial, s.CheckpointSerial, s.Lower, s.Upper)
		for _, c := range s.Claims {
			fmt.Fprintf(&b, " %d-%d", s.Lower+c.Offset, s.Lower+c.Offset+c.Length)
		}
	case s.Type == ReportAck:
		fmt.Fprintf(&b, " rs=%d", s.ReportSerial)
	case s.Type.IsCancel():
		fmt.Fprintf(&b, " %v", s.Reason)
	}
	return b.String()
}
