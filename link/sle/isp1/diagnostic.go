// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import "fmt"

// Diagnostic is the reason for an abort. Values below 128 belong to the SLE
// services, the rest to the transport mapping layer.
type Diagnostic uint8

// The diagnostics of PEER-ABORT in the SLE services.
const (
	AccessDenied                Diagnostic = 0
	UnexpectedResponderID       Diagnostic = 1
	OperationalRequirement      Diagnostic = 2
	ProtocolError               Diagnostic = 3
	CommunicationsFailure       Diagnostic = 4
	EncodingError               Diagnostic = 5
	ReturnTimeout               Diagnostic = 6
	EndOfServiceProvisionPeriod Diagnostic = 7
	UnsolicitedInvokeID         Diagnostic = 8
	OtherReason                 Diagnostic = 127
)

// The diagnostics of the transport mapping layer (annex A).
const (
	TMLProtocolError       Diagnostic = 128
	BadlyFormattedMessage  Diagnostic = 129
	HeartbeatNotAcceptable Diagnostic = 130
	EstablishmentTimeout   Diagnostic = 131
	HeartbeatTimeout       Diagnostic = 132
	UnexpectedDisconnect   Diagnostic = 133
	DisconnectDuringAbort  Diagnostic = 134
	TimeoutDuringAbort     Diagnostic = 135
	TMLOtherReason         Diagnostic = 199
)

var diagnosticNames = map[Diagnostic]string{
	AccessDenied:                "accessDenied",
	UnexpectedResponderID:       "unexpectedResponderId",
	OperationalRequirement:      "operationalRequirement",
	ProtocolError:               "protocolError",
	CommunicationsFailure:       "communicationsFailure",
	EncodingError:               "encodingError",
	ReturnTimeout:               "returnTimeout",
	EndOfServiceProvisionPeriod: "endOfServiceProvisionPeriod",
	UnsolicitedInvokeID:         "unsolicitedInvokeId",
	OtherReason:                 "otherReason",
	TMLProtocolError:            "TML protocol error",
	BadlyFormattedMessage:       "badly formatted TML message",
	HeartbeatNotAcceptable:      "heartbeat parameters not acceptable",
	EstablishmentTimeout:        "association establishment timeout",
	HeartbeatTimeout:            "heartbeat receive timeout",
	UnexpectedDisconnect:        "unexpected disconnect by peer",
	DisconnectDuringAbort:       "premature disconnect during peer abort",
	TimeoutDuringAbort:          "timeout during peer abort",
	TMLOtherReason:              "other reason",
}

// String returns the name that the standard gives the diagnostic.
func (d Diagnostic) String() string {
	if name, ok := diagnosticNames[d]; ok {
		return name
	}
	return fmt.Sprintf("diagnostic %d", uint8(d))
}

// AbortError ends an association that was not released in order. It is the
// PEER-ABORT indication if the diagnostic is below 128, and the PROTOCOL-ABORT
// indication otherwise.
type AbortError struct {
	Diagnostic Diagnostic
	// Remote is set if the diagnostic came from the peer.
	Remote bool
	// Err is the underlying failure, if there was one.
	Err error
}

func (e *AbortError) Error() string {
	switch {
	case e.Remote:
		return fmt.Sprintf("aborted by the peer: %v", e.Diagnostic)
	case e.Err != nil:
		return fmt.Sprintf("protocol abort: %v: %v", e.Diagnostic, e.Err)
	}
	return fmt.Sprintf("protocol abort: %v", e.Diagnostic)
}

// Unwrap returns Err.
func (e *AbortError) Unwrap() error { return e.Err }
