// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
)

// Coding says whether the data for a peer goes with parity.
type Coding string

// Coding is paused while the peer is silent, and for a while after it was found to lack it.
const (
	CodingOff    Coding = "off"
	CodingOn     Coding = "on"
	CodingPaused Coding = "paused"
)

func codingOf(p adapter.PeerStatus) Coding {
	switch {
	case p.Coding:
		return CodingOn
	case p.WantsCoding:
		return CodingPaused
	}
	return CodingOff
}

// coding lists the peers with which parity goes either way.
func (d Document) coding(t table) {
	peers := slices.DeleteFunc(slices.Clone(d.Peers), func(p Peer) bool {
		return p.Coding != CodingOn && p.Coding != CodingPaused && p.Counters.Coding == engine.CodingCounters{}
	})
	if len(peers) == 0 {
		return
	}
	t.row()
	t.row("PEER", "CODING", "GROUPS OUT", "PARITY OUT", "PARITY SEGMENTS IN", "REBUILT", "FAILED GROUPS")
	for _, p := range peers {
		c := p.Counters.Coding
		t.row(p.NodeID, string(p.Coding), fmt.Sprint(c.Groups), size(c.ParityBytes), fmt.Sprint(c.ParityReceived), fmt.Sprint(c.RebuiltSegments), fmt.Sprint(c.FailedGroups))
	}
}
