// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// addOddities tells of what was acknowledged, by this node or by a peer, and has reached no application.
func (d *Document) addOddities(report adapter.Status) {
	d.Unusable, d.Warnings = report.Unusable, []string{}
	if u := report.Unusable; u.Kept > 0 {
		d.Waiting = append(d.Waiting, fmt.Sprintf("%s of received data (%s) that cannot be used, kept for a week; the last, from engine %d: %s",
			units.Count(u.Kept, "piece"), units.FormatSize(u.KeptBytes), u.LastPeer, u.LastReason))
	}
	if u := report.Unusable; u.Deleted > 0 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("%s of received data could not be used, nor kept any longer; the last, from engine %d: %s",
			units.Count(int(u.Deleted), "piece"), u.LastPeer, u.LastReason))
	}
	for _, p := range report.Peers {
		d.addDoubts(p.Node, p.Bundles.Doubtful, p.LastDoubt)
	}
}

func (d *Document) addDoubts(peer bundle.EID, count uint64, last string) {
	if count > 0 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("%s sent to %v that a peer of its profile is known to drop; the last, %s",
			units.Count(int(count), "bundle"), peer, last))
	}
}
