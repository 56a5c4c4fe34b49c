// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

const (
	// SegmentMRU is the largest segment that a peer may send. No segment is held whole, so it only bounds how long a reply waits.
	SegmentMRU = 4 << 20
	// maxUncommitted is how many replies may wait for a commit before reception does too.
	maxUncommitted = 8192
	// longestRest is how long a transfer that does not move may keep room that another waits for.
	longestRest = 10 * time.Minute
)

var errResting = errors.New("the peer has left a transfer unfinished, and others need its room")

// Verdict is what becomes of a segment's data.
type Verdict int

// The verdicts on a segment.
const (
	// Wait leaves it in the connection, whose flow control then holds the peer back. It is to be offered again.
	Wait Verdict = iota
	// Keep has it read, and then [Session.Received] or [Session.Complete] called.
	Keep
	// Skip has it discarded, with all that came of its transfer.
	Skip
	// Stop says that nothing more is to be read.
	Stop
)

// receiver is the incoming half of a session.
type receiver struct {
	receiving bool
	last      wire.Ack // for the latest segment that was kept
	sized     bool     // the length of the transfer is known, and is reserved
	reserved  int64
	moved     time.Time    // when the latest segment was kept
	refusal   *wire.Refuse // the latest, for the segments that were on their way
	paused    error        // why a transfer waits for room
}

// Offer decides on a segment whose data has not been read.
func (s *Session) Offer(now time.Time, m wire.Segment) Verdict {
	switch starts := m.Flags&wire.Start != 0; {
	case s.closed || s.deaf:
		return Stop
	case m.Length > SegmentMRU:
		s.Abort(now, wire.Term{Reason: wire.ResourceExhaustion}, fmt.Errorf("a segment of %d bytes is %w: we take %d", m.Length, wire.ErrTooLong, SegmentMRU))
		return Stop
	case s.receiving && (starts || m.ID != s.last.ID):
		s.Abort(now, wire.Reject{Reason: wire.Unexpected, Header: wire.TypeSegment}, fmt.Errorf("transfer %d came in the middle of transfer %d", m.ID, s.last.ID))
		return Stop
	case starts:
		return s.offerFirst(now, m)
	case s.receiving:
		return s.offerNext(now, m)
	case s.refusal != nil && s.refusal.ID == m.ID:
		s.reply(now, *s.refusal, 0)
	default:
		s.reply(now, wire.Reject{Reason: wire.Unexpected, Header: wire.TypeSegment}, 0)
	}
	return Skip
}

func (s *Session) offerFirst(now time.Time, m wire.Segment) Verdict {
	l, size := s.outbox.layer, m.Length
	if s.paused = nil; m.Announces {
		size = m.Total
	}
	switch {
	case s.ending:
		return s.refuse(now, m.ID, wire.SessionTerminating)
	case m.Unusable:
		return s.refuse(now, m.ID, wire.ExtensionFailure)
	case size > l.TransferMRU():
		return s.refuse(now, m.ID, wire.NoResources)
	}
	// While a segment waits nothing else is read, so the acknowledgements that might make room would wait too.
	if err := l.makeRoom(now, int64(size)); err != nil && s.transfers.Len() > 0 {
		return s.refuse(now, m.ID, wire.NoResources)
	} else if err != nil {
		s.paused = err
		return Wait
	}
	if l.store.Congested() || s.replies.Len() >= maxUncommitted && s.replies.At(0).ticket > l.store.Durable() {
		return Wait
	}
	s.receiving, s.last, s.sized, s.moved = true, wire.Ack{ID: m.ID}, m.Announces, now
	s.reserve(int64(size))
	return s.keep(now, m)
}

func (s *Session) offerNext(now time.Time, m wire.Segment) Verdict {
	s.moved = now
	if l := s.outbox.layer; !s.sized {
		if s.last.Length+m.Length > l.TransferMRU() || l.makeRoom(now, int64(m.Length)) != nil {
			return s.refuse(now, m.ID, wire.NoResources)
		}
		s.reserve(int64(m.Length))
	}
	return s.keep(now, m)
}

// makeRoom is admit, after the transfers that rest have given way. Until their room is
// needed they may rest for any time, since their sender may be waiting for its next contact.
func (l *Layer) makeRoom(now time.Time, size int64) error {
	err := l.admit(size)
	for _, s := range slices.Backward(l.sessions) {
		if errors.Is(err, errReceiveBytes) && s.receiving && now.Sub(s.moved) >= longestRest {
			s.Close(now, errResting)
			err = l.admit(size)
		}
	}
	return err
}

// keep holds a transfer to the length that it announced (RFC 9174 5.2.5.1).
func (s *Session) keep(now time.Time, m wire.Segment) Verdict {
	length := s.last.Length + m.Length
	if length > uint64(s.reserved) || m.Flags&wire.End != 0 && length != uint64(s.reserved) {
		return s.refuse(now, m.ID, wire.NotAcceptable)
	}
	s.last.Flags, s.last.Length = m.Flags, length
	s.outbox.history.Received.count(int64(m.Length))
	return Keep
}

func (s *Session) reserve(size int64) {
	s.reserved += size
	s.outbox.layer.arrivingBytes += size
}

func (s *Session) endReception() {
	s.reserve(-s.reserved)
	s.receiving = false
}

func (s *Session) refuse(now time.Time, id uint64, reason wire.RefuseReason) Verdict {
	s.endReception()
	s.refusal = &wire.Refuse{Reason: reason, ID: id}
	s.outbox.history.Received.Refused++
	if s.outbox.layer.warnings.bundles.Allow(now) {
		s.outbox.log().WithField("reason", reason.String()).Warn("Refused a TCPCL transfer")
	}
	s.reply(now, *s.refusal, 0)
	return Skip
}

// Received acknowledges a segment that is not the last, and so promises nothing.
func (s *Session) Received(now time.Time) {
	s.progress, s.outbox.history.LastHeard = now, now
	s.reply(now, s.last, 0)
}

// Complete takes over the data of a whole transfer, and acknowledges it once it is durable.
func (s *Session) Complete(now time.Time, data rope.Rope) {
	l := s.outbox.layer
	s.progress, s.outbox.history.LastHeard = now, now
	s.endReception()
	l.arrive(now, s.outbox.ID, data)
	s.reply(now, s.last, l.store.Ticket())
}

// Overflow refuses the transfer whose data the store could not take.
func (s *Session) Overflow(now time.Time) { s.refuse(now, s.last.ID, wire.NoResources) }
