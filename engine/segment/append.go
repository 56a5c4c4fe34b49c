// SPDX-License-Identifier: GPL-3.0-or-later

package segment

// Len returns the size of the encoded segment.
func (s *Segment) Len() int {
	n := 2 + SDNVLen(s.Session.Originator) + SDNVLen(s.Session.Number) +
		extensionsLen(s.Header) + extensionsLen(s.Trailer)
	switch {
	case s.Type.IsData():
		n += SDNVLen(s.Service) + SDNVLen(s.Offset) + SDNVLen(uint64(len(s.Data))) + len(s.Data)
		if s.Type.IsCheckpoint() {
			n += SDNVLen(s.CheckpointSerial) + SDNVLen(s.ReportSerial)
		}
	case s.Type == Report:
		n += SDNVLen(s.ReportSerial) + SDNVLen(s.CheckpointSerial) +
			SDNVLen(s.Upper) + SDNVLen(s.Lower) + SDNVLen(uint64(len(s.Claims)))
		for _, c := range s.Claims {
			n += c.Len()
		}
	case s.Type == ReportAck:
		n += SDNVLen(s.ReportSerial)
	case s.Type.IsCancel():
		n++
	}
	return n
}

// Append appends the encoded segment to b. It panics if the header or the
// trailer has more than [MaxExtensions] extensions, and checks nothing else.
func (s *Segment) Append(b []byte) []byte {
	if len(s.Header) > MaxExtensions || len(s.Trailer) > MaxExtensions {
		panic("segment: too many extensions")
	}
	b = append(b, byte(s.Type))
	b = AppendSDNV(b, s.Session.Originator)
	b = AppendSDNV(b, s.Session.Number)
	b = append(b, byte(len(s.Header)<<4|len(s.Trailer)))
	b = appendExtensions(b, s.Header)
	switch {
	case s.Type.IsData():
		b = s.appendData(b)
	case s.Type == Report:
		b = s.appendReport(b)
	case s.Type == ReportAck:
		b = AppendSDNV(b, s.ReportSerial)
	case s.Type.IsCancel():
		b = append(b, byte(s.Reason))
	}
	return appendExtensions(b, s.Trailer)
}

func (s *Segment) appendData(b []byte) []byte {
	b = AppendSDNV(b, s.Service)
	b = AppendSDNV(b, s.Offset)
	b = AppendSDNV(b, uint64(len(s.Data)))
	if s.Type.IsCheckpoint() {
		b = AppendSDNV(b, s.CheckpointSerial)
		b = AppendSDNV(b, s.ReportSerial)
	}
	return append(b, s.Data...)
}

func (s *Segment) appendReport(b []byte) []byte {
	b = AppendSDNV(b, s.ReportSerial)
	b = AppendSDNV(b, s.CheckpointSerial)
	b = AppendSDNV(b, s.Upper)
	b = AppendSDNV(b, s.Lower)
	b = AppendSDNV(b, uint64(len(s.Claims)))
	for _, c := range s.Claims {
		b = AppendSDNV(AppendSDNV(b, c.Offset), c.Length)
	}
	return b
}

func extensionsLen(extensions []Extension) (n int) {
	for _, e := range extensions {
		n += 1 + SDNVLen(uint64(len(e.Value))) + len(e.Value)
	}
	return n
}

func appendExtensions(b []byte, extensions []Extension) []byte {
	for _, e := range extensions {
		b = append(AppendSDNV(append(b, e.Tag), uint64(len(e.Value))), e.Value...)
	}
	return b
}
