// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
)

// Service is the application identifier of a transfer service.
type Service uint8

// The services that are implemented.
const (
	RAF  Service = 0
	CLTU Service = 16
)

func (s Service) String() string { return name(s, map[Service]string{RAF: "RAF", CLTU: "CLTU"}) }

// Role is a side of an association.
type Role uint8

// The roles.
const (
	User Role = iota
	Provider
)

// PDU is an invocation or a return. It is always a pointer to one of this package's structs.
type PDU interface {
	// tag is its alternative in the service's CHOICE of PDUs.
	tag() uint8
	code(*ber.Codec)
}

// Invocation is a PDU that expects a [Return].
type Invocation interface {
	PDU
	Header() *Call
}

// Return is the answer to an [Invocation].
type Return interface {
	PDU
	Header() *Call
	// Err is nil for a positive result, and a [*Refusal] for a negative one.
	Err() error
}

// Signed is the part of a PDU that authenticates it.
type Signed struct {
	// Credentials is empty if they are unused.
	Credentials []byte
}

// Signature gives access to the credentials of the PDU that embeds s.
func (s *Signed) Signature() *Signed { return s }

func (s *Signed) code(c *ber.Codec) {
	if c.Choice(ber.Context(1), s.Credentials != nil) {
		c.Octets(ber.Context(1), &s.Credentials)
	} else {
		c.Null(ber.Context(0))
	}
}

// Call opens the invocation and the return of a confirmed operation.
type Call struct {
	Signed
	// InvokeID is not transmitted for BIND and UNBIND.
	InvokeID uint16
}

// Header gives access to the start of the PDU that embeds h.
func (h *Call) Header() *Call { return h }

func (h *Call) code(c *ber.Codec) {
	h.Signed.code(c)
	ber.Int(c, ber.Integer, &h.InvokeID)
}

// Answers reports whether r is the return of i.
func Answers(r Return, i Invocation) bool {
	return r.tag() == i.tag()+1 && (i.tag() >= tagBind || r.Header().InvokeID == i.Header().InvokeID)
}

// Encode returns the encoding of p.
func Encode(p PDU) []byte {
	return ber.Encode(func(c *ber.Codec) { codeTagged(c, p) })
}

var errUnknown = errors.New("its tag is not one that this side of the service receives")

// Parse decodes a PDU that sender sent in service. The result may point into b.
func Parse(b []byte, service Service, sender Role) (PDU, error) {
	var found PDU
	err := ber.Decode(b, func(c *ber.Codec) {
		for _, candidate := range repertoire[service][sender] {
			if c.Choice(ber.Context(candidate.tag), false) {
				found = candidate.blank()
				codeTagged(c, found)
				return
			}
		}
		c.Require(false, errUnknown)
	})
	if err != nil {
		return nil, fmt.Errorf("bad %v PDU: %w", service, err)
	}
	return found, nil
}

func codeTagged(c *ber.Codec, p PDU) {
	if _, primitive := p.(*PeerAbort); primitive {
		p.code(c)
		return
	}
	c.Nested(ber.Context(p.tag()), func() { p.code(c) })
}

type alternative struct {
	tag   uint8
	blank func() PDU
}

func of[T any, P interface {
	*T
	PDU
}]() alternative {
	return alternative{P(new(T)).tag(), func() PDU { return P(new(T)) }}
}

// repertoire lists what each side of each service may send.
var repertoire = map[Service]map[Role][]alternative{
	RAF: {
		User: {of[Bind](), of[Unbind](), of[PeerAbort](), of[RAFStart](), of[Stop](), of[Schedule](), of[GetParameter]()},
		Provider: {
			of[TransferBuffer](), of[BindReturn](), of[UnbindReturn](), of[PeerAbort](), of[RAFStartReturn](),
			of[StopReturn](), of[ScheduleReturn](), of[GetParameterRefusal](), of[RAFStatus](),
		},
	},
	CLTU: {
		User: {
			of[TransferData](), of[Bind](), of[Unbind](), of[PeerAbort](), of[CLTUStart](), of[Stop](),
			of[Schedule](), of[GetParameter](), of[ThrowEvent](),
		},
		Provider: {
			of[TransferDataReturn](), of[AsyncNotify](), of[BindReturn](), of[UnbindReturn](), of[PeerAbort](),
			of[CLTUStartReturn](), of[StopReturn](), of[ScheduleReturn](), of[GetParameterRefusal](),
			of[ThrowEventRefusal](), of[CLTUStatus](),
		},
	},
}
