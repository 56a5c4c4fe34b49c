// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"errors"
	"fmt"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	statusReportType = 1
	// A status report has reportItems, and two more if its subject is a fragment.
	reportItems = 4

	cborFalse, cborTrue = 0xf4, 0xf5
)

// ErrOtherRecord marks an administrative record that is not a status report.
var ErrOtherRecord = errors.New("the administrative record is not a status report")

var errBool = malformed("expected true or false")

// Event is what a status report can assert of a bundle. The values are in the order of RFC 9171 6.1.1.
type Event uint8

// The events.
const (
	Received Event = iota
	Forwarded
	Delivered
	Deleted
	// Events is their number.
	Events
)

func (e Event) String() string {
	return [...]string{"received", "forwarded", "delivered", "deleted"}[e]
}

// Flag returns the flag that asks for a report of the event.
func (e Event) Flag() Flags {
	return [...]Flags{ReportReception, ReportForwarding, ReportDelivery, ReportDeletion}[e]
}

// Reason is a status report's reason code.
type Reason uint64

// The reasons that this node gives (RFC 9171 9.5).
const (
	NoInformation        Reason = 0
	LifetimeExpired      Reason = 1
	UnidirectionalLink   Reason = 2
	TransmissionCanceled Reason = 3
	DepletedStorage      Reason = 4
	NoKnownRoute         Reason = 6
	BlockUnintelligible  Reason = 8
	HopLimitExceeded     Reason = 9
	TrafficPared         Reason = 10
	BlockUnsupported     Reason = 11
)

// reasons has those of RFC 9171, and then those of RFC 9172 7.1.
var reasons = [...]string{
	"no additional information", "lifetime expired", "forwarded over unidirectional link", "transmission canceled",
	"depleted storage", "destination endpoint ID unavailable", "no known route to destination from here",
	"no timely contact with next node on route", "block unintelligible", "hop limit exceeded", "traffic pared", "block unsupported",
	"missing security operation", "unknown security operation", "unexpected security operation", "failed security operation",
	"conflicting security operation",
}

func (r Reason) String() string {
	if r < Reason(len(reasons)) {
		return reasons[r]
	}
	return fmt.Sprintf("reason %d", uint64(r))
}

// Assertion is a bundle status item. It has a time only if it is both asserted and timed.
type Assertion struct {
	Asserted, Timed bool
	At              Time
}

// StatusReport is the administrative record of RFC 9171 6.1.1.
type StatusReport struct {
	Status  [Events]Assertion
	Reason  Reason
	Subject Subject
}

// Encode returns the payload of the bundle that carries the report.
func (r *StatusReport) Encode() []byte {
	e, s := newEncoder(), &r.Subject
	e.array(2)
	e.uint(statusReportType)
	if s.Fragment {
		e.array(reportItems + 2)
	} else {
		e.array(reportItems)
	}
	e.array(len(r.Status))
	for _, a := range r.Status {
		e.assertion(a)
	}
	e.uint(uint64(r.Reason))
	e.eid(s.Source)
	e.pair(uint64(s.Created), s.Sequence)
	if s.Fragment {
		e.uint(s.Offset)
		e.uint(s.Length)
	}
	return e.out
}

func (e *encoder) assertion(a Assertion) {
	switch {
	case !a.Asserted:
		e.array(1)
		e.octet(cborFalse)
	case !a.Timed:
		e.array(1)
		e.octet(cborTrue)
	default:
		e.array(2)
		e.octet(cborTrue)
		e.uint(uint64(a.At))
	}
}

// ParseStatusReport reads the payload of a bundle that is an administrative record.
// The error is an [ErrOtherRecord] if it starts as one of another type.
func ParseStatusReport(payload rope.Rope) (r StatusReport, _ error) {
	d := decoder{in: payload}
	record := d.open()
	d.require(record == 2 || record == indefinite, errItems)
	if kind := d.uint(); d.err == nil && kind != statusReportType {
		return r, fmt.Errorf("%w: its type is %d", ErrOtherRecord, kind)
	}
	d.statusReport(&r)
	d.close(record, 2)
	if err := d.finish(); err != nil {
		return StatusReport{}, err
	}
	return r, nil
}

func (d *decoder) statusReport(r *StatusReport) {
	count, s := d.open(), &r.Subject
	d.statusInformation(&r.Status)
	r.Reason = Reason(d.uint())
	d.eid(&s.Source)
	timestamp := d.open()
	s.Created, s.Sequence = Time(d.uint()), d.uint()
	d.close(timestamp, 2)
	read := reportItems
	if s.Fragment = d.goesOn(count, read); s.Fragment {
		s.Offset, s.Length, read = d.uint(), d.uint(), read+2
	}
	d.close(count, read)
}

// statusInformation passes over the items that later standards may add.
func (d *decoder) statusInformation(status *[Events]Assertion) {
	count := d.open()
	for i := range status {
		status[i] = d.assertion()
	}
	read := len(status)
	for ; d.goesOn(count, read); read++ {
		d.skipItems(1)
	}
	d.close(count, read)
}

func (d *decoder) assertion() Assertion {
	count, read := d.open(), 1
	a := Assertion{Asserted: d.bool()}
	if d.goesOn(count, read) {
		a.Timed, a.At, read = true, Time(d.uint()), read+1
	}
	if d.close(count, read); !a.Asserted {
		return Assertion{}
	}
	return a
}

// bool also takes 0 and 1, which ION wrote before 4.1.3.
func (d *decoder) bool() bool {
	if d.peek()&cborhead.MajorMask == cboring.UInt {
		n := d.uint()
		d.require(n <= 1, errBool)
		return n == 1
	}
	value := d.accept(cborTrue)
	d.require(value || d.accept(cborFalse), errBool)
	return value
}

// goesOn reports whether an array that opened with a count has more items than were read.
func (d *decoder) goesOn(count, read int) bool {
	return (count > read || count == indefinite && d.peek() != cboring.BreakCode) && d.err == nil
}
