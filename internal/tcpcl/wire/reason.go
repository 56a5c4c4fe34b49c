// SPDX-License-Identifier: GPL-3.0-or-later

package wire

import "fmt"

// RefuseReason says why a transfer is refused.
type RefuseReason uint8

// The reasons of RFC 9174 table 6.
const (
	RefusedUnknown RefuseReason = iota
	Completed
	NoResources
	Retransmit
	NotAcceptable
	ExtensionFailure
	SessionTerminating
)

func (r RefuseReason) String() string {
	return name(uint8(r), "no reason", "completed", "no resources", "retransmit", "not acceptable", "extension failure", "session terminating")
}

// TermReason says why a session ends.
type TermReason uint8

// The reasons of RFC 9174 table 9.
const (
	EndedUnknown TermReason = iota
	IdleTimeout
	VersionMismatch
	Busy
	ContactFailure
	ResourceExhaustion
)

func (r TermReason) String() string {
	return name(uint8(r), "no reason", "idle timeout", "version mismatch", "busy", "contact failure", "resource exhaustion")
}

// RejectReason says why a message is rejected.
type RejectReason uint8

// The reasons of RFC 9174 table 4.
const (
	TypeUnknown RejectReason = 1 + iota
	Unsupported
	Unexpected
)

func (r RejectReason) String() string {
	return name(uint8(r), "no reason", "unknown", "unsupported", "unexpected")
}

func name(code uint8, names ...string) string {
	if int(code) < len(names) {
		return names[code]
	}
	return fmt.Sprintf("reason %d", code)
}
