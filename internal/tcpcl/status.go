// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"cmp"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// History is what has happened with one peer since the start.
type History struct {
	Bundles struct{ Accepted, Acknowledged, Retried, Expired, Failed, Received, Doubtful uint64 }
	// Sent counts our segments and the transfers that the peer refused, and Received the other way round.
	Sent, Received Traffic
	// Sessions were established, and Failures are attempts and sessions that ended badly.
	Sessions, Failures uint64
	LastHeard          time.Time
	// LastFailure is forgotten when a session is established.
	LastFailure, LastRefusal, LastDoubt string
}

// Traffic counts one direction.
type Traffic struct{ Segments, Bytes, Refused uint64 }

func (t *Traffic) count(size int64) { t.Segments, t.Bytes = t.Segments+1, t.Bytes+uint64(size) }

// Status is the state of a layer at one moment.
type Status struct {
	Peers []PeerStatus
	// Strays are the bundles for peers that are no longer configured.
	Strays                     int
	Inbox                      int
	QueuedBytes, ReceivedBytes int64
	// Strangers counts the connections that were turned away before they proved to be a peer's.
	Strangers    uint64
	LastStranger string
}

// PeerStatus is the state of one peer.
type PeerStatus struct {
	Peer
	History
	// Outbound and Inbound are what the plan and the cues say, with or without a session.
	Outbound, Inbound                 engine.LinkStatus
	Plan                              linkcue.Link
	OutboundOverride, InboundOverride linkcue.Override

	Open []SessionStatus
	// Connected says that one of them can carry our bundles.
	Connected bool
	// Queued bundles are not acknowledged. Of those, Sending have begun to leave, Retrying pause, and Oversize are too large.
	Queued, Sending, Retrying, Oversize int
	QueuedBytes                         int64
	Receiving                           int
	// Paused says why the peer is being held back, if it is.
	Paused error
}

// SessionStatus describes an established session.
type SessionStatus struct {
	Terms
	Opened time.Time
}

// Status describes the layer.
func (l *Layer) Status() Status {
	s := Status{
		Inbox: l.inbox.Len(), QueuedBytes: l.queuedBytes, ReceivedBytes: l.receivedBytes(), Strangers: l.strangers, LastStranger: l.lastStranger,
	}
	for _, o := range l.outboxes {
		if queued, _ := o.queued(); !o.configured {
			s.Strays += queued
		}
	}
	for _, p := range l.topology.Peers {
		s.Peers = append(s.Peers, l.outboxes[p.ID].status())
	}
	return s
}

func (o *outbox) status() PeerStatus {
	l := o.layer
	p := PeerStatus{
		Peer: o.Peer, History: o.history, Plan: l.timetable[o.ID], Connected: o.carrier != nil,
		Outbound:         engine.LinkStatus{Up: o.outbound.Up, Rate: o.rate()},
		Inbound:          engine.LinkStatus{Up: o.inbound.Up, Rate: cmp.Or(o.inbound.Rate, engine.Unlimited)},
		OutboundOverride: l.schedule.OverrideOf(o.ID, engine.Outbound), InboundOverride: l.schedule.OverrideOf(o.ID, engine.Inbound),
		Retrying: o.queues[refused].Waiting(), Oversize: o.queues[oversize].Waiting(),
	}
	p.Queued, p.QueuedBytes = o.queued()
	for _, s := range l.sessions {
		if s.outbox != o {
			continue
		}
		p.Open, p.Sending, p.Paused = append(p.Open, SessionStatus{s.terms, s.opened}), p.Sending+s.transfers.Len(), cmp.Or(p.Paused, s.paused)
		if s.receiving {
			p.Receiving++
		}
	}
	return p
}
