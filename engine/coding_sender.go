// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/coding"
	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
)

const (
	defaultCodingLoss = 0.1
	// A group lasts for a round trip, since a repair would be as quick as a longer
	// one, but at least minGroupTime and minGroupSymbols. Green data has no repair.
	minGroupTime, minGroupSymbols, greenGroupTime = time.Second, 64, time.Minute
	// A group ends when no data has followed for a small part of the round trip, within these bounds.
	minFlushTime, maxFlushTime = 5 * time.Millisecond, 2 * time.Second

	// A peer lacks coding if it refuses parity, or sends mutedReports short ones with no word of it. It is tried again after lackingFor.
	mutedReports, shortReport, lackingFor = 64, 64, time.Hour

	// The most that a parity segment and a data segment need for coding, beside the extensions that all segments have.
	parityHeader, memberHeader = 34, 9
	recentGroups               = 256
)

// encoder adds parity to the data for a peer ([Peer.Coding]). Its timer runs while a group is open.
type encoder struct {
	timer
	coding.Encoder
	peer   *peer
	header []segment.Extension // of a data segment, which ends with its place in the group

	group          uint32
	green          bool
	endsAt, lastAt instant
	signals        []*signal // their timers start when the group's parity has left
	parity         deque.Deque[*parity]

	channel      coding.Channel
	recent       []uint32
	muted        int
	codedSince   instant // with no uncoded data in between, or zero
	lackingUntil instant
}

// parity is that of a group, as a session of green data.
type parity struct {
	peer    *peer
	id      SessionID
	header  []segment.Extension
	symbols [][]byte
	next    int
	signals []*signal
}

// SetBacklog says how much data for a peer has yet to be given to the core. Parity is scarcer while much waits.
func (c *Core) SetBacklog(peer uint64, bytes int64) {
	if p := c.peers[peer]; p != nil {
		p.backlog = bytes
	}
}

// configureCoding keeps an encoder whose peer no longer codes, since its last parity may be unsent.
func (p *peer) configureCoding() {
	if p.Coding && p.encoder == nil {
		coding.Prepare()
		p.encoder = &encoder{peer: p}
		p.encoder.Owner = p.encoder
	}
	if e := p.encoder; e != nil {
		e.header = append(slices.Clone(p.header), coding.Member{}.Extension(nil))
		e.muted, e.lackingUntil = 0, 0
	}
}

// symbolSize returns the largest that a parity segment has room for, or zero if data is not to be coded now.
func (p *peer) symbolSize() int {
	if !p.Coding || p.away.probing() || p.core.now < p.encoder.lackingUntil {
		return 0
	}
	return p.symbolIn(p.segmentSize())
}

// symbolIn returns zero if the data segments that such a symbol holds would be too small.
func (s *settings) symbolIn(segmentSize int) int {
	size := (segmentSize - parityHeader - (s.smallest - MinSegmentSize)) / coding.Alignment * coding.Alignment
	if coding.SegmentRoom(size) < s.smallest+memberHeader {
		return 0
	}
	return size
}

// dataSize returns the size of a data segment.
func (p *peer) dataSize() int {
	if size := p.symbolSize(); size > 0 {
		return coding.SegmentRoom(size)
	}
	return p.segmentSize()
}

// codingRoom returns what coding takes of a data segment now.
func (p *peer) codingRoom() int {
	if p.symbolSize() > 0 {
		return memberHeader
	}
	return 0
}

func (p *peer) dataSegment(t segment.Type, id SessionID) *segment.Segment {
	s := p.segment(t, id)
	if p.symbolSize() > 0 {
		s.Header = p.encoder.header
	}
	return s
}

// emitData is [peer.emit] for a segment from [peer.dataSegment].
func (p *peer) emitData(s *segment.Segment, expects *signal) {
	size := p.symbolSize()
	e := p.encoder
	if size == 0 {
		if p.emit(s, expects); e != nil {
			e.codedSince = 0
		}
		return
	}
	e.codedSince = cmp.Or(e.codedSince, p.core.now)
	if e.Len() > 0 && e.Size() != size {
		e.end()
	}
	if e.Len() == 0 {
		e.begin(size, !s.Type.IsRed())
	}
	place := &e.header[len(e.header)-1]
	*place = coding.Member{Group: e.group, Index: uint16(e.Len())}.Extension(place.Value)
	encoded, leaves := p.put(s)
	if expects.depart(len(encoded), leaves) {
		expects.detain()
		e.signals = append(e.signals, expects)
	}
	e.add(encoded, leaves)
}

func (e *encoder) begin(size int, green bool) {
	p := e.peer
	e.Begin(size)
	e.group, e.green = uint32(p.sessionNumber()), green
	e.recent = append(e.recent[max(0, len(e.recent)+1-recentGroups):], e.group)
	lasts := max(p.roundTrip(), minGroupTime, minGroupSymbols*duration(size, p.outbound.rate))
	if green {
		lasts = max(lasts, greenGroupTime)
	}
	e.endsAt = p.core.now.Add(lasts)
}

