// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"encoding/binary"
	"strconv"
	"strings"
)

// AppendWholeID appends the identity that a bundle shares with all its fragments.
// Identities sort by source, creation time and sequence number, and none is a
// prefix of another. Those of anonymous bundles are not unique (RFC 9171 4.2.3).
func (p *Primary) AppendWholeID(id []byte) []byte {
	switch source := &p.Source; {
	case source.form == ipnForm:
		id = binary.BigEndian.AppendUint64(append(id, SchemeIPN), source.node)
		id = binary.BigEndian.AppendUint64(id, source.service)
	case source.form == dtnForm && strings.IndexByte(source.ssp, 0) < 0:
		id = append(append(id, SchemeDTN), source.ssp...)
		id = append(id, 0)
	default:
		id = append(id, source.AppendCBOR(nil)...)
	}
	id = binary.BigEndian.AppendUint64(id, uint64(p.Created))
	return binary.BigEndian.AppendUint64(id, p.Sequence)
}

// AppendID appends the bundle's identity (RFC 9171 4.3.1): that of AppendWholeID
// and then, for a fragment, its offset and payload length.
func (b *Bundle) AppendID(id []byte) []byte {
	id = b.AppendWholeID(id)
	if !b.IsFragment() {
		return id
	}
	id = binary.BigEndian.AppendUint64(id, b.FragmentOffset)
	return binary.BigEndian.AppendUint64(id, uint64(b.payload().dataLength()))
}

// ID returns the identity for people: source-time-sequence, and -offset-length for a fragment.
func (b *Bundle) ID() string {
	s := b.subject()
	return s.ID()
}

func (b *Bundle) subject() Subject {
	s := Subject{Source: b.Source, Created: b.Created, Sequence: b.Sequence}
	if b.IsFragment() {
		s.Fragment, s.Offset, s.Length = true, b.FragmentOffset, uint64(b.payload().dataLength())
	}
	return s
}

// ID returns what [Bundle.ID] does for the subject.
func (s *Subject) ID() string {
	id := s.Source.appendURI(make([]byte, 0, 80))
	id = strconv.AppendUint(append(id, '-'), uint64(s.Created), 10)
	id = strconv.AppendUint(append(id, '-'), s.Sequence, 10)
	if s.Fragment {
		id = strconv.AppendUint(append(id, '-'), s.Offset, 10)
		id = strconv.AppendUint(append(id, '-'), s.Length, 10)
	}
	return string(id)
}
