// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
)

// urgentPatience is the link time that other segments may take ahead of urgent data. Beyond it, the two take equal shares.
const urgentPatience = 100 * time.Millisecond

// queues are what waits to be sent to a peer, most pressing first.
type queues struct {
	control       deque.Deque[control]
	retries       deque.Deque[*repair] // checkpoints whose answers did not come
	urgentRepairs deque.Deque[*repair]
	repairs       deque.Deque[*repair]
	urgent        deque.Deque[*transmission]
	bulk          deque.Deque[*transmission]
	copies        deque.Deque[*repeater]

	sweepAt    int           // the length of control at which it is next rid of needless segments
	urgentOwed time.Duration // the link time that went ahead of urgent data, less its own
	bulkAt     instant       // when the first of bulk last had a turn
}

// sender is something that waits to be sent.
type sender interface {
	// send emits one segment of at most room bytes, or makes other progress,
	// and returns false if it needs more room.
	send(room int) bool
}

// next returns the most pressing thing to send, and the most pressing that is urgent.
func (p *peer) next() (next, urgent sender) {
	held := p.away.holdsData()
	if !held && p.urgentRepairs.Len()+p.urgent.Len() > 0 {
		if urgent = firstRepair(&p.urgentRepairs); urgent == nil {
			urgent = firstUnsent(&p.urgent)
		}
	}
	switch {
	case urgent == nil:
		p.urgentOwed = 0
	case p.urgentOwed > urgentPatience:
		return urgent, urgent
	}
	if p.control.Len() > 0 {
		return (*controlQueue)(p), urgent
	}
	if e := p.encoder; e != nil {
		if next = firstNeeded(&e.parity); next != nil {
			return next, urgent
		}
	}
	if next = firstNeeded(&p.retries); next != nil || held {
		return next, urgent
	}
	return p.nextData(urgent), urgent
}

func (p *peer) nextData(urgent sender) (next sender) {
	if _, isRepair := urgent.(*repair); !isRepair {
		next = firstRepair(&p.repairs)
	}
	if next == nil {
		next = urgent
	}
	if bulk := firstUnsent(&p.bulk); bulk != nil && (next == nil || p.neglects(bulk.(*transmission))) {
		p.bulkAt = p.core.now
		return bulk
	}
	if next == nil && p.urgent.Len()+p.bulk.Len()+p.repairs.Len() == 0 {
		return firstNeeded(&p.copies)
	}
	return next
}

// neglects reports that a block which was overtaken needs a segment sent, or its receiver would take it for dead.
func (p *peer) neglects(t *transmission) bool {
	return t.sent > 0 && p.core.now.Since(p.bulkAt) >= p.idleTimeout()/asksPerTimeout
}

// chargeUrgent accounts for bytes that were sent while urgent data waited.
func (p *peer) chargeUrgent(bytes int, wasUrgent bool) {
	if takes := duration(bytes, p.outbound.rate); wasUrgent {
		p.urgentOwed = max(0, p.urgentOwed) - takes
	} else {
		p.urgentOwed += takes
	}
}

// firstNeeded discards what is no longer needed from the front of a queue, and returns what follows, or nil.
func firstNeeded[T interface {
	sender
	needed() bool
}](queue *deque.Deque[T]) sender {
	for ; queue.Len() > 0; queue.Pop() {
		if first := *queue.At(0); first.needed() {
			return first
		}
	}
	return nil
}

// firstRepair returns the first repair that is needed, or nil if there is none or it waits for the window.
func firstRepair(queue *deque.Deque[*repair]) sender {
	if r := firstNeeded(queue); r != nil && !r.(*repair).waitsForWindow() {
		return r
	}
	return nil
}

// firstUnsent returns the first block that has data to send, or nil if there is none or it waits for the window.
func firstUnsent(queue *deque.Deque[*transmission]) sender {
	for ; queue.Len() > 0; queue.Pop().inQueue = false {
		if t := *queue.At(0); t.unsent() > 0 {
			if t.waitsForWindow() {
				break
			}
			return t
		}
	}
	return nil
}

// discardClosed keeps closed sessions from piling up in the queues of a link that stays down.
func (p *peer) discardClosed() {
	if p.urgent.Len()+p.bulk.Len() > 2*p.transmissions+64 {
		isOpen := func(t *transmission) bool { return !t.closed }
		p.urgent.Filter(isOpen)
		p.bulk.Filter(isOpen)
	}
}
