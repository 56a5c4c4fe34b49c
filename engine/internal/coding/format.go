// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"encoding/binary"
	"math"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

const (
	// Tag is a header extension for private use (RFC 5326 3.1.4). The first byte of its value says what it holds.
	Tag = 0xD7
	// Service is the client service of parity, from those for private use (RFC 7116 3.1).
	Service = 0x4543

	// MaxSymbols bounds a group's symbols of data, and its symbols of parity.
	MaxSymbols = 8192
	// MaxBytes bounds what they take.
	MaxBytes = 32 << 20
	// Alignment divides the size of a symbol, of which lengthSize bytes give the length of its segment.
	Alignment, lengthSize = 64, 2
)

// The upper four bits of a mark are the version of the format.
const (
	markMember   = 0x11
	markParity   = 0x12
	markFeedback = 0x13
)

// SegmentRoom returns the longest segment that a symbol of some size holds.
func SegmentRoom(symbolSize int) int { return symbolSize - lengthSize }

func symbolSize(segmentLength int) int {
	return (lengthSize + segmentLength + Alignment - 1) / Alignment * Alignment
}

// find returns what follows the mark of an extension, if a segment has one of that size.
func find(s *segment.Segment, mark byte, size int) []byte {
	for _, x := range s.Header {
		if x.Tag == Tag && len(x.Value) == 1+size && x.Value[0] == mark {
			return x.Value[1:]
		}
	}
	return nil
}

// Member is a data segment's place in its group.
type Member struct {
	Group uint32
	Index uint16
}

// Extension encodes the member, in the memory of b if there is room.
func (m Member) Extension(b []byte) segment.Extension {
	b = binary.BigEndian.AppendUint32(append(b[:0], markMember), m.Group)
	return segment.Extension{Tag: Tag, Value: binary.BigEndian.AppendUint16(b, m.Index)}
}

// MemberOf reads a data segment's place, if it has one.
func MemberOf(s *segment.Segment) (Member, bool) {
	b := find(s, markMember, 6)
	if b == nil {
		return Member{}, false
	}
	return Member{binary.BigEndian.Uint32(b), binary.BigEndian.Uint16(b[4:])}, true
}

// Shape is how many symbols of each kind a group has.
type Shape struct{ Data, Parity int }

// Extension encodes the shape, for a parity segment.
func (sh Shape) Extension() segment.Extension {
	b := binary.BigEndian.AppendUint16([]byte{markParity}, uint16(sh.Data))
	return segment.Extension{Tag: Tag, Value: binary.BigEndian.AppendUint16(b, uint16(sh.Parity))}
}

// ShapeOf reads the shape of a parity segment's group. It returns false for any other segment.
func ShapeOf(s *segment.Segment) (Shape, bool) {
	b := find(s, markParity, 4)
	if b == nil || s.Service != Service || s.Type.IsRed() {
		return Shape{}, false
	}
	return Shape{int(binary.BigEndian.Uint16(b)), int(binary.BigEndian.Uint16(b[2:]))}, true
}

// maxParity keeps the work of decoding a group in proportion to what has arrived of it.
func maxParity(data int) int { return 8*data + 32 }

func (sh Shape) valid(size int) bool {
	return min(sh.Data, sh.Parity) > 0 && max(sh.Data, sh.Parity) <= MaxSymbols && sh.Parity <= maxParity(sh.Data) &&
		size%Alignment == 0 && (sh.Data+sh.Parity)*size <= MaxBytes
}

// Extension encodes the channel, for a report.
func (c Channel) Extension() segment.Extension {
	b := []byte{markFeedback}
	for _, v := range [...]float64{c.Symbols, math.Ceil(c.Loss * math.MaxUint16), c.Burst * 16} {
		b = binary.BigEndian.AppendUint16(b, uint16(min(v, math.MaxUint16)))
	}
	return segment.Extension{Tag: Tag, Value: b}
}

// ChannelOf reads what a report says of the channel, if it says anything.
func ChannelOf(s *segment.Segment) (Channel, bool) {
	b := find(s, markFeedback, 6)
	if b == nil {
		return Channel{}, false
	}
	field := func(i int) float64 { return float64(binary.BigEndian.Uint16(b[2*i:])) }
	return Channel{Symbols: field(0), Loss: field(1) / math.MaxUint16, Burst: field(2) / 16}, true
}
