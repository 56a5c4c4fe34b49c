// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

// Document is the state of a node at one moment. Users' programs read it, so its keys stay as they are.
type Document struct {
	NodeID   string    `json:"node_id"`
	EngineID uint64    `json:"engine_id"`
	Version  string    `json:"version"`
	Now      time.Time `json:"now"`
	Started  time.Time `json:"started"`
	Store    Store     `json:"store"`
	// Planned says whether there is a contact plan.
	Planned bool   `json:"planned"`
	Peers   []Peer `json:"peers"`
	// Waiting explains, in a sentence each, why bundles have not moved on.
	Waiting []string `json:"waiting"`
	// Warnings tell, in a sentence each, of what was acknowledged and is probably lost, and of a rate that a peer cannot take.
	Warnings []string `json:"warnings"`
	// Unusable is what was acknowledged to peers, and is no bundle that this node can use.
	Unusable adapter.UnusableStatus `json:"unusable"`
	// Losses are the bundles that this node had accepted, and that went no further.
	Losses ledger.Losses `json:"losses"`
	// Sessions lists the oldest open sessions. Each peer has its full count.
	Sessions []Session `json:"sessions"`
	// Drops counts what the engine and the adapter discarded, by reason.
	Drops map[string]uint64 `json:"drops"`
	// Agent is absent when dtnd is the bundle agent, and DTN7 when it is not.
	Agent *agent.Status  `json:"agent,omitempty"`
	DTN7  *bridge.Status `json:"dtn7,omitempty"`
}

// Store is what the node holds.
type Store struct {
	Durable bool `json:"durable"`
	// Error says why new work is refused.
	Error        string `json:"error,omitempty"`
	SendBytes    int64  `json:"send_bytes"`
	ReceiveBytes int64  `json:"receive_bytes"`
	// InboxBlocks have arrived, and wait for the bundle agent.
	InboxBlocks int `json:"inbox_blocks"`
}

// Peer is a neighbour and the link with it.
type Peer struct {
	NodeID   string `json:"node_id"`
	EngineID uint64 `json:"engine_id"`
	Outbound Link   `json:"outbound"`
	Inbound  Link   `json:"inbound"`

	TimeoutSeconds float64    `json:"timeout_seconds"`
	LastHeard      *time.Time `json:"last_heard"`
	Loss           float64    `json:"loss"`
	// SilentSince is when the peer ceased to answer, while it is taken to be away.
	SilentSince *time.Time `json:"silent_since"`
	// SegmentSize is the configured size, unless the path has been found to take less.
	SegmentSize int `json:"segment_size"`
	// WindowBytes bounds the data on its way, unless it is zero. Path is null until reports have shown it.
	WindowBytes int64 `json:"window_bytes"`
	Path        *Path `json:"path"`
	// OneWay says that the peer can never answer, so that its bundles end as sent and not as acknowledged.
	OneWay bool   `json:"one_way"`
	Coding Coding `json:"coding"`
	// LastCancel says why the last session was cancelled, unless one has completed since.
	LastCancel string `json:"last_cancel,omitempty"`

	// QueuedBundles are not in a session yet.
	QueuedBundles int   `json:"queued_bundles"`
	QueuedBytes   int64 `json:"queued_bytes"`
	UnsentBytes   int64 `json:"unsent_bytes"` // in sessions
	Sending       int   `json:"sending_sessions"`
	Receiving     int   `json:"receiving_sessions"`

	Bundles  adapter.BundleCounters `json:"bundles"`
	Counters engine.Counters        `json:"counters"`
	// SLE is absent unless the peer is reached through a ground station.
	SLE *sle.Status `json:"sle,omitempty"`
	// TCP is absent unless the peer is reached over TCPCL.
	TCP *TCP `json:"tcp,omitempty"`
}

// Link is one direction of the link with a peer.
type Link struct {
	Up bool `json:"up"`
	// BitsPerSecond is null if the rate is unlimited.
	BitsPerSecond *int64  `json:"bits_per_second"`
	LightSeconds  float64 `json:"light_seconds"`
	// Cued says that an operator's cue stands before the plan.
	Cued bool `json:"cued"`
	// Contacts lists the planned contacts around now, and NextContact is the start of the first still to come.
	Contacts    []Contact  `json:"contacts"`
	NextContact *time.Time `json:"next_contact"`
}

// Contact is a planned contact. End is null if it never ends.
type Contact struct {
	Start         time.Time  `json:"start"`
	End           *time.Time `json:"end"`
	BitsPerSecond *int64     `json:"bits_per_second"`
}

// Session is an open LTP session.
type Session struct {
	// ID is the originating engine and the session number, as in "1/7".
	ID        string    `json:"id"`
	Peer      uint64    `json:"peer"`
	Direction string    `json:"direction"` // "send" or "receive"
	Service   uint64    `json:"client_service_id"`
	Started   time.Time `json:"started"`
	// Length is zero until the end of a block that is being received has arrived.
	Length   uint64 `json:"length"`
	Progress uint64 `json:"progress"`
	// Received and Missing are pairs of start and end. Long lists are cut short.
	Received [][2]uint64 `json:"received"`
	Missing  [][2]uint64 `json:"missing"`
	Deadline *time.Time  `json:"deadline"`
}
