// SPDX-License-Identifier: GPL-3.0-or-later

package metrics

import (
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
)

func (s sink) node(d status.Document) {
	s.with("node_id", d.NodeID).with("engine_id", strconv.FormatUint(d.EngineID, 10)).with("version", d.Version).
		gauge("info", "The node and its program.", 1)
	s.timestamp("start", "When the node started, and its counters with it.", &d.Started)
	s.counters("drops", "Datagrams, segments and blocks that were discarded, and sessions that were cancelled.", "reason", d.Drops)
	s.counters("lost_bundles", "Bundles that this node had accepted, and that went no further.", "state", d.Losses.ByState)

	s.flag("store_durable", "Whether the store is on disk.", d.Store.Durable)
	s.flag("store_failing", "Whether the store refuses new work.", d.Store.Error != "")
	s.gauge("store_send_bytes", "Bytes held for sending.", float64(d.Store.SendBytes))
	s.gauge("store_receive_bytes", "Bytes held for reception.", float64(d.Store.ReceiveBytes))
	s.gauge("store_inbox_blocks", "Blocks that have arrived, and wait for the bundle agent.", float64(d.Store.InboxBlocks))

	s.gauge("unusable_pieces", "Pieces of received data that are no usable bundle, and are kept.", float64(d.Unusable.Kept))
	s.gauge("unusable_bytes", "The size of the unusable data that is kept.", float64(d.Unusable.KeptBytes))
	s.counter("unusable_deleted", "Pieces of unusable data that could not be kept any longer.", d.Unusable.Deleted)
}

func (s sink) timestamp(name, help string, t *time.Time) {
	if t != nil {
		s.gauge(name+"_timestamp_seconds", help, float64(t.UnixMilli())/1000)
	}
}

// agent sums over endpoints, because peers can choose their names and so their number.
func (s sink) agent(a agent.Status) {
	s.counters("agent_bundles", "Bundles that the built-in agent has handled.", "event", map[string]uint64{
		"created": a.Created, "forwarded": a.Forwarded, "rerouted": a.Rerouted, "fragmented": a.Fragmented, "delivered": a.Delivered, "taken": a.Taken, "echoed": a.Echoed,
	})
	s.counters("agent_status_reports", "Status reports that the built-in agent has made, or has had to suppress.", "event", a.Reports.ByEvent())
	s.gauge("agent_waiting_status_reports", "Status reports that the limit on their rate holds back.", float64(a.ReportsWaiting))
	s.counters("agent_deleted_bundles", "Bundles that the built-in agent has deleted.", "reason", a.Deleted)
	var bundles, bytes float64
	for _, e := range a.Endpoints {
		bundles, bytes = bundles+float64(e.Bundles), bytes+float64(e.Bytes)
	}
	s.gauge("agent_mailbox_bundles", "Bundles that wait for an application.", bundles)
	s.gauge("agent_mailbox_bytes", "The size of the bundles that wait for an application.", bytes)
	s.gauge("agent_parked_bundles", "Bundles that cannot be forwarded now.", float64(a.Parked))
	s.gauge("agent_fragments", "Fragments that wait for the rest of their bundle.", float64(a.Fragments))
}

func (s sink) dtn7(b bridge.Status) {
	s.counters("dtn7_bundles", "Bundles exchanged with dtnd.", "event", map[string]uint64{
		"taken": b.Taken, "suppressed": b.Suppressed, "refused": b.Refused, "handed": b.Handed, "handed_again": b.HandedAgain,
		"duplicate": b.Duplicates, "expired": b.Expired, "rejected": b.Rejected, "deleted": b.Deleted, "recovered": b.Recovered,
	})
	s.flag("dtn7_store_unreadable", "Whether the last look at dtnd's store failed.", b.StoreError != "")
	s.flag("dtn7_unreachable", "Whether the last attempt to reach dtnd failed.", b.Error != "" || b.Unreachable != "")
	s.flag("dtn7_held_back", "Whether dtnd's bundles cannot be taken now.", b.HeldBack != "")
	s.gauge("dtn7_neighbours", "Peers that dtnd sees now.", float64(len(b.Neighbours)))
	s.gauge("dtn7_in_doubt_bundles", "Bundles that are kept until dtnd has had time to store them.", float64(b.InDoubt))
	s.gauge("dtn7_kept_bundles", "Bundles that cannot go to dtnd, and are kept.", float64(b.Kept))
}
