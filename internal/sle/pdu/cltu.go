// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
)

// CLTUStart is the CLTU-START invocation.
type CLTUStart struct {
	Call
	FirstID uint32
}

func (*CLTUStart) tag() uint8 { return 0 }

func (p *CLTUStart) code(c *ber.Codec) {
	p.Call.code(c)
	ber.Int(c, ber.Integer, &p.FirstID)
}

// CLTUStartReturn is the CLTU-START return.
type CLTUStartReturn struct {
	Call
	Result
	From, Until time.Time
}

func (*CLTUStartReturn) tag() uint8 { return 1 }

func (p *CLTUStartReturn) code(c *ber.Codec) {
	p.Call.code(c)
	if !p.codeChoice(c) {
		c.Nested(ber.Context(0), func() {
			codeTime(c, &p.From)
			codeConditionalTime(c, &p.Until)
		})
	}
}

// Err implements [Return].
func (p *CLTUStartReturn) Err() error {
	return p.err("CLTU-START", "outOfService", "unableToComply", "productionTimeExpired", "invalidCltuId")
}

// Reporting says whether the radiation of a CLTU is to be notified.
type Reporting uint8

// The values of Reporting.
const (
	ProduceNotification Reporting = iota
	DoNotProduceNotification
)

// TransferData is the CLTU-TRANSFER-DATA invocation.
type TransferData struct {
	Call
	ID               uint32
	Earliest, Latest time.Time
	// Delay is the pause after this CLTU, in microseconds.
	Delay     uint32
	Reporting Reporting
	Data      []byte
}

func (*TransferData) tag() uint8 { return 10 }

func (p *TransferData) code(c *ber.Codec) {
	p.Call.code(c)
	ber.Int(c, ber.Integer, &p.ID)
	codeConditionalTime(c, &p.Earliest)
	codeConditionalTime(c, &p.Latest)
	ber.Int(c, ber.Integer, &p.Delay)
	ber.Int(c, ber.Integer, &p.Reporting)
	c.Octets(ber.OctetString, &p.Data)
}

// The diagnostics of CLTU-TRANSFER-DATA that are used by name.
const (
	UnableToProcess       Diagnostic = 0
	UnableToStore         Diagnostic = 1
	OutOfSequence         Diagnostic = 2
	InconsistentTimeRange Diagnostic = 3
	LateSLDU              Diagnostic = 5
	InvalidDelayTime      Diagnostic = 6
	CLTUError             Diagnostic = 7
)

// TransferDataReturn is the CLTU-TRANSFER-DATA return.
type TransferDataReturn struct {
	Call
	Result
	NextID uint32
	// Available is the free space in the provider's buffer, in octets.
	Available uint32
}

func (*TransferDataReturn) tag() uint8 { return 11 }

func (p *TransferDataReturn) code(c *ber.Codec) {
	p.Call.code(c)
	ber.Int(c, ber.Integer, &p.NextID)
	ber.Int(c, ber.Integer, &p.Available)
	p.Result.code(c)
}

// Err implements [Return].
func (p *TransferDataReturn) Err() error {
	return p.err("CLTU-TRANSFER-DATA", "unableToProcess", "unableToStore", "outOfSequence", "inconsistentTimeRange",
		"invalidTime", "lateSldu", "invalidDelayTime", "cltuError")
}

// ThrowEvent is the CLTU-THROW-EVENT invocation.
type ThrowEvent struct {
	Call
	ID        uint32
	Event     uint16
	Qualifier []byte
}

func (*ThrowEvent) tag() uint8 { return 8 }

func (p *ThrowEvent) code(c *ber.Codec) {
	p.Call.code(c)
	ber.Int(c, ber.Integer, &p.ID)
	ber.Int(c, ber.Integer, &p.Event)
	c.Octets(ber.OctetString, &p.Qualifier)
}

// ThrowEventRefusal is a negative CLTU-THROW-EVENT return, by default because
// the operation is not supported.
type ThrowEventRefusal struct {
	Call
	NextID     uint32
	Diagnostic Diagnostic
}

func (*ThrowEventRefusal) tag() uint8 { return 9 }

func (p *ThrowEventRefusal) code(c *ber.Codec) {
	p.Call.code(c)
	ber.Int(c, ber.Integer, &p.NextID)
	codeDiagnostic(c, &p.Diagnostic)
}

// Err implements [Return].
func (p *ThrowEventRefusal) Err() error {
	return Refuse(p.Diagnostic).err("CLTU-THROW-EVENT", "operationNotSupported", "eventInvocIdOutOfSequence", "noSuchEvent")
}
