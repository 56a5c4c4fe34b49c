// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

const (
	// maxAccepted bounds the sessions that one peer has opened. It may have restarted, so the oldest gives way.
	maxAccepted = 4
	// grace is how long a session that is ending waits for its transfers to make progress.
	grace = 5 * time.Second
	// maxReplies bounds the answers that a peer has not read.
	maxReplies = 1 << 16
)

var (
	errReplaced = errors.New("the peer has opened too many newer sessions")
	errRecalled = errors.New("its bundles are to go another way")
	errUnread   = errors.New("the peer does not read our acknowledgements")
	errStalled  = errors.New("the peer has left a bundle unacknowledged beyond its lifetime")
)

// Terms are the outcome of a negotiation (RFC 9174 4.7).
type Terms struct {
	// Active says that we opened the connection, whose far end is Remote.
	Active bool
	Remote string
	// Encrypted says that the session runs in TLS, and Authenticated that the peer's certificate names it.
	Encrypted, Authenticated bool
	// Keepalive is zero if there are none. The MRUs are the peer's.
	Keepalive               time.Duration
	SegmentMRU, TransferMRU uint64
}

// Output is a message to write. The Data of a segment is retained until its writer releases it.
type Output struct {
	wire.Message
	Data rope.Rope
}

// reply is a message that waits for a commit, and for the replies before it.
type reply struct {
	wire.Message
	ticket uint64
}

// Session is an established session. It belongs to whoever has its layer.
type Session struct {
	outbox *outbox
	reach  Reach
	terms  Terms
	opened time.Time
	hangUp func()

	replies  deque.Deque[reply]
	lastSent time.Time
	sender
	receiver

	ending     bool // our SESS_TERM is sent, or is among the replies
	peerEnding bool
	deaf       bool // nothing more will be read
	closed     bool
	progress   time.Time // when a transfer last moved, or the ending began
	cause      error     // why it ends
	orderly    bool      // that is no failure
}

// Open establishes a session with a peer, as it was configured when the negotiation began.
// hangUp is called once, when the connection is to be closed, and must not block.
func (l *Layer) Open(now time.Time, p Peer, terms Terms, hangUp func()) (*Session, error) {
	o := l.outboxes[p.ID]
	if o == nil || !o.configured || o.Reach != p.Reach {
		return nil, errReconfigured
	}
	accepted := slices.DeleteFunc(slices.Clone(l.sessions), func(s *Session) bool { return s.outbox != o || s.terms.Active })
	if !terms.Active && len(accepted) >= maxAccepted {
		accepted[0].Close(now, errReplaced)
	}
	s := &Session{outbox: o, reach: p.Reach, terms: terms, opened: now, hangUp: hangUp, lastSent: now, progress: now}
	l.sessions = append(l.sessions, s)
	if o.history.Sessions++; !terms.Active {
		o.accepted++
	}
	o.history.LastHeard, o.history.LastFailure = now, ""
	o.chooseCarrier()
	o.log().WithFields(logrus.Fields{"remote": terms.Remote, "tls": terms.Encrypted, "authenticated": terms.Authenticated}).Info("TCPCL session established")
	return s, nil
}

// chooseCarrier takes the session that we opened or, with a peer that has no address, the newest.
// An agent that listens may well take no bundles on the connections that it makes, as HDTN by default.
func (o *outbox) chooseCarrier() {
	o.carrier = nil
	for _, s := range o.layer.sessions {
		if s.outbox == o && !s.ending && !s.deaf && s.terms.Active == (o.Address != "") {
			o.carrier, o.transferMRU = s, int64(min(s.terms.TransferMRU, math.MaxInt64))
		}
	}
	o.layer.changes++
}

// Handle takes any message but a segment.
func (s *Session) Handle(now time.Time, m wire.Message) {
	if s.closed {
		return
	}
	s.outbox.history.LastHeard = now
	switch m := m.(type) {
	case wire.Ack:
		s.acknowledged(now, m)
	case wire.Refuse:
		s.refused(now, m)
	case wire.Term:
		s.peerEnding = true
		s.terminate(now, wire.Term{Reply: true, Reason: m.Reason}, fmt.Errorf("the peer ended the session (%v)", m.Reason))
		s.orderly = m.Reason <= wire.IdleTimeout
	case wire.Reject:
		s.rejected(now, m)
	case wire.Init:
		s.reply(now, wire.Reject{Reason: wire.Unexpected, Header: wire.TypeInit}, 0)
	}
}

