// SPDX-License-Identifier: GPL-3.0-or-later

package metrics

import "github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"

func (s sink) tcp(t status.TCP) {
	open := map[string]int{"none": 0, "encrypted": 0, "authenticated": 0}
	for _, session := range t.Sessions {
		open[session.Security]++
	}
	for security, count := range open {
		s.with("security", security).gauge("tcp_sessions", "TCPCL sessions that are open.", float64(count))
	}
	s.counter("tcp_established", "TCPCL sessions that were established.", t.Established)
	s.counter("tcp_failures", "Attempts to connect, and TCPCL sessions, that ended badly.", t.Failures)
	s.counters("tcp_refusals", "Transfers that were refused.", "direction", map[string]uint64{"outbound": t.RefusedByPeer, "inbound": t.RefusedByUs})
	s.flag("tcp_paused", "Whether a peer is held back for want of room.", t.Paused != "")
}
