// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// usualName is the size of a name with ipn IDs of small numbers.
const usualName = 24

// Name is a bundle's destination and identity in a few bytes, after its [Request] if it makes one. It is kept
// apart from the bundle, which can so be named and reported on without being read, even after its data is lost.
// What changes least from one bundle to the next comes first. The empty name is that of an unknown bundle.
type Name []byte

// Request is what a bundle asks of status reports. Its flags are zero if it asks for none.
type Request struct {
	Flags    Flags
	ReportTo EID
	Lifetime Millis
}

// Request returns what the bundle asks of status reports.
func (p *Primary) Request() Request {
	return Request{Flags: p.ReportFlags(), ReportTo: p.ReportTo, Lifetime: p.Lifetime}
}

// Name returns the bundle's name.
func (b *Bundle) Name() Name {
	s := b.subject()
	return s.Name(b.Request(), b.Destination)
}

// Name returns the name of the subject, if it has that request and destination.
func (s *Subject) Name(r Request, destination EID) Name {
	e := encoder{out: make([]byte, 0, usualName)}
	if r.Flags != 0 {
		e.uint(uint64(r.Flags))
		e.uint(uint64(r.Lifetime))
		e.eid(r.ReportTo)
	}
	e.eid(destination)
	e.eid(s.Source)
	e.uint(uint64(s.Created))
	if e.uint(s.Sequence); s.Fragment {
		e.uint(s.Offset)
		e.uint(s.Length)
	}
	return e.out
}

// ReadName returns the name of a bundle of which [ReadSubject] can read enough, or else the empty one.
func ReadName(data rope.Rope) Name {
	p, s, err := ReadSubject(data)
	if err != nil {
		return nil
	}
	return s.Name(p.Request(), p.Destination)
}

// SequenceMark returns bytes that are in the name of every bundle with a sequence number.
func SequenceMark(sequence uint64) []byte {
	var e encoder
	e.uint(sequence)
	return e.out
}

// requests tells the number that starts a request from the array that starts an endpoint ID.
func (n Name) requests() bool { return len(n) > 0 && n[0] < cboring.Array }

// Read takes a name apart, and reports whether it is one. It allocates nothing for the IDs that its arguments have already.
func (n Name) Read(s *Subject, destination *EID) bool {
	var r Request
	return n.read(&r, s, destination)
}

func (n Name) read(r *Request, s *Subject, destination *EID) bool {
	d := decoder{in: rope.Of(n), run: n}
	if n.requests() {
		r.Flags, r.Lifetime = Flags(d.uint()), Millis(d.uint())
		d.eid(&r.ReportTo)
	}
	d.eid(destination)
	d.eid(&s.Source)
	s.Created, s.Sequence, s.Offset, s.Length = Time(d.uint()), d.uint(), 0, 0
	if s.Fragment = d.err == nil && d.offset() < int64(len(n)); s.Fragment {
		s.Offset, s.Length = d.uint(), d.uint()
	}
	return d.finish() == nil
}

// Request returns what the bundle asks of status reports and, if that is anything, their subject.
func (n Name) Request() (r Request, s Subject) {
	if n.requests() && !n.read(&r, &s, new(EID)) {
		r.Flags = 0
	}
	return r, s
}

// ID returns what [Bundle.ID] does, or nothing for the empty name.
func (n Name) ID() string {
	var s Subject
	if !n.Read(&s, new(EID)) {
		return ""
	}
	return s.ID()
}

// Whole returns the name of the bundle that a fragment is part of.
func (n Name) Whole() Name {
	var r Request
	var s Subject
	var destination EID
	if !n.read(&r, &s, &destination) {
		return nil
	}
	s.Fragment = false
	return s.Name(r, destination)
}
