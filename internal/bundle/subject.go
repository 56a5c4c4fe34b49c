// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"strconv"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Subject is how a status report names the bundle that it is about.
type Subject struct {
	Source   EID
	Created  Time
	Sequence uint64
	// Offset and Length are those of a fragment's payload.
	Fragment       bool
	Offset, Length uint64
}

// WholeID returns what [Bundle.ID] does for the subject or, if that is a fragment, for the bundle that it is part of.
func (s *Subject) WholeID() string {
	return (&Subject{Source: s.Source, Created: s.Created, Sequence: s.Sequence}).ID()
}

// ReadSubject reads what a report needs of a bundle, which may be wrapped in a byte string. It checks
// the primary block, and reads on only in a fragment, so a bundle that is damaged elsewhere still has a subject.
func ReadSubject(data rope.Rope) (p Primary, s Subject, _ error) {
	if inner, _, err := Unwrap(data); err == nil {
		data = inner
	}
	d := decoder{in: data}
	d.require(d.accept(cboring.IndefiniteArray), errStart)
	if x := d.primary(&p); d.err == nil {
		d.err = x.verify(data, p.CRC, 0)
	}
	s = Subject{Source: p.Source, Created: p.Created, Sequence: p.Sequence, Fragment: p.IsFragment(), Offset: p.FragmentOffset}
	if s.Fragment {
		var k Block
		for k.Type != PayloadBlock && d.err == nil {
			d.block(&k, &extensions{})
		}
		s.Length = uint64(k.dataLength())
	}
	return p, s, d.err
}

// RequestsReports reports whether a status report of any event is asked for, by a bundle that may ask.
func (p *Primary) RequestsReports() bool { return p.Requests(anyReport) }

// ReportFlags returns the flags that say which status reports are asked for, and whether with times.
func (p *Primary) ReportFlags() Flags {
	if !p.RequestsReports() {
		return 0
	}
	return p.Flags & (anyReport | ReportTime)
}

// ReportsUnknownBlock reports whether a block that cannot be processed asks for a status report (RFC 9171 5.6 step 4).
func (b *Bundle) ReportsUnknownBlock() bool {
	for i := range b.Blocks {
		if k := &b.Blocks[i]; k.Flags&ReportIfUnknown != 0 && k.Unprocessable() {
			return !b.forbidsReports()
		}
	}
	return false
}

// Service returns the endpoint of a number on e's node: ipn:N.number or dtn://name/number.
func (e EID) Service(number uint64) EID {
	if e = e.Node(); e.form == ipnForm {
		e.service = number
	} else if e.form == dtnForm && !e.IsNone() {
		e.ssp += strconv.FormatUint(number, 10)
	}
	return e
}
