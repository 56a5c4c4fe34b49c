// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"cmp"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

// AddSLE adds the state of the ground station through which a peer is reached.
func (d *Document) AddSLE(engineID uint64, s sle.Status) {
	for i := range d.Peers {
		p := &d.Peers[i]
		if p.EngineID != engineID {
			continue
		}
		if p.SLE = &s; s.Advice != "" && p.Sending > 0 && p.Counters.Timeouts > 0 {
			d.Waiting = append(d.Waiting, fmt.Sprintf("From the ground station for %s, %s", p.NodeID, s.Advice))
		}
	}
}

func (t table) station(p Peer) {
	s, f := p.SLE, p.SLE.Frames
	t.row()
	t.row("Ground station for " + p.NodeID + ":")
	t.service("CLTU", s.CLTU, fmt.Sprintf("%d CLTUs sent, %d radiated, %d lost", s.CLTUs.Sent, s.CLTUs.Radiated, s.CLTUs.Lost))
	t.service("RAF", s.RAF, fmt.Sprintf("%d frames accepted, %d of other channels, %d foreign, %d erred, %d invalid; %d gaps",
		f.Accepted, f.OtherChannel, f.Foreign, f.Erred, f.Invalid, f.Gaps))
	if s.Advice != "" {
		t.row("    " + s.Advice)
	}
	if f.LastFault != "" {
		t.row("    last frame passed over: " + f.LastFault)
	}
}

func (t table) service(name string, s sle.ServiceStatus, counts string) {
	state := string(s.State)
	if s.State == sle.Active {
		state = fmt.Sprintf("active at version %d, production %s", s.Version, cmp.Or(s.Production, "unknown"))
	}
	if s.Production == "running" && !s.Up {
		state += ", out of lock"
	}
	t.row(fmt.Sprintf("  %s %s; %s", name, state, counts))
	if s.Failures > 0 {
		t.row(fmt.Sprintf("    last failure of %d: %s", s.Failures, s.LastFailure))
	}
}
