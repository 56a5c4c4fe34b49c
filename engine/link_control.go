// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import "github.com/dtnd-ltp/dtnd-ltp/engine/segment"

// maxAcknowledgements bounds the queued segments that belong to no session of ours.
const maxAcknowledgements = 1 << 18

// control is a queued control segment: a report, a cancel, or a reply that keeps no state.
type control struct {
	report *report
	cancel *cancellation

	kind    segment.Type
	reason  segment.Reason
	session SessionID
	serial  uint64
}

func (p *peer) queue(item control) {
	if p.control.Len() >= p.sweepAt { // a link that stays down must not collect the segments of closed sessions
		p.control.Filter(control.needed)
		p.sweepAt = 2*p.control.Len() + 1024
	}
	p.control.Push(item)
	p.wake()
}

func (c control) needed() bool {
	return (c.report == nil || !c.report.replaced) && (c.cancel == nil || c.cancel.state != finished)
}

// canReply reports whether one more stateless reply may be queued.
func (p *peer) canReply() bool {
	if p.control.Len()+p.core.held.Len() < maxAcknowledgements {
		return true
	}
	p.core.drop(dropReplies, p.ID, nil)
	return false
}

// controlQueue is a peer as the sender of its first control segment.
type controlQueue peer

func (q *controlQueue) send(room int) bool {
	p := (*peer)(q)
	item := p.control.Pop()
	var ok bool
	switch {
	case item.report != nil:
		ok = item.report.send(room)
	case item.cancel != nil:
		ok = item.cancel.send(room)
	default:
		s := p.segment(item.kind, item.session)
		s.Reason, s.ReportSerial = item.reason, item.serial
		ok = p.emitWithin(room, s, nil)
	}
	if !ok {
		p.control.PushFront(item)
	}
	return ok
}

func (p *peer) emitWithin(room int, s *segment.Segment, expects *signal) bool {
	if s.Len() > room {
		return false
	}
	p.emit(s, expects)
	return true
}
