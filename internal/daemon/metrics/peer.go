// SPDX-License-Identifier: GPL-3.0-or-later

package metrics

import (
	"math"
	"strconv"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
)

func (s sink) peer(p status.Peer) {
	s = s.with("peer", strconv.FormatUint(p.EngineID, 10))
	s.with("node_id", p.NodeID).gauge("peer_info", "The node that has a peer's engine ID.", 1)
	s.timestamp("last_heard", "When a valid segment last came.", p.LastHeard)
	s.flag("peer_silent", "Whether a peer that should answer does not, and is taken to be away.", p.SilentSince != nil)
	s.flag("peer_one_way", "Whether a peer is configured as one that can never answer.", p.OneWay)
	s.gauge("timeout_seconds", "How long a segment waits for its answer.", p.TimeoutSeconds)
	s.gauge("loss_ratio", "The share of first transmissions that reports have lately shown lost.", p.Loss)

	s.gauge("queued_bundles", "Bundles that are not in a session yet.", float64(p.QueuedBundles))
	s.gauge("queued_bytes", "The size of the bundles that are not in a session yet.", float64(p.QueuedBytes))
	s.gauge("unsent_bytes", "Bytes in sessions that await their first transmission.", float64(p.UnsentBytes))
	b := p.Bundles
	s.counters("bundles", "Bundles exchanged with a peer.", "event", map[string]uint64{
		"accepted": b.Accepted, "acknowledged": b.Acknowledged, "sent": b.Sent, "retried": b.Retried,
		"expired": b.Expired, "failed": b.Failed, "received": b.Received, "doubtful": b.Doubtful,
	})

	c := p.Counters
	s.counter("retransmitted_bytes", "Data bytes sent again.", c.RetransmittedBytes)
	s.counter("duplicate_bytes", "Data bytes received more than once.", c.DuplicateBytes)
	s.counter("timeouts", "Checkpoints, reports and cancels that were not answered in time.", c.Timeouts)
	s.counter("repeated_segments", "Copies of segments sent before any loss was known.", c.Copies)
	e := c.Events
	s.counters("events", "What LTP's procedures have met with.", "event", map[string]uint64{
		"retransmitted_segment": e.RetransmittedSegments, "duplicate_segment": e.DuplicateSegments, "miscolored_segment": e.MiscoloredSegments,
		"checkpoint_retry": e.CheckpointRetries, "report_retry": e.ReportRetries, "overtaken_checkpoint": e.OvertakenCheckpoints,
		"split_report": e.SplitReports, "filled_report": e.FilledReports, "filled_repair": e.FilledRepairs,
		"early_retry": e.EarlyRetries, "idle_session": e.IdleSessions, "pause": e.Pauses,
		"silence": e.Silences, "probe": e.Probes, "reused_number": e.ReusedNumbers,
	})

	s.coding(p.Coding, c.Coding)

	out, in := s.with("direction", "outbound"), s.with("direction", "inbound")
	out.link(p.Outbound)
	in.link(p.Inbound)
	out.traffic(c.Sent)
	in.traffic(c.Received)
	out.sessions(p.Sending, c.Transmissions)
	in.sessions(p.Receiving, c.Receptions)
	if p.SLE != nil {
		s.station(*p.SLE)
	}
	if p.TCP != nil {
		s.tcp(*p.TCP)
	}
}

func (s sink) coding(state status.Coding, c engine.CodingCounters) {
	s.flag("coding_active", "Whether the data for a peer goes with parity now.", state == status.CodingOn)
	s.counter("coding_groups", "Groups of data segments that were given parity.", c.Groups)
	s.counters("coding_parity_segments", "Parity segments.", "direction", map[string]uint64{"outbound": c.ParitySegments, "inbound": c.ParityReceived})
	s.counter("coding_parity_bytes", "The size of the parity segments that were sent.", c.ParityBytes)
	s.counter("coding_rebuilt_segments", "Lost segments that were rebuilt from parity.", c.RebuiltSegments)
	s.counter("coding_failed_groups", "Groups that arrived with too little parity to be rebuilt.", c.FailedGroups)
}

func (s sink) link(l status.Link) {
	rate := math.Inf(1)
	if l.BitsPerSecond != nil {
		rate = float64(*l.BitsPerSecond) / 8
	}
	s.flag("link_up", "Whether one direction of a link is up.", l.Up)
	s.flag("link_cued", "Whether an operator's cue stands before the plan.", l.Cued)
	s.gauge("link_rate_bytes_per_second", "The rate of a link; +Inf if it is unlimited.", rate)
	s.gauge("link_light_time_seconds", "The one-way light time.", l.LightSeconds)
	s.timestamp("link_next_contact", "When the next planned contact starts.", l.NextContact)
}

func (s sink) traffic(t engine.Traffic) {
	s.counter("segments", "Segments of every type.", t.Segments)
	s.counter("segment_bytes", "The size of all segments, with headers and trailers.", t.Bytes)
	s.counters("data_segments", "Data segments.", "color", map[string]uint64{"red": t.RedSegments, "green": t.GreenSegments})
	s.counters("data_bytes", "Client data in data segments.", "color", map[string]uint64{"red": t.RedBytes, "green": t.GreenBytes})
	s.counters("signals", "Segments that ask for or give an answer.", "type", map[string]uint64{
		"checkpoint": t.Checkpoints, "report_complete": t.Reports - t.ReportsWithGaps, "report_with_gaps": t.ReportsWithGaps,
		"report_ack": t.ReportAcks, "cancel": t.Cancels, "cancel_ack": t.CancelAcks,
	})
}

func (s sink) sessions(open int, ended engine.Outcomes) {
	s.gauge("open_sessions", "Sessions that are open.", float64(open))
	s.counters("ended_sessions", "Sessions that have ended.", "outcome", map[string]uint64{"completed": ended.Completed, "cancelled": ended.Cancelled})
	s.counter("sessions_cancelled_by_peer", "Cancelled sessions whose cancel came from the peer.", ended.CancelledByPeer)
}
