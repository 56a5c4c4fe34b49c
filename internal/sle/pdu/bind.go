// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import "github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"

const tagBind = 100

// The versions of RAF and CLTU whose PDUs, as far as they are used here, are coded alike.
// Version 1 has other service instance identifiers.
const (
	MinVersion = 2
	MaxVersion = 5
)

// The diagnostics of BIND that are used by name.
const (
	AccessDenied            Diagnostic = 0
	ServiceTypeNotSupported Diagnostic = 1
	VersionNotSupported     Diagnostic = 2
	NoSuchServiceInstance   Diagnostic = 3
	AlreadyBound            Diagnostic = 4
)

// Bind is the BIND invocation.
type Bind struct {
	Call
	Initiator, Port string
	Service         Service
	Version         uint16
	Instance        Instance
}

func (*Bind) tag() uint8 { return tagBind }

func (p *Bind) code(c *ber.Codec) {
	p.Signed.code(c)
	c.Text(&p.Initiator)
	c.Text(&p.Port)
	ber.Int(c, ber.Integer, &p.Service)
	ber.Int(c, ber.Integer, &p.Version)
	p.Instance.code(c)
}

// BindReturn is the BIND return.
type BindReturn struct {
	Call
	Result
	Responder string
	Version   uint16
}

func (*BindReturn) tag() uint8 { return 101 }

func (p *BindReturn) code(c *ber.Codec) {
	p.Signed.code(c)
	c.Text(&p.Responder)
	if !p.codePlain(c) {
		ber.Int(c, ber.Context(0), &p.Version)
	}
}

// Err implements [Return].
func (p *BindReturn) Err() error {
	return p.err("BIND", "accessDenied", "serviceTypeNotSupported", "versionNotSupported", "noSuchServiceInstance",
		"alreadyBound", "siNotAccessibleToThisInitiator", "inconsistentServiceType", "invalidTime", "outOfService")
}

// Suspend is the reason for an UNBIND after which the instance can be bound
// again; the reason "end" lets the provider delete it.
const Suspend = 1

// Unbind is the UNBIND invocation.
type Unbind struct {
	Call
	Reason uint8
}

func (*Unbind) tag() uint8 { return 102 }

func (p *Unbind) code(c *ber.Codec) {
	p.Signed.code(c)
	ber.Int(c, ber.Integer, &p.Reason)
}

// UnbindReturn is the UNBIND return.
type UnbindReturn struct{ Call }

func (*UnbindReturn) tag() uint8 { return 103 }

func (p *UnbindReturn) code(c *ber.Codec) {
	p.Signed.code(c)
	c.Null(ber.Context(0))
}

// Err implements [Return]. An UNBIND cannot be refused.
func (*UnbindReturn) Err() error { return nil }

// PeerAbort is PEER-ABORT as a PDU, from a peer that does not use urgent data.
type PeerAbort struct{ Diagnostic uint8 }

func (*PeerAbort) tag() uint8 { return 104 }

func (p *PeerAbort) code(c *ber.Codec) { ber.Int(c, ber.Context(p.tag()), &p.Diagnostic) }
