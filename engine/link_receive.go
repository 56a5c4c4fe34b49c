// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

var errNotOurs = errors.New("it answers a session of another engine")

// Receive takes segments from a link, and keeps none of their bytes. Whatever
// is wrong with them, they are at worst counted and dropped.
func (c *Core) Receive(now time.Time, train link.Train) {
	c.tick(now)
	for datagram := range train.Segments() {
		c.receiveDatagram(datagram, train.Peer)
	}
}

// receiveDatagram reads each segment (RFC 5326 5), and passes over trailing bytes that make none.
func (c *Core) receiveDatagram(datagram []byte, hint uint64) {
	for first := true; first || len(datagram) > 0; first = false {
		n, err := c.in.Parse(datagram)
		if err != nil {
			if first {
				c.drop(dropMalformed, hint, err)
			}
			return
		}
		if origin := c.in.Session.Originator; !first && origin != c.id && c.configured(origin) == nil {
			return // stray bytes can happen to parse
		}
		c.receiveSegment(&c.in, datagram[:n], hint)
		datagram = datagram[n:]
	}
}

func (c *Core) receiveSegment(s *segment.Segment, encoded []byte, hint uint64) {
	from := s.Session.Originator
	if s.Type.FromReceiver() {
		if from != c.id {
			c.drop(dropInconsistent, hint, errNotOurs)
			return
		}
		from = c.receiverOf(s.Session.Number, hint)
	}
	p := c.configured(from)
	if p == nil {
		c.drop(dropUnknownPeer, from, nil)
		return
	}
	if err := p.auth.Verify(encoded, s); err != nil {
		c.drop(dropAuthentication, from, err)
		return
	}
	p.hear(s, len(encoded))
	switch {
	case s.Type.IsData() && len(s.Header) > 0:
		p.receiveCoded(s, encoded)
	case s.Type.IsData():
		p.receiveData(s)
	case s.Type == segment.Report:
		p.receiveReport(s)
	case s.Type == segment.ReportAck:
		if r := p.receptions[s.Session.Number]; r != nil {
			r.receiveReportAck(s.ReportSerial)
		}
	case s.Type.IsCancel():
		p.receiveCancel(s)
	default:
		p.receiveCancelAck(s)
	}
}

// hear takes in what any valid segment says about the peer and its link.
func (p *peer) hear(s *segment.Segment, size int) {
	now := p.core.now
	if p.away.silent {
		p.away.hear(now.Since(p.lastHeard))
	}
	if s.Type <= segment.ReportAck || !p.OutlastSilence { // probes are no work
		p.noteBusy()
	}
	p.lastHeard, p.largestHeard = now, max(p.largestHeard, size)
	if !s.Type.IsData() {
		p.returning.hear(p, size)
		if p.Coding {
			p.encoder.hear(s, size)
		}
	}
	p.counters.Received.count(s, size)
}

// receiverOf finds the engine that a session of ours went to, which its answers do not name.
func (c *Core) receiverOf(number, hint uint64) uint64 {
	if t := c.transmissions.get(number); t != nil {
		return t.peer.ID
	}
	if peer, ok := c.numbers.owner(number); ok {
		return peer
	}
	if hint == link.UnknownPeer && len(c.peers) == 1 {
		for only := range c.peers {
			return only
		}
	}
	return hint
}

// receiveReport acknowledges any report, but only once its effect is durable:
// the peer will not send it again.
func (p *peer) receiveReport(s *segment.Segment) {
	c := p.core
	t := c.transmissions.get(s.Session.Number)
	if t != nil && !t.plausible(s) {
		c.drop(dropInconsistent, p.ID, errReportScope)
		return
	}
	if p.canReply() {
		c.hold(held{peer: p, control: control{kind: segment.ReportAck, session: s.Session, serial: s.ReportSerial}})
	}
	if t != nil {
		t.receiveReport(s)
	}
}
