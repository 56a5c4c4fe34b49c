// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"time"
)

var errSerials = errors.New("the serial numbers are used up")

// session is what transmissions and receptions have in common.
type session struct {
	timer
	peer    *peer
	id      SessionID
	service uint64
	started instant
	heardAt time.Duration // the link's uptime when the session last made progress
	closed  bool

	kind    sessionKind
	dirty   bool
	savedAt instant
}

// sessionKind is the transmission or reception that a session is part of.
type sessionKind interface {
	expire()
	saveState()
	status() SessionStatus
}

func (s *session) open(p *peer, id SessionID, service uint64, kind sessionKind) {
	s.peer, s.id, s.service = p, id, service
	s.Owner, s.kind = kind, kind
	s.started, s.savedAt = p.core.now, p.core.now
}

func (s *session) close() {
	s.closed = true
	s.peer.core.timers.Stop(&s.timer)
}

func (s *session) indication(kind Kind) Indication {
	return Indication{Kind: kind, Session: s.id, Peer: s.peer.ID, Service: s.service}
}

// warn logs why a session is cancelled for a cause of our own.
func (s *session) warn(cause error) {
	if errors.Is(cause, errIdle) {
		s.peer.counters.Events.IdleSessions++
	}
	if cause != nil {
		s.peer.core.dropSession(s.peer.ID, s.id, cause)
	}
}
