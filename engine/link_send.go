// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

const (
	// batchSize is about the most bytes that one poll yields.
	batchSize = 256 << 10
	// turnSize is about what one peer sends before the next has its turn.
	turnSize = 128 << 10
	// supervisedBatchSize keeps control segments from waiting behind much data at a slow station.
	supervisedBatchSize = 8 << 10
)

// port schedules the peers that share a link.
type port struct {
	ready      deque.Deque[*peer] // may have something to send
	signalling deque.Deque[*peer] // may have control segments to send

	supervised        bool
	transmit, receive bool   // the carrier
	sent              uint64 // segments, ever
	radiating         deque.Deque[departure]

	limit  int // the size of the batch in hand
	buffer []byte
	trains []link.Train
}

// departure is a signal whose timer starts once a supervised link has radiated count segments.
type departure struct {
	count  uint64
	signal *signal
}

func (c *Core) port(l link.Link) *port {
	if c.ports[l] == nil {
		_, supervised := l.(link.Supervised)
		c.ports[l] = &port{supervised: supervised, transmit: !supervised, receive: !supervised}
	}
	return c.ports[l]
}

// forget lets go of a peer that moves to another link.
func (o *port) forget(p *peer) {
	isOther := func(other *peer) bool { return other != p }
	o.ready.Filter(isOther)
	o.signalling.Filter(isOther)
	p.listed, p.listedForControl = false, false
	o.buffer, o.trains = nil, nil // the link may never be polled again
	o.radiating.Filter(func(d departure) bool {
		if d.signal.peer == p && d.signal.state == radiating {
			d.signal.start(p.core.now)
		}
		return d.signal.peer != p
	})
}

// wake has the peer looked at by the next poll.
func (p *peer) wake() {
	if !p.outbound.up || p.pacer.Running() {
		return
	}
	if !p.listed {
		p.listed = true
		p.port.ready.Push(p)
	}
	if !p.listedForControl && p.control.Len() > 0 {
		p.listedForControl = true
		p.port.signalling.Push(p)
	}
}

// expire runs when the pacer's pause ends.
func (p *peer) expire() { p.wake() }

// Ready reports whether [Core.Poll] may have something for a link.
func (c *Core) Ready(l link.Link) bool { return c.port(l).ready.Len() > 0 }

// Poll returns the segments to send now to the peers whose [Peer.Link] is l,
// which may be nil. They count as sent, and stay valid until the link's next poll.
func (c *Core) Poll(now time.Time, l link.Link) []link.Train {
	c.tick(now)
	o := c.port(l)
	o.buffer, o.trains = o.buffer[:0], o.trains[:0]
	if o.limit = batchSize; o.supervised {
		o.limit = supervisedBatchSize
	}
	// Control segments go first, but leave room so that a flood of them starves nobody.
	for o.signalling.Len() > 0 && len(o.buffer) < o.limit/2 {
		p := o.signalling.Pop()
		p.listedForControl = false
		p.serve(min(o.limit/2, len(o.buffer)+o.limit/8), true)
	}
	for o.ready.Len() > 0 && len(o.buffer) < o.limit {
		p := o.ready.Pop()
		p.listed = false
		p.serve(min(o.limit, len(o.buffer)+turnSize), false)
	}
	return o.trains
}

// Radiated passes on how many segments a [link.Supervised] has accounted for, and starts their timers.
func (c *Core) Radiated(now time.Time, l link.Link, count uint64) {
	c.tick(now)
	for o := c.port(l); o.radiating.Len() > 0 && o.radiating.At(0).count <= count; {
		if s := o.radiating.Pop().signal; s.state == radiating {
			if s.firstAt >= s.sentAt { // this is its first transmission
				s.firstAt = c.now
			}
			s.start(c.now)
		}
	}
}

// serve sends the peer's segments until the port's buffer reaches a size.
func (p *peer) serve(until int, controlOnly bool) {
	if !p.outbound.up || p.pacer.Running() {
		return
	}
	o, size := p.port, p.segmentSize()
	for len(o.buffer) < min(until, o.limit) {
		if controlOnly && p.control.Len() == 0 {
			return
		}
		next, urgent := p.next()
		if next == nil {
			p.pacer.busy = false
			p.finder.rest()
			return
		}
		before := len(o.buffer)
		room, ok := p.pacer.admit(p.core, &p.outbound, size, p.signingTime)
		if !ok {
			p.counters.Events.Pauses++
		}
		if !ok || !next.send(room) {
			return
		}
		if urgent != nil && len(o.buffer) > before {
			p.chargeUrgent(len(o.buffer)-before, next == urgent)
		}
		if p.signingTime > 0 {
			o.limit = 0 // the time has moved on, and the contact may be over
		}
	}
	p.wake()
}

// emit puts a segment in the batch. If it is a signal that waited to be sent, its timer starts when it has left.
func (p *peer) emit(s *segment.Segment, expects *signal) {
	if encoded, leaves := p.put(s); expects.depart(len(encoded), leaves) {
		expects.release(leaves)
	}
}

// put returns the segment as it is in the batch, and when its last bit leaves.
func (p *peer) put(s *segment.Segment) (encoded []byte, leaves instant) {
	c, o := p.core, p.port
	if o.buffer == nil {
		o.buffer = make([]byte, 0, batchSize+MaxSegmentSize) // never outgrown, since trains point into it
	}
	start := len(o.buffer)
	o.buffer = s.Append(o.buffer)
	encoded = o.buffer[start:]
	if err := p.auth.Sign(encoded); err != nil {
		o.buffer = o.buffer[:start] // as if lost on the link
		c.drop(dropSigning, p.ID, err)
	} else {
		o.board(p.ID, len(encoded))
		p.counters.Sent.count(s, len(encoded))
	}
	return encoded, p.pacer.charge(c.now, len(encoded), p.outbound.rate)
}

// board adds the buffer's last segment to the last train if it fits there, or else to a new one.
func (o *port) board(peer uint64, size int) {
	o.sent++
	if n := len(o.trains); n > 0 {
		if t := &o.trains[n-1]; t.Peer == peer && size <= t.SegmentSize && len(t.Bytes)%t.SegmentSize == 0 {
			t.Bytes = t.Bytes[:len(t.Bytes)+size]
			return
		}
	}
	o.trains = append(o.trains, link.Train{Peer: peer, Bytes: o.buffer[len(o.buffer)-size:], SegmentSize: size})
}
