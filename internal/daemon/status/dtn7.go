// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// AddDTN7 adds the state of the bridge to dtnd.
func (d *Document) AddDTN7(s bridge.Status) {
	d.DTN7 = &s
	if s.Unreachable != "" {
		d.Waiting = append(d.Waiting, "Received bundles, until dtnd can be reached: "+s.Unreachable)
	}
	if s.InDoubt > 0 {
		d.Waiting = append(d.Waiting, units.Count(s.InDoubt, "bundle")+" handed to dtnd, and kept until it has had time to store them")
	}
	if s.Kept > 0 {
		d.Waiting = append(d.Waiting, fmt.Sprintf("%s that cannot go to dtnd; of the latest, %s", units.Count(s.Kept, "bundle"), s.KeptBecause))
	}
	if s.StoreError != "" {
		d.Waiting = append(d.Waiting, "Any bundle that dtnd has not passed on, until its store can be read (dtn7.store): "+s.StoreError)
	}
	if s.HeldBack != "" {
		d.Waiting = append(d.Waiting, "dtnd is held back: "+s.HeldBack)
	}
}

func (t table) dtn7(s *bridge.Status) {
	state := "neighbours: " + cmp.Or(strings.Join(s.Neighbours, ", "), "none")
	if s.Error != "" {
		state = "cannot be reached: " + s.Error
	}
	var recovered string
	if s.Recovered > 0 {
		recovered = fmt.Sprintf(" (%d out of its store)", s.Recovered)
	}
	t.row()
	t.row(fmt.Sprintf("dtnd at %s: %d taken from it%s, %d handed to it; %s", s.QUICL, s.Taken, recovered, s.Handed, state))
	t.drops("Not passed on", map[string]uint64{
		"echoed_or_repeated_by_dtnd": s.Suppressed, "refused_from_dtnd": s.Refused,
		"duplicate": s.Duplicates, "expired": s.Expired, "rejected": s.Rejected, "deleted": s.Deleted,
	})
}
