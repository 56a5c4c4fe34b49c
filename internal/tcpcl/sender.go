// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

const (
	// maxSegment, which also bounds one poll, is what a reply may have to wait behind. With a rate, that is segmentTime.
	minSegment, maxSegment = 256, 1 << 20
	segmentTime            = 50 * time.Millisecond
	// maxPoll bounds the messages of one poll, and maxTransfers those that await their acknowledgement.
	maxPoll, maxTransfers = 512, 4096
	// catchUp is how much of a late start the pacing makes up.
	catchUp = 20 * time.Millisecond
)

// sender is the outgoing half of a session.
type sender struct {
	transfers deque.Deque[transfer] // oldest first; only the last can have more to send
	nextID    uint64
	wake      time.Time // when there may be more to send
}

// transfer is a bundle that has begun to leave.
type transfer struct {
	held
	number uint64
	data   rope.Rope // as it leaves
	sent   int64
}

func linkTime(bytes, rate int64) time.Duration {
	if rate == engine.Unlimited {
		return 0
	}
	return time.Duration(min(8*float64(bytes)/float64(rate), 1e9) * float64(time.Second))
}

// cut appends the segments that the contact has time for.
func (s *Session) cut(now time.Time, out []Output) []Output {
	o := s.outbox
	s.wake = time.Time{}
	for budget, limit := int64(maxSegment), len(out)+maxPoll; o.outbound.Up && budget > 0 && len(out) < limit; {
		if o.nextSegment.After(now) {
			s.wake = o.nextSegment
			break
		}
		t := s.current(now)
		if t == nil {
			break
		}
		segment := s.cutSegment(now, t)
		out, budget = append(out, segment), budget-segment.Data.Len()
	}
	return out
}

func (s *Session) cutSegment(now time.Time, t *transfer) Output {
	o, total := s.outbox, t.data.Len()
	size := min(total-t.sent, int64(min(s.terms.SegmentMRU, maxSegment)))
	if rate := o.rate(); rate != engine.Unlimited {
		size = min(size, max(minSegment, rate/8/int64(time.Second/segmentTime)))
		if now.Sub(o.nextSegment) > catchUp {
			o.nextSegment = now
		}
		o.nextSegment = o.nextSegment.Add(linkTime(size, rate))
	}
	head := wire.Segment{ID: t.number, Length: uint64(size)}
	if t.sent == 0 {
		head.Flags, head.Total, head.Announces = wire.Start, uint64(total), size < total
	}
	data := t.data.Slice(t.sent, t.sent+size)
	if t.sent += size; t.sent == total {
		head.Flags |= wire.End
	}
	rope.Retain(data)
	o.history.Sent.count(size)
	return Output{head, data}
}

// current returns the transfer that has more to send, which may be a new one.
func (s *Session) current(now time.Time) *transfer {
	o, open := s.outbox, s.transfers.Len()
	if open > 0 {
		if last := s.transfers.At(open - 1); last.sent < last.data.Len() {
			return last
		}
	}
	if o.carrier != s || open >= maxTransfers {
		return nil
	}
	if o.restUntil.After(now) {
		s.wake = o.restUntil
		return nil
	}
	for from := range lanes {
		for s.ready(now, from) {
			if s.begin(now, o.take(from)) {
				return s.transfers.At(open)
			}
		}
	}
	return nil
}

// ready reports whether the first bundle of a lane may leave. It must be durable, or a crash could give its ID to another.
func (s *Session) ready(now time.Time, from lane) bool {
	o, q := s.outbox, s.outbox.queues[from]
	next := q.Peek()
	switch {
	case next == nil && q.Waiting() > 0: // the index cannot be read, or lacks it yet
		s.wake = agenda.Earliest(s.wake, now.Add(firstRetry))
		return false
	case next == nil || next.Ticket > o.layer.store.Durable() || o.recalled[from] > 0:
		return false
	case from == oversize:
		return o.fits(next.Data.Len() + ageRoom)
	case from != refused:
		return true
	}
	tag := decodeLabel(next.Meta)
	if tag.pausing(now) {
		s.wake = agenda.Earliest(s.wake, time.Unix(0, tag.notBefore))
	}
	return !tag.pausing(now)
}

// begin starts a bundle's transfer, or else disposes of it.
func (s *Session) begin(now time.Time, h held) bool {
	o := s.outbox
	data, err := o.depart(now, h)
	switch {
	case err != nil:
		o.fail(now, h, err)
		return false
	case !o.fits(data.Len()) && h.lane == oversize:
		o.retry(now, h)
		return false
	case !o.fits(data.Len()):
		o.move(h, oversize)
		return false
	case s.transfers.Len() == 0:
		s.progress = now
	}
	s.transfers.Push(transfer{held: h, number: s.nextID, data: data})
	s.nextID++
	return true
}

