// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import "github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"

// UnableToComply is a diagnostic of START in both services.
const UnableToComply Diagnostic = 1

// Stop is the STOP invocation.
type Stop struct{ Call }

func (*Stop) tag() uint8 { return 2 }

// StopReturn is the STOP return.
type StopReturn struct {
	Call
	Result
}

func (*StopReturn) tag() uint8 { return 3 }

func (p *StopReturn) code(c *ber.Codec) {
	p.Call.code(c)
	if !p.codePlain(c) {
		c.Null(ber.Context(0))
	}
}

// Err implements [Return].
func (p *StopReturn) Err() error { return p.err("STOP") }

// ReportRequest says when status reports are wanted.
type ReportRequest uint8

// The report request types.
const (
	Immediately ReportRequest = iota
	Periodically
	StopReporting
)

// The limits of a reporting cycle, in seconds.
const (
	MinCycle = 2
	MaxCycle = 600
)

// The diagnostics of SCHEDULE-STATUS-REPORT that are used by name.
const (
	AlreadyStopped        Diagnostic = 1
	InvalidReportingCycle Diagnostic = 2
)

// Schedule is the SCHEDULE-STATUS-REPORT invocation.
type Schedule struct {
	Call
	Request ReportRequest
	// Cycle is in seconds.
	Cycle uint32
}

func (*Schedule) tag() uint8 { return 4 }

func (p *Schedule) code(c *ber.Codec) {
	p.Call.code(c)
	if tag := codeAlternative(c, &p.Request, StopReporting); p.Request == Periodically {
		ber.Int(c, tag, &p.Cycle)
	} else {
		c.Null(tag)
	}
}

// ScheduleReturn is the SCHEDULE-STATUS-REPORT return.
type ScheduleReturn struct {
	Call
	Result
}

func (*ScheduleReturn) tag() uint8 { return 5 }

func (p *ScheduleReturn) code(c *ber.Codec) {
	p.Call.code(c)
	p.Result.code(c)
}

// Err implements [Return].
func (p *ScheduleReturn) Err() error {
	return p.err("SCHEDULE-STATUS-REPORT", "notSupportedInThisDeliveryMode", "alreadyStopped", "invalidReportingCycle")
}

// GetParameter is the GET-PARAMETER invocation.
type GetParameter struct {
	Call
	Parameter uint16
}

func (*GetParameter) tag() uint8 { return 6 }

func (p *GetParameter) code(c *ber.Codec) {
	p.Call.code(c)
	ber.Int(c, ber.Integer, &p.Parameter)
}

// GetParameterRefusal is a negative GET-PARAMETER return, by default for an unknown parameter.
type GetParameterRefusal struct {
	Call
	Diagnostic Diagnostic
}

func (*GetParameterRefusal) tag() uint8 { return 7 }

func (p *GetParameterRefusal) code(c *ber.Codec) {
	p.Call.code(c)
	codeDiagnostic(c, &p.Diagnostic)
}

// Err implements [Return].
func (p *GetParameterRefusal) Err() error {
	return Refuse(p.Diagnostic).err("GET-PARAMETER", "unknownParameter")
}