func (e *encoder) add(encoded []byte, leaves instant) {
	p := e.peer
	e.Add(encoded)
	e.lastAt = leaves
	// A window opens only with reports, and those may wait for the parity.
	window := p.windowSize()
	if due := e.due(); e.Full() || due <= leaves || window > 0 && !e.green && int64(e.Len()*e.Size()) >= window/3 {
		e.end()
	} else if !e.Running() || due < e.At {
		p.core.timers.Start(&e.timer, due)
	}
}

func (p *peer) flushTime() time.Duration {
	return min(max(p.roundTrip()/128, minFlushTime), maxFlushTime)
}

// due returns when the open group ends, unless more data comes. Its parity must fit in the contact.
func (e *encoder) due() instant {
	p := e.peer
	flush := p.flushTime()
	if e.green {
		flush = maxFlushTime / 2
	}
	due := min(e.endsAt, e.lastAt.Add(flush))
	if until := p.outbound.until; until != 0 {
		// The first bound is far too high, and only saves working out the second.
		if each := duration(p.pathSize, p.outbound.rate); until.Since(due) < time.Duration(4*e.Len()+32)*each {
			due = timing.Earlier(due, max(1, until.Add(-time.Duration(e.parityCount()+1)*each)))
		}
	}
	return due
}

func (e *encoder) expire() {
	if due := e.due(); due > e.peer.core.now {
		e.peer.core.timers.Start(&e.timer, due)
		return
	}
	e.end()
	e.Rest()
	e.peer.wake()
}

// parityCount is generous if the link would be idle before a repair could come.
func (e *encoder) parityCount() int {
	p := e.peer
	waiting := 8 * float64(p.unsent+p.backlog) / float64(p.outbound.rate)
	generous := e.green || waiting <= p.roundTrip().Seconds()
	return e.channel.Parity(e.Len(), cmp.Or(p.CodingLoss, defaultCodingLoss), generous)
}

func (e *encoder) end() {
	p := e.peer
	p.core.timers.Stop(&e.timer)
	shape, symbols, err := e.End(e.parityCount())
	run := &parity{
		peer: p, id: SessionID{Originator: p.core.id, Number: uint64(e.group)},
		header: append(slices.Clone(p.header), shape.Extension()), symbols: symbols, signals: e.signals,
	}
	if e.signals = nil; err != nil {
		p.core.drop(dropCoding, p.ID, err)
		run.finish(p.core.now)
		return
	}
	p.counters.Coding.Groups++
	e.parity.Push(run)
}

func (r *parity) needed() bool { return r.next < len(r.symbols) }

func (r *parity) send(room int) bool {
	p, symbol := r.peer, r.symbols[r.next]
	s := p.segment(segment.Green, r.id)
	s.Header, s.Service, s.Offset, s.Data = r.header, coding.Service, uint64(r.next*len(symbol)), symbol
	if r.next == len(r.symbols)-1 {
		s.Type = segment.GreenEndOfBlock
	}
	switch size := s.Len(); {
	case size > p.segmentSize() || p.core.now < p.encoder.lackingUntil:
		r.finish(p.core.now)
	case size > room:
		return false
	default:
		_, leaves := p.put(s)
		p.counters.Coding.ParitySegments++
		p.counters.Coding.ParityBytes += uint64(size)
		if r.next++; !r.needed() {
			r.finish(leaves)
		}
	}
	return true
}

// finish starts the timers of the group's checkpoints, whose reports may have waited for its parity.
func (r *parity) finish(leaves instant) {
	r.symbols = nil
	for _, s := range r.signals {
		if s.state == radiating {
			s.release(leaves.Add(2 * r.peer.flushTime()))
		}
	}
}

// hear learns from a report or a cancel what the peer makes of the coding.
func (e *encoder) hear(s *segment.Segment, size int) {
	p := e.peer
	channel, told := coding.ChannelOf(s)
	switch {
	case told:
		e.channel, e.muted, e.lackingUntil = channel, 0, 0
	case p.symbolSize() == 0:
	case s.Type == segment.CancelByReceiver && s.Session.Number == uint64(uint32(s.Session.Number)) && slices.Contains(e.recent, uint32(s.Session.Number)):
		e.lack("it refuses parity")
	case e.codedSince == 0 || p.core.now.Since(e.codedSince) < p.roundTrip():
	case s.Type == segment.Report && size < shortReport+p.smallest-MinSegmentSize:
		if e.muted++; e.muted >= mutedReports {
			e.lack("its reports show no sign of decoding")
		}
	}
}

func (e *encoder) lack(why string) {
	p := e.peer
	e.muted, e.lackingUntil = 0, p.core.now.Add(lackingFor)
	p.core.log.WithField("peer", p.ID).WithField("reason", why).
		Warn("The peer lacks erasure coding, which only dtnd-ltp has; data goes without parity, so turn coding off for it")
}