// depart returns a bundle as it leaves for the peer.
func (o *outbox) depart(now time.Time, h held) (rope.Rope, error) {
	if h.expiry <= now.UnixNano() {
		return h.Data, convergence.ErrExpired
	}
	var stay time.Duration
	if h.agedAt != 0 {
		stay = time.Duration(now.UnixNano() - h.agedAt)
	}
	data, doubt, err := convergence.Depart(h.Data, stay, o.Quirks)
	if doubt != nil && h.attempts == 0 {
		o.history.Bundles.Doubtful++
		if o.history.LastDoubt = doubt.Error(); o.layer.warnings.bundles.Allow(now) {
			o.log().WithError(doubt).Warn(convergence.DoubtWarning)
		}
	}
	return data, err
}

// fail ends a bundle that cannot leave, unless it may later.
func (o *outbox) fail(now time.Time, h held, err error) {
	if errors.Is(err, convergence.ErrExpired) || errors.Is(err, store.ErrDamaged) || errors.Is(err, bundle.ErrMalformed) {
		o.end(now, h, err)
	} else {
		o.retry(now, h)
	}
}

// Unreadable ends a session in which the data of a transfer could not be read from the store.
func (s *Session) Unreadable(now time.Time, id uint64, cause error) {
	if t := s.find(id); t != nil {
		s.outbox.fail(now, s.conclude(t), cause)
	}
	s.Close(now, cause)
}

func (s *Session) find(id uint64) *transfer {
	for i := range s.transfers.Len() {
		if t := s.transfers.At(i); t.number == id {
			return t
		}
	}
	return nil
}

// answered returns the transfer that a message is about. One that has ended can be refused again (RFC 9174 5.2.4).
func (s *Session) answered(now time.Time, id uint64, by wire.Type) *transfer {
	if id >= s.nextID {
		s.reply(now, wire.Reject{Reason: wire.Unexpected, Header: by}, 0)
		return nil
	}
	s.progress = now
	return s.find(id)
}

func (s *Session) conclude(t *transfer) held {
	h, number := t.held, t.number
	if t == s.transfers.At(0) {
		s.transfers.Pop()
	} else {
		s.transfers.Filter(func(other transfer) bool { return other.number != number })
	}
	return h
}

func (s *Session) acknowledged(now time.Time, m wire.Ack) {
	switch t := s.answered(now, m.ID, wire.TypeAck); {
	case t == nil:
	case m.Length > uint64(t.sent) || m.Flags&wire.End != 0 && m.Length != uint64(t.data.Len()):
		cause := fmt.Errorf("the peer acknowledged %d bytes of a transfer of which %d were sent", m.Length, t.sent)
		s.Abort(now, wire.Reject{Reason: wire.Unexpected, Header: wire.TypeAck}, cause)
	case m.Length == uint64(t.data.Len()):
		s.outbox.refusals = 0
		s.outbox.end(now, s.conclude(t), nil)
	}
}

func (s *Session) refused(now time.Time, m wire.Refuse) {
	t := s.answered(now, m.ID, wire.TypeRefuse)
	if t == nil {
		return
	}
	o, h := s.outbox, s.conclude(t)
	o.history.Sent.Refused++
	o.history.LastRefusal = m.Reason.String()
	switch m.Reason {
	case wire.Completed:
		o.end(now, h, nil)
	case wire.NotAcceptable:
		o.end(now, h, fmt.Errorf("%v refused it as not acceptable", o.Node))
	case wire.NoResources:
		if !o.restUntil.After(now) { // the next bundles would fare no better
			o.restUntil, o.refusals = now.Add(pause(min(o.refusals, 3))), o.refusals+1
		}
		fallthrough
	default:
		o.retry(now, h)
	}
}

func (s *Session) unacknowledged() (bytes int64) {
	for i := range s.transfers.Len() {
		bytes += s.transfers.At(i).sent
	}
	return bytes
}

// abandonTransfers keeps the bundles in their order. But one at which session after session breaks must not hold up the rest for ever.
func (s *Session) abandonTransfers(now time.Time) {
	o := s.outbox
	for i := s.transfers.Len() - 1; i >= 0; i-- {
		t := s.transfers.At(i)
		if i == 0 && t.id == o.brokeAt && !s.orderly && !errors.Is(s.cause, errRecalled) {
			o.retry(now, t.held)
			break
		}
		o.putBack(t.held)
		o.history.Bundles.Retried++
		o.brokeAt = t.id
	}
	if s.transfers = (deque.Deque[transfer]{}); !o.configured {
		o.mayReturn()
	}
}
