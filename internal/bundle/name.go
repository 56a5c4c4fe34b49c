// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import "github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"

// usualName is the size of a name with ipn IDs of small numbers.
const usualName = 24

// Name is a bundle's destination and identity in a few bytes. It is kept apart from the
// bundle, which can so be named without being read, even after its data is lost. What changes
// least from one bundle to the next comes first. The empty name is that of an unknown bundle.
type Name []byte

// Name returns the bundle's name.
func (b *Bundle) Name() Name {
	s := b.subject()
	return s.Name(b.Destination)
}

// Name returns the name of the subject, if it has that destination.
func (s *Subject) Name(destination EID) Name {
	e := encoder{out: make([]byte, 0, usualName)}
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
	return s.Name(p.Destination)
}

// Read takes a name apart, and reports whether it is one. It allocates nothing for the IDs that its arguments have already.
func (n Name) Read(s *Subject, destination *EID) bool {
	d := decoder{in: rope.Of(n), run: n}
	d.eid(destination)
	d.eid(&s.Source)
	s.Created, s.Sequence, s.Offset, s.Length = Time(d.uint()), d.uint(), 0, 0
	if s.Fragment = d.err == nil && d.offset() < int64(len(n)); s.Fragment {
		s.Offset, s.Length = d.uint(), d.uint()
	}
	return d.finish() == nil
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
	var s Subject
	var destination EID
	if !n.Read(&s, &destination) {
		return nil
	}
	s.Fragment = false
	return s.Name(destination)
}
