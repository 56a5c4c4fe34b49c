// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"cmp"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
)

// TCP is what only a peer with link = "tcp" has.
type TCP struct {
	// Address is empty if the peer connects to us.
	Address string `json:"address"`
	// Connected says that one of the sessions can carry our bundles.
	Connected bool         `json:"connected"`
	Sessions  []TCPSession `json:"sessions"`
	// Established counts sessions, and Failures the attempts and sessions that ended badly.
	Established uint64 `json:"established"`
	Failures    uint64 `json:"failures"`
	// LastFailure is absent once a session has been established since.
	LastFailure string `json:"last_failure,omitempty"`
	// RefusedByPeer and RefusedByUs count transfers.
	RefusedByPeer uint64 `json:"refused_by_peer"`
	RefusedByUs   uint64 `json:"refused_by_us"`
	// Paused says why the peer's next bundle is not being read.
	Paused string `json:"paused,omitempty"`
}

// TCPSession is an established TCPCL session.
type TCPSession struct {
	Role             string    `json:"role"` // "active" if we connected, or else "passive"
	Remote           string    `json:"remote"`
	Security         string    `json:"security"` // "none", "encrypted" or "authenticated"
	Started          time.Time `json:"started"`
	KeepaliveSeconds float64   `json:"keepalive_seconds"`
	// These are the largest segment and bundle that the peer takes.
	SegmentMRU  uint64 `json:"segment_mru"`
	TransferMRU uint64 `json:"transfer_mru"`
}

// AddTCP adds the peers that are reached over TCPCL.
func (d *Document) AddTCP(s tcpcl.Status) {
	d.Store.SendBytes += s.QueuedBytes
	d.Store.ReceiveBytes += s.ReceivedBytes
	d.Store.InboxBlocks += s.Inbox
	for _, p := range s.Peers {
		d.Peers = append(d.Peers, tcpPeerOf(p, d.Now))
		if p.Queued > 0 {
			d.Waiting = append(d.Waiting, fmt.Sprintf("%s for %v, %s", units.Count(p.Queued, "bundle"), p.Node, tcpHoldup(p, d.Now)))
		}
		if p.Paused != nil {
			d.Waiting = append(d.Waiting, fmt.Sprintf("%v has to keep its bundles: %v", p.Node, p.Paused))
		}
		d.addDoubts(p.Node, p.Bundles.Doubtful, p.LastDoubt)
	}
	if s.Strays > 0 {
		d.Waiting = append(d.Waiting, units.Count(s.Strays, "bundle")+" for TCP peers that are no longer configured")
	}
	if d.Drops != nil {
		d.Drops["tcp_connection"] = s.Strangers
	}
	if s.Strangers > 0 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("%s turned away; the last, from %s", units.Count(int(s.Strangers), "TCP connection"), s.LastStranger))
	}
}

func tcpPeerOf(p tcpcl.PeerStatus, now time.Time) Peer {
	b := p.Bundles
	p.Outbound.Up, p.Inbound.Up = p.Outbound.Up && p.Connected, p.Inbound.Up && len(p.Open) > 0
	peer := Peer{
		NodeID: p.Node.String(), EngineID: p.ID, LastHeard: optional(p.LastHeard), Coding: CodingOff,
		Outbound:      linkOf(p.Outbound, p.Plan.Outbound, p.OutboundOverride, now),
		Inbound:       linkOf(p.Inbound, p.Plan.Inbound, p.InboundOverride, now),
		QueuedBundles: p.Queued - p.Sending, QueuedBytes: p.QueuedBytes, Sending: p.Sending, Receiving: p.Receiving,
		Bundles: adapter.BundleCounters{
			Accepted: b.Accepted, Acknowledged: b.Acknowledged, Retried: b.Retried, Expired: b.Expired, Failed: b.Failed,
			Received: b.Received, Doubtful: b.Doubtful,
		},
		Counters: engine.Counters{
			Sent:     engine.Traffic{Segments: p.Sent.Segments, Bytes: p.Sent.Bytes},
			Received: engine.Traffic{Segments: p.Received.Segments, Bytes: p.Received.Bytes},
		},
		TCP: &TCP{
			Address: p.Address, Connected: p.Connected, Sessions: []TCPSession{}, Established: p.Sessions, Failures: p.Failures,
			LastFailure: p.LastFailure, RefusedByPeer: p.Sent.Refused, RefusedByUs: p.Received.Refused,
		},
	}
	if p.Paused != nil {
		peer.TCP.Paused = p.Paused.Error()
	}
	for _, s := range p.Open {
		peer.TCP.Sessions = append(peer.TCP.Sessions, tcpSessionOf(s))
	}
	return peer
}

func tcpSessionOf(s tcpcl.SessionStatus) TCPSession {
	session := TCPSession{
		Role: "passive", Remote: s.Remote, Security: "none", Started: s.Opened.UTC(),
		KeepaliveSeconds: s.Keepalive.Seconds(), SegmentMRU: s.SegmentMRU, TransferMRU: s.TransferMRU,
	}
	if s.Active {
		session.Role = "active"
	}
	if s.Authenticated {
		session.Security = "authenticated"
	} else if s.Encrypted {
		session.Security = "encrypted"
	}
	return session
}

func tcpHoldup(p tcpcl.PeerStatus, now time.Time) string {
	switch {
	case !p.Outbound.Up:
		return whyDown(p.Plan.Outbound, p.OutboundOverride, true, "contact", now)
	case !p.Connected && p.Address == "":
		return "until it connects to us"
	case !p.Connected:
		return "but there is no session with " + p.Address + ": " + cmp.Or(p.LastFailure, "still connecting")
	case p.Oversize > 0:
		return fmt.Sprintf("%d of them larger than the peer takes", p.Oversize)
	case p.Retrying > 0 && p.Sending == 0:
		return "pausing before a retry; the peer's last refusal was: " + cmp.Or(p.LastRefusal, "none")
	}
	return units.FormatSize(p.QueuedBytes) + " not acknowledged yet"
}

func (t table) tcp(p Peer) {
	c := p.TCP
	t.row()
	t.row(fmt.Sprintf("TCPCL with %s: %s; %s refused by the peer, %d by us", p.NodeID,
		units.Count(len(c.Sessions), "session"), units.Count(int(c.RefusedByPeer), "transfer"), c.RefusedByUs))
	for _, s := range c.Sessions {
		t.row(fmt.Sprintf("  %s, with %s; security: %s", s.Role, s.Remote, s.Security))
	}
	if c.LastFailure != "" {
		t.row(fmt.Sprintf("  last failure of %d: %s", c.Failures, c.LastFailure))
	}
}
