// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"fmt"
)

const version = 7

// Flags are the bundle processing control flags (RFC 9171 4.2.3).
type Flags uint64

// The flags that RFC 9171 assigns. Others are kept and ignored.
const (
	IsFragment       Flags = 1 << 0
	AdminRecord      Flags = 1 << 1
	MustNotFragment  Flags = 1 << 2
	RequestAck       Flags = 1 << 5
	ReportTime       Flags = 1 << 6
	ReportReception  Flags = 1 << 14
	ReportForwarding Flags = 1 << 16
	ReportDelivery   Flags = 1 << 17
	ReportDeletion   Flags = 1 << 18

	anyReport = ReportReception | ReportForwarding | ReportDelivery | ReportDeletion
)

// Primary holds the fields of a primary block (RFC 9171 4.3.1).
type Primary struct {
	Flags       Flags
	CRC         CRCType
	Destination EID
	Source      EID
	ReportTo    EID
	Created     Time
	Sequence    uint64
	Lifetime    Millis

	// Zero unless the bundle is a fragment.
	FragmentOffset uint64
	TotalLength    uint64
}

// IsFragment reports whether the payload is only a part of the original's.
func (p *Primary) IsFragment() bool { return p.Flags&IsFragment != 0 }

func (p *Primary) items() int {
	if p.IsFragment() {
		return 10 + p.CRC.items()
	}
	return 8 + p.CRC.items()
}

// forbidsReports is the condition of RFC 9171 4.2.3 and 4.2.4.
func (p *Primary) forbidsReports() bool { return p.Flags&AdminRecord != 0 || p.Source.IsNone() }

// Requests reports whether a status report is asked for, by a bundle that may ask.
func (p *Primary) Requests(report Flags) bool { return p.Flags&report != 0 && !p.forbidsReports() }

// checkFlags applies the rules of RFC 9171 4.2.3, which bind a bundle's maker.
func (p *Primary) checkFlags() error {
	switch {
	case p.Flags&anyReport != 0 && p.forbidsReports():
		return errReports
	case p.Flags&MustNotFragment == 0 && p.Source.IsNone():
		return errAnonymous
	case p.Flags&MustNotFragment != 0 && p.IsFragment():
		return errFragmented
	}
	return nil
}

// checkFragment refuses a fragment that could not be put together with the right others.
func (p *Primary) checkFragment(payloadLength int64) error {
	switch {
	case !p.IsFragment():
		return nil
	case p.Source.IsNone():
		return errAnonymous
	case p.FragmentOffset > p.TotalLength || uint64(payloadLength) > p.TotalLength-p.FragmentOffset:
		return errExtent
	}
	return nil
}

// MayArrive returns an [ErrLocalNode] for a bundle that must not be accepted from another node.
func (p *Primary) MayArrive() error {
	return cmp.Or(confined("destination", &p.Destination), confined("source", &p.Source))
}

// MayLeave returns an [ErrLocalNode] for a bundle that must not be sent to another node.
func (p *Primary) MayLeave() error {
	return cmp.Or(p.MayArrive(), confined("report-to ID", &p.ReportTo))
}

func confined(role string, e *EID) error {
	if !e.IsLocalNode() {
		return nil
	}
	return fmt.Errorf("the %s is %v: %w", role, *e, ErrLocalNode)
}

func (d *decoder) primary(p *Primary) extent {
	x := extent{start: d.offset()}
	count := d.open()
	d.require(d.uint() == version, errVersion)
	p.Flags = Flags(d.uint())
	p.CRC = d.crcType()
	d.require(count == indefinite || count == p.items(), errItems)
	d.eid(&p.Destination)
	d.eid(&p.Source)
	d.eid(&p.ReportTo)
	timestamp := d.open()
	p.Created, p.Sequence = Time(d.uint()), d.uint()
	d.close(timestamp, 2)
	p.Lifetime = Millis(d.uint())
	p.FragmentOffset, p.TotalLength = 0, 0
	if p.IsFragment() {
		p.FragmentOffset, p.TotalLength = d.uint(), d.uint()
	}
	d.crc(p.CRC, &x)
	d.close(count, p.items())
	x.end, x.unusual = d.offset(), d.unusual
	return x
}

func (e *encoder) primary(p *Primary) {
	start := len(e.out)
	e.array(p.items())
	e.uint(version)
	e.uint(uint64(p.Flags))
	e.uint(uint64(p.CRC))
	e.eid(p.Destination)
	e.eid(p.Source)
	e.eid(p.ReportTo)
	e.pair(uint64(p.Created), p.Sequence)
	e.uint(uint64(p.Lifetime))
	if p.IsFragment() {
		e.uint(p.FragmentOffset)
		e.uint(p.TotalLength)
	}
	e.crc(checksum{kind: p.CRC}, start)
}
