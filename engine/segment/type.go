// SPDX-License-Identifier: GPL-3.0-or-later

package segment

import "fmt"

// Type is a segment type code (RFC 5326 3.1.2).
type Type uint8

// The defined segment types.
const (
	Red                 Type = 0
	RedCheckpoint       Type = 1
	RedEndOfRedPart     Type = 2
	RedEndOfBlock       Type = 3
	Green               Type = 4
	GreenEndOfBlock     Type = 7
	Report              Type = 8
	ReportAck           Type = 9
	CancelBySender      Type = 12
	CancelAckToSender   Type = 13
	CancelByReceiver    Type = 14
	CancelAckToReceiver Type = 15
)

var typeNames = [16]string{
	Red: "red", RedCheckpoint: "CP", RedEndOfRedPart: "EORP", RedEndOfBlock: "EOB",
	Green: "green", GreenEndOfBlock: "green-EOB", Report: "RS", ReportAck: "RA",
	CancelBySender: "CS", CancelAckToSender: "CAS", CancelByReceiver: "CR", CancelAckToReceiver: "CAR",
}

func (t Type) defined() bool { return int(t) < len(typeNames) && typeNames[t] != "" }

// String returns the type's mnemonic (RFC 5326 3.1.3).
func (t Type) String() string {
	if !t.defined() {
		return fmt.Sprintf("type-%d", uint8(t))
	}
	return typeNames[t]
}

// IsData reports whether the segment carries client service data.
func (t Type) IsData() bool { return t < Report }

// IsRed reports whether the segment carries red-part data.
func (t Type) IsRed() bool { return t < Green }

// IsCheckpoint reports whether the segment asks for a report.
func (t Type) IsCheckpoint() bool { return t.IsRed() && t != Red }

// EndsRedPart reports whether the segment holds the last red byte.
func (t Type) EndsRedPart() bool { return t == RedEndOfRedPart || t == RedEndOfBlock }

// EndsBlock reports whether the segment holds the last byte of the block.
func (t Type) EndsBlock() bool { return t == RedEndOfBlock || t == GreenEndOfBlock }

// IsCancel reports whether the segment cancels its session.
func (t Type) IsCancel() bool { return t == CancelBySender || t == CancelByReceiver }

// FromReceiver reports whether the segment travels from the block's receiver to its sender.
func (t Type) FromReceiver() bool {
	return t == Report || t == CancelAckToSender || t == CancelByReceiver
}

// Reason says why a session was cancelled (RFC 5326 3.2.4).
type Reason uint8

// The defined reason codes.
const (
	UserCancelled   Reason = iota // USR_CNCLD
	Unreachable                   // UNREACH
	LimitExceeded                 // RLEXC
	Miscolored                    // MISCOLORED
	SystemCancelled               // SYS_CNCLD
	CyclesExceeded                // RXMTCYCEXC
)

var reasonNames = [...]string{"USR_CNCLD", "UNREACH", "RLEXC", "MISCOLORED", "SYS_CNCLD", "RXMTCYCEXC"}

// String returns the reason's mnemonic.
func (r Reason) String() string {
	if int(r) >= len(reasonNames) {
		return fmt.Sprintf("reason-%d", uint8(r))
	}
	return reasonNames[r]
}
