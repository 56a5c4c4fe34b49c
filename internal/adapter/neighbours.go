// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Neighbours lists the peers.
func (m *Machine) Neighbours() (neighbours []convergence.Neighbour) {
	for _, p := range m.topology.Peers {
		status, _ := m.Peer(p.ID)
		neighbours = append(neighbours, convergence.Neighbour{Peer: p.ID, Node: p.Node, Up: status.Outbound.Up})
	}
	return neighbours
}

// Changes counts the changes to peers and links.
func (m *Machine) Changes() uint64 { return m.changes + m.SilenceChanges() }

// Backlog returns the bytes that are yet to be sent to a peer, in its queues and its sessions, and whether it is configured.
func (m *Machine) Backlog(peer uint64) (bytes int64, known bool) {
	status, known := m.Peer(peer)
	if known {
		o := m.outboxes[peer]
		_, bytes = o.queued()
		bytes = max(0, bytes-o.recall.bytes)
	}
	return bytes + status.UnsentBytes, known
}

func (m *Machine) configured(peer uint64) bool {
	_, known := m.Peer(peer)
	return known
}

// Carrier passes on what a supervised link says of itself.
func (m *Machine) Carrier(now time.Time, l link.Link, transmit, receive bool) {
	m.Core.Carrier(now, l, transmit, receive)
	m.changes++
	for _, p := range m.topology.Peers {
		if p.Link == l {
			m.outboxes[p.ID].activate()
		}
	}
}
