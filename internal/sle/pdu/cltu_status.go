// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
)

// CLTUProduction is the production status of the CLTU service.
type CLTUProduction uint8

// The production states.
const (
	Operational CLTUProduction = iota
	Configured
	Interrupted
	Halted
)

func (p CLTUProduction) String() string {
	return name(p, map[CLTUProduction]string{
		Operational: "operational", Configured: "configured", Interrupted: "interrupted", Halted: "halted",
	})
}

// Fate is what became of a CLTU.
type Fate uint8

// The fates that are used by name.
const (
	Radiated         Fate = 0
	Expired          Fate = 1
	RadiationStarted Fate = 4
)

// Progress is how far the provider has come with the CLTUs given to it.
type Progress struct {
	// Processed is set if any CLTU was; the next three fields describe the last.
	Processed   bool
	ProcessedID uint32
	Began       time.Time
	Fate        Fate
	// OK is set if any CLTU was radiated; the next two fields describe the last.
	OK    bool
	OKID  uint32
	Ended time.Time

	Production CLTUProduction
	// Uplink is the lock that the spacecraft reports; 0 is "not available".
	Uplink uint8
}

func (p *Progress) code(c *ber.Codec) {
	codeOptional(c, &p.Processed, func() {
		ber.Int(c, ber.Integer, &p.ProcessedID)
		codeConditionalTime(c, &p.Began)
		ber.Int(c, ber.Integer, &p.Fate)
	})
	codeOptional(c, &p.OK, func() {
		ber.Int(c, ber.Integer, &p.OKID)
		codeTime(c, &p.Ended)
	})
	ber.Int(c, ber.Integer, &p.Production)
	ber.Int(c, ber.Integer, &p.Uplink)
}

func codeOptional(c *ber.Codec, present *bool, body func()) {
	if *present = c.Choice(ber.Context(1), *present); *present {
		c.Nested(ber.Context(1), body)
	} else {
		c.Null(ber.Context(0))
	}
}

// AsyncEvent is the type of an [AsyncNotify].
type AsyncEvent uint8

// The notification types of CLTU. The last three answer CLTU-THROW-EVENT.
const (
	CLTURadiated AsyncEvent = iota
	SLDUExpired
	ProductionInterrupted
	ProductionHalted
	ProductionOperational
	BufferEmpty
	actionListCompleted
	actionListNotCompleted
	eventConditionFalse
)

func (e AsyncEvent) String() string {
	return name(e, map[AsyncEvent]string{
		CLTURadiated: "cltuRadiated", SLDUExpired: "slduExpired", ProductionInterrupted: "productionInterrupted",
		ProductionHalted: "productionHalted", ProductionOperational: "productionOperational", BufferEmpty: "bufferEmpty",
		actionListCompleted: "actionListCompleted", actionListNotCompleted: "actionListNotCompleted",
		eventConditionFalse: "eventConditionEvFalse",
	})
}

// AsyncNotify is the CLTU-ASYNC-NOTIFY invocation.
type AsyncNotify struct {
	Signed
	Event    AsyncEvent
	ThrownID uint32
	Progress Progress
}

func (*AsyncNotify) tag() uint8 { return 12 }

func (p *AsyncNotify) code(c *ber.Codec) {
	p.Signed.code(c)
	if tag := codeAlternative(c, &p.Event, eventConditionFalse); p.Event >= actionListCompleted {
		ber.Int(c, tag, &p.ThrownID)
	} else {
		c.Null(tag)
	}
	p.Progress.code(c)
}

// CLTUStatus is the CLTU-STATUS-REPORT invocation.
type CLTUStatus struct {
	Signed
	Progress                      Progress
	Received, Processed, Radiated uint32
	// Available is the free space in the provider's buffer, in octets.
	Available uint32
}

func (*CLTUStatus) tag() uint8 { return 13 }

func (p *CLTUStatus) code(c *ber.Codec) {
	p.Signed.code(c)
	p.Progress.code(c)
	for _, count := range []*uint32{&p.Received, &p.Processed, &p.Radiated, &p.Available} {
		ber.Int(c, ber.Integer, count)
	}
}