// rejected starts afresh if the message was a segment, whose transfer would otherwise never end.
func (s *Session) rejected(now time.Time, m wire.Reject) {
	cause := fmt.Errorf("the peer rejected a message of type %d as %v", m.Header, m.Reason)
	if m.Header == wire.TypeSegment {
		s.Abort(now, wire.Term{}, cause)
	} else {
		s.outbox.noteFailure(now, cause, "A TCPCL message was rejected")
	}
}

func (s *Session) reply(now time.Time, m wire.Message, ticket uint64) {
	if s.replies.Push(reply{m, ticket}); s.replies.Len() > maxReplies {
		s.Close(now, errUnread)
	}
}

// End begins an orderly termination, in which the transfers that are under way may finish (RFC 9174 6.1).
func (s *Session) End(now time.Time, cause error) {
	s.orderly = s.orderly || s.cause == nil
	s.terminate(now, wire.Term{}, cause)
}

// EndSessions is [Session.End] for all.
func (l *Layer) EndSessions(now time.Time, cause error) {
	for _, s := range slices.Backward(l.sessions) {
		s.End(now, cause)
	}
}

func (s *Session) terminate(now time.Time, term wire.Term, cause error) {
	if s.ending || s.closed {
		return
	}
	s.ending, s.progress, s.cause = true, now, cmp.Or(s.cause, cause)
	s.outbox.chooseCarrier()
	s.reply(now, term, 0)
}

// Abort ends a session from which nothing more can be read. The replies that are owed still leave, and then last, unless it is nil.
func (s *Session) Abort(now time.Time, last wire.Message, cause error) {
	if s.deaf || s.closed {
		return
	}
	s.deaf, s.progress, s.cause = true, now, cmp.Or(s.cause, cause)
	s.outbox.chooseCarrier()
	if _, term := last.(wire.Term); last != nil && (!term || !s.ending) {
		s.reply(now, last, 0)
	}
}

// Close ends a session at once. The bundles that were not acknowledged return to the front of their queues.
func (s *Session) Close(now time.Time, cause error) {
	if s.closed {
		return
	}
	o, l := s.outbox, s.outbox.layer
	s.closed, s.cause = true, cmp.Or(s.cause, cause)
	l.sessions = slices.DeleteFunc(l.sessions, func(other *Session) bool { return other == s })
	s.abandonTransfers(now)
	s.endReception()
	o.chooseCarrier()
	if s.orderly {
		o.log().WithField("reason", s.cause.Error()).Info("TCPCL session ended")
	} else {
		o.noteFailure(now, s.cause, "A TCPCL session broke off; its bundles are sent again")
	}
	s.hangUp()
}

// Poll appends what is to be written next, once all that it gave before has been. A session that is closed has no more.
func (s *Session) Poll(now time.Time, out []Output) (_ []Output, open bool) {
	if s.closed {
		return out, false
	}
	before := len(out)
	for durable := s.outbox.layer.store.Durable(); s.replies.Len() > 0 && s.replies.At(0).ticket <= durable; {
		out = append(out, Output{Message: s.replies.Pop().Message})
	}
	if !s.deaf {
		out = s.cut(now, out)
	}
	switch due := s.keepaliveDue(); {
	case len(out) > before:
	case s.replies.Len() == 0 && (s.deaf || s.peerEnding && s.transfers.Len() == 0 && !s.receiving):
		s.Close(now, nil)
		return out, false
	case due.IsZero() || due.After(now):
		return out, true
	default:
		out = append(out, Output{Message: wire.Keepalive{}})
	}
	s.lastSent = now
	return out, true
}

func (s *Session) keepaliveDue() time.Time {
	if s.terms.Keepalive == 0 {
		return time.Time{}
	}
	return s.lastSent.Add(s.terms.Keepalive)
}

// giveUpAt returns when the session has waited long enough for its peer, if it waits.
func (s *Session) giveUpAt() time.Time {
	switch {
	case s.ending || s.deaf:
		return s.progress.Add(grace)
	case s.transfers.Len() == 0:
		return time.Time{}
	}
	expiry := time.Unix(0, s.transfers.At(0).expiry)
	if patience := s.progress.Add(longestRetry); patience.After(expiry) {
		return patience
	}
	return expiry
}

func (s *Session) step(now time.Time) {
	if at := s.giveUpAt(); !at.IsZero() && !at.After(now) {
		s.Close(now, errStalled)
	}
}

// deadline leaves out what is due already, since that waits only for the writer.
func (s *Session) deadline(now time.Time) (deadline time.Time) {
	if s.paused != nil { // no event tells that a disk has room again
		deadline = now.Add(firstRetry)
	}
	for _, at := range [...]time.Time{s.giveUpAt(), s.keepaliveDue(), s.wake} {
		if at.After(now) {
			deadline = agenda.Earliest(deadline, at)
		}
	}
	return deadline
}
