// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"slices"
	"sort"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/coding"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Data is sent again in the segments that it first had, since some receivers
// lose a block whose segments overlap in part.

// serialRoom is kept free in each data segment, so that any can come again as a
// checkpoint. It holds a serial number of ours, and one of 64 bits.
const serialRoom = 3 + 10

// stretch is a part of the first transmission that was cut to one segment size.
type stretch struct {
	start uint64
	size  int
}

// noteCut records the size to which the next segment of the first transmission was cut.
func (t *transmission) noteCut(size int) {
	size -= t.peer.codingRoom()
	if n := len(t.stretches); n == 0 || t.stretches[n-1].size != size || t.sent == t.lastCheckpoint {
		t.stretches = append(t.stretches, stretch{t.sent, size})
	}
}

// recut is [transmission.cut] for data that was sent before. It waits for the
// next contact rather than cut a segment short.
func (t *transmission) recut(span ranges.Range, room int, last segment.Type, checkpoint, report uint64) *segment.Segment {
	size := t.peer.dataSize()
	next := sort.Search(len(t.stretches), func(i int) bool { return t.stretches[i].start > span.Start })
	if next < len(t.stretches) && t.stretches[next].start < span.End {
		span.End, last = t.stretches[next].start, segment.Red
	}
	if next > 0 {
		size = min(size, t.stretches[next-1].size+t.peer.codingRoom())
	}
	if s := t.cut(span, size, last, checkpoint, report); s != nil && s.Len() <= room {
		return s
	}
	return nil
}

// cut returns the first segment of a span, in at most size bytes. The segment
// that ends the span has the type last and, if it is a checkpoint, the serial
// numbers. It returns nil if nothing fits, or if it had to cancel the session.
func (t *transmission) cut(span ranges.Range, size int, last segment.Type, checkpoint, report uint64) *segment.Segment {
	plain := segment.Red
	if !last.IsRed() {
		plain = segment.Green
	}
	s := t.peer.dataSegment(plain, t.id)
	s.Service, s.Offset, s.CheckpointSerial, s.ReportSerial = t.service, span.Start, checkpoint, report
	length := min(span.Len(), dataRoom(s, size-serialRoom))
	if length == span.Len() {
		if s.Type = last; length > dataRoom(s, size) { // the serial numbers are longer than was allowed for
			s.Type, length = plain, length-1
		}
	}
	if length == 0 {
		return nil
	}
	var err error
	if s.Data, err = rope.View(t.data, int64(span.Start), int(length), t.peer.core.scratch); err != nil {
		t.cancel(segment.SystemCancelled, err)
		return nil
	}
	return s
}

// dataRoom returns how much data an empty data segment can take within a size.
func dataRoom(s *segment.Segment, size int) uint64 {
	room := uint64(max(0, size-s.Len()))
	return room - uint64(segment.SDNVLen(room)-1)
}

// A header extension for private use (RFC 5326 3.1.4) announces a red part's
// length: lengthMark, which tells it from others' use of the tag, and an SDNV.
const lengthTag, lengthMark = coding.Tag, 'L'

// announce adds the red part's length to a segment, if it fits.
func (t *transmission) announce(s *segment.Segment, room int) {
	length := segment.Extension{Tag: lengthTag, Value: segment.AppendSDNV([]byte{lengthMark}, t.red)}
	extend(s, length, room)
}

// extend puts a header extension on a segment, if it then has at most some size, and reports whether it did.
func extend(s *segment.Segment, x segment.Extension, size int) bool {
	plain := s.Header
	if s.Header = slices.Concat([]segment.Extension{x}, plain); s.Len() <= size && len(s.Header) <= segment.MaxExtensions {
		return true
	}
	s.Header = plain
	return false
}

// announcedLength returns zero if a segment announces none.
func announcedLength(s *segment.Segment) uint64 {
	for _, x := range s.Header {
		if x.Tag == lengthTag && len(x.Value) > 1 && x.Value[0] == lengthMark {
			if length, n, err := segment.ParseSDNV(x.Value[1:]); err == nil && n == len(x.Value)-1 {
				return length
			}
		}
	}
	return 0
}

// fallbacks are the sizes for a path that drops large datagrams without a
// word: what any IPv6 path carries, and then what any IPv4 path does.
var fallbacks = [...]struct{ size, afterLosses int }{{1200, 5}, {512, 12}}

// suspectSize follows the loss of a signal, while the peer answered others.
func (p *peer) suspectSize(size, losses int) {
	for _, f := range fallbacks {
		if smaller := max(f.size, p.smallest); size > smaller && losses >= f.afterLosses && smaller < p.pathSize {
			p.pathSize = smaller
			p.core.log.WithField("peer", p.ID).WithField("segment_size", smaller).
				Warn("A large segment is lost again and again, so segments are made smaller; check the path's MTU")
			return
		}
	}
}

// segmentSize is what the path takes, cut down if a contact is so short that such a segment might never leave.
func (p *peer) segmentSize() int {
	d := &p.outbound
	if d.until == 0 {
		return p.pathSize
	}
	return max(p.smallest, capacity(d.length/2, d.rate, p.pathSize))
}
