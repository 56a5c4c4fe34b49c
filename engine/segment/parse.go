// SPDX-License-Identifier: GPL-3.0-or-later

package segment

import "errors"

var (
	errVersion    = errors.New("version is not 0")
	errType       = errors.New("undefined segment type")
	errEmptyData  = errors.New("data segment without data")
	errOffset     = errors.New("data ends beyond offset 2^64")
	errZeroSerial = errors.New("serial number is zero")
	errScope      = errors.New("report's lower bound is not below its upper bound")
	errClaim      = errors.New("claim is empty, out of order or outside the report's scope")
)

// Parse reads the segment at the start of b into s and returns its size;
// whatever follows is left alone. Data and extension values point into b, and
// the slices of s are reused.
func (s *Segment) Parse(b []byte) (int, error) {
	*s = Segment{Header: s.Header[:0], Trailer: s.Trailer[:0], Claims: s.Claims[:0]}
	p := parser{rest: b}
	control := p.octet()
	s.Type = Type(control & 0x0f)
	p.require(control>>4 == 0, errVersion)
	p.require(s.Type.defined(), errType)
	s.Session = SessionID{Originator: p.sdnv(), Number: p.sdnv()}
	counts := p.octet()
	s.Header = p.extensions(s.Header, counts>>4)
	switch {
	case s.Type.IsData():
		p.data(s)
	case s.Type == Report:
		p.report(s)
	case s.Type == ReportAck:
		s.ReportSerial = p.serial()
	case s.Type.IsCancel():
		s.Reason = Reason(p.octet())
	}
	s.Trailer = p.extensions(s.Trailer, counts&0x0f)
	if p.err != nil {
		return 0, p.err
	}
	return len(b) - len(p.rest), nil
}

// parser keeps its first error and yields zeros after it.
type parser struct {
	rest []byte
	err  error
}

func (p *parser) require(ok bool, err error) {
	if !ok && p.err == nil {
		p.err, p.rest = err, nil
	}
}

func (p *parser) bytes(n uint64) []byte {
	if n > uint64(len(p.rest)) {
		p.require(false, errTruncated)
		return nil
	}
	b := p.rest[:n:n]
	p.rest = p.rest[n:]
	return b
}

func (p *parser) octet() byte {
	if b := p.bytes(1); b != nil {
		return b[0]
	}
	return 0
}

func (p *parser) sdnv() uint64 {
	v, n, err := ParseSDNV(p.rest)
	p.rest = p.rest[n:]
	p.require(err == nil, err)
	return v
}

func (p *parser) serial() uint64 {
	v := p.sdnv()
	p.require(v != 0, errZeroSerial)
	return v
}

func (p *parser) extensions(into []Extension, count byte) []Extension {
	for range count {
		into = append(into, Extension{Tag: p.octet(), Value: p.bytes(p.sdnv())})
	}
	return into
}

func (p *parser) data(s *Segment) {
	s.Service = p.sdnv()
	s.Offset = p.sdnv()
	length := p.sdnv()
	if s.Type.IsCheckpoint() {
		s.CheckpointSerial = p.serial()
		s.ReportSerial = p.sdnv()
	}
	s.Data = p.bytes(length)
	p.require(length > 0, errEmptyData)
	p.require(s.End() >= s.Offset, errOffset)
}

// report tolerates claims that abut, which RFC 5326 3.2.2 forbids a sender: their meaning is clear.
func (p *parser) report(s *Segment) {
	s.ReportSerial = p.serial()
	s.CheckpointSerial = p.sdnv()
	s.Upper = p.sdnv()
	s.Lower = p.sdnv()
	count := p.sdnv()
	p.require(s.Lower < s.Upper, errScope)
	scope, end := s.Upper-s.Lower, uint64(0)
	for ; count > 0 && p.err == nil; count-- {
		c := Claim{Offset: p.sdnv(), Length: p.sdnv()}
		p.require(c.Length > 0 && c.Offset >= end && c.Offset <= scope && c.Length <= scope-c.Offset, errClaim)
		s.Claims = append(s.Claims, c)
		end = c.Offset + c.Length
	}
}
