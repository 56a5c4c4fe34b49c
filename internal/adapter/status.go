// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// BundleCounters count the bundles exchanged with one peer since the start.
type BundleCounters struct {
	Accepted     uint64 `json:"accepted"`
	Acknowledged uint64 `json:"acknowledged"`
	Sent         uint64 `json:"sent"` // to a peer that cannot acknowledge
	Retried      uint64 `json:"retried"`
	Expired      uint64 `json:"expired"`
	Failed       uint64 `json:"failed"`
	Received     uint64 `json:"received"`
	// Doubtful bundles were sent, though a peer of its profile is known to drop them.
	Doubtful uint64 `json:"doubtful"`
}

// Counters count what was dropped on its way from the engine to the agent.
type Counters struct {
	Invalid      uint64
	GreenDropped uint64
}

// Status is the state of the machine at one moment.
type Status struct {
	Node   bundle.EID
	ID     uint64
	Engine engine.Status
	Peers  []PeerStatus
	// Planned says whether there is a contact plan.
	Planned bool
	// Strays are the bundles for peers that are no longer configured.
	Strays      int
	InboxBlocks int
	Unusable    UnusableStatus

	QueuedBytes  int64
	Durable      bool
	StoreFailure error
	// StoreRoom is how many more bytes a durable store could take.
	StoreRoom int64
	Counters
}

// PeerStatus adds what the adapter knows to what the engine does.
type PeerStatus struct {
	engine.PeerStatus
	Node bundle.EID
	// OneWay and WantsCoding are as configured.
	OneWay, WantsCoding bool
	// Queued bundles are not in a session yet. Retrying of them were in one that was cancelled.
	Queued, Retrying int
	QueuedBytes      int64
	Bundles          BundleCounters
	// LastCancel says why the last session was cancelled, unless one has completed since.
	LastCancel string
	// LastDoubt names the latest doubtful bundle, and says what the peer does not take.
	LastDoubt string
	Plan      linkcue.Link
	// OutboundOverride and InboundOverride are the operator's cues.
	OutboundOverride, InboundOverride linkcue.Override
}

// Report describes the machine.
func (m *Machine) Report() Status {
	s := Status{
		Node: m.config.Node, ID: m.config.Engine, Engine: m.Status(), Planned: m.topology.Timetable != nil,
		InboxBlocks: m.inbox.Len(), Unusable: m.unusable.status(), QueuedBytes: m.queuedBytes,
		Durable: m.store.Persistent(), StoreFailure: m.store.Admit(0), StoreRoom: m.store.Room(), Counters: m.counters,
	}
	for id, o := range m.outboxes {
		if queued, _ := o.queued(); !m.configured(id) {
			s.Strays += queued
		}
	}
	for _, link := range s.Engine.Peers {
		o := m.outboxes[link.ID]
		p := PeerStatus{
			PeerStatus: link, Node: o.peer.Node, Retrying: o.lanes[retry].queue.Len() + o.lanes[costly].queue.Len(),
			OneWay: o.peer.OneWay, WantsCoding: o.peer.Coding,
			Bundles: o.counters, LastCancel: o.lastCancel, LastDoubt: o.lastDoubt, Plan: m.topology.Timetable[link.ID],
			OutboundOverride: m.schedule.OverrideOf(link.ID, engine.Outbound),
			InboundOverride:  m.schedule.OverrideOf(link.ID, engine.Inbound),
		}
		p.Queued, p.QueuedBytes = o.queued()
		p.Counters.RetransmittedBytes += o.resent.bytes
		s.Peers = append(s.Peers, p)
	}
	return s
}

func (o *outbox) queued() (bundles int, bytes int64) {
	for kind := range o.lanes {
		bundles, bytes = bundles+o.lanes[kind].queue.Len(), bytes+o.lanes[kind].queue.Size()
	}
	return bundles, bytes
}
