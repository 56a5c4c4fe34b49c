// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
)

// Quality is the quality of a frame, or the qualities that a user asks for.
type Quality uint8

// The qualities. A user asks for AnyQuality, and a frame that the station could not check is Undetermined.
const (
	Good Quality = iota
	Erred
	AnyQuality
	Undetermined = AnyQuality
)

// Lock is the state of a stage of the receiver.
type Lock uint8

// The lock states.
const (
	InLock Lock = iota
	OutOfLock
	LockNotInUse
	LockUnknown
)

// RAFProduction is the production status of the RAF service.
type RAFProduction uint8

// Running is the only RAFProduction in which frames arrive.
const Running RAFProduction = 0

func (p RAFProduction) String() string {
	return name(p, map[RAFProduction]string{Running: "running", 1: "interrupted", 2: "halted"})
}

// RAFStart is the RAF-START invocation.
type RAFStart struct {
	Call
	From, Until time.Time
	Quality     Quality
}

func (*RAFStart) tag() uint8 { return 0 }

func (p *RAFStart) code(c *ber.Codec) {
	p.Call.code(c)
	codeConditionalTime(c, &p.From)
	codeConditionalTime(c, &p.Until)
	ber.Int(c, ber.Integer, &p.Quality)
}

// RAFStartReturn is the RAF-START return.
type RAFStartReturn struct {
	Call
	Result
}

func (*RAFStartReturn) tag() uint8 { return 1 }

func (p *RAFStartReturn) code(c *ber.Codec) {
	p.Call.code(c)
	p.Result.code(c)
}

// Err implements [Return].
func (p *RAFStartReturn) Err() error {
	return p.err("RAF-START", "outOfService", "unableToComply", "invalidStartTime", "invalidStopTime", "missingTimeValue")
}

// RAFStatus is the RAF-STATUS-REPORT invocation.
type RAFStatus struct {
	Signed
	ErrorFree, Delivered                       uint32
	FrameSync, SymbolSync, Subcarrier, Carrier Lock
	Production                                 RAFProduction
}

func (*RAFStatus) tag() uint8 { return 9 }

func (p *RAFStatus) code(c *ber.Codec) {
	p.Signed.code(c)
	ber.Int(c, ber.Integer, &p.ErrorFree)
	ber.Int(c, ber.Integer, &p.Delivered)
	for _, lock := range []*Lock{&p.FrameSync, &p.SymbolSync, &p.Subcarrier, &p.Carrier} {
		ber.Int(c, ber.Integer, lock)
	}
	ber.Int(c, ber.Integer, &p.Production)
}

// TransferBuffer is a batch of frames and notifications.
type TransferBuffer struct{ Records []Record }

func (*TransferBuffer) tag() uint8 { return 8 }

func (p *TransferBuffer) code(c *ber.Codec) {
	ber.List(c, &p.Records, func(r *Record) {
		if c.Choice(ber.Context(1), r.Notice != nil) {
			codeRecord(c, ber.Context(1), &r.Signed, &r.Notice, (*SyncNotice).code)
		} else {
			codeRecord(c, ber.Context(0), &r.Signed, &r.Frame, (*Frame).code)
		}
	})
}

// Record is a RAF-TRANSFER-DATA or a RAF-SYNC-NOTIFY invocation: it has a Frame or a Notice.
type Record struct {
	Signed
	Frame  *Frame
	Notice *SyncNotice
}

func codeRecord[T any](c *ber.Codec, tag ber.Tag, s *Signed, v **T, code func(*T, *ber.Codec)) {
	if *v == nil {
		*v = new(T)
	}
	c.Nested(tag, func() {
		s.code(c)
		code(*v, c)
	})
}

// Frame is a transfer frame with its annotations.
type Frame struct {
	Received time.Time
	// Antenna is a local name, or with GlobalAntenna the contents of an object identifier.
	Antenna       []byte
	GlobalAntenna bool
	// Continuity is the number of frames missed before this one, or -1 if there was none before.
	Continuity int32
	Quality    Quality
	Annotation []byte
	Data       []byte
}

func (f *Frame) code(c *ber.Codec) {
	codeTime(c, &f.Received)
	if f.GlobalAntenna = c.Choice(ber.Context(0), f.GlobalAntenna); f.GlobalAntenna {
		c.Octets(ber.Context(0), &f.Antenna)
	} else {
		c.Octets(ber.Context(1), &f.Antenna)
	}
	ber.Int(c, ber.Integer, &f.Continuity)
	ber.Int(c, ber.Integer, &f.Quality)
	if c.Choice(ber.Context(1), f.Annotation != nil) {
		c.Octets(ber.Context(1), &f.Annotation)
	} else {
		c.Null(ber.Context(0))
	}
	c.Octets(ber.OctetString, &f.Data)
}

// SyncEvent is the type of a [SyncNotice].
type SyncEvent uint8

// The notification types of RAF.
const (
	LossFrameSync SyncEvent = iota
	ProductionStatusChange
	ExcessiveDataBacklog
	EndOfData
)

func (e SyncEvent) String() string {
	return name(e, map[SyncEvent]string{
		LossFrameSync: "lossFrameSync", ProductionStatusChange: "productionStatusChange",
		ExcessiveDataBacklog: "excessiveDataBacklog", EndOfData: "endOfData",
	})
}

// SyncNotice is a notification in the stream of frames.
type SyncNotice struct {
	Event SyncEvent
	// These come with LossFrameSync.
	Time                            time.Time
	Carrier, Subcarrier, SymbolSync Lock
	// Production comes with ProductionStatusChange.
	Production RAFProduction
}

func (n *SyncNotice) code(c *ber.Codec) {
	switch tag := codeAlternative(c, &n.Event, EndOfData); n.Event {
	case LossFrameSync:
		c.Nested(tag, func() {
			codeTime(c, &n.Time)
			for _, lock := range []*Lock{&n.Carrier, &n.Subcarrier, &n.SymbolSync} {
				ber.Int(c, ber.Integer, lock)
			}
		})
	case ProductionStatusChange:
		ber.Int(c, tag, &n.Production)
	default:
		c.Null(tag)
	}
}
