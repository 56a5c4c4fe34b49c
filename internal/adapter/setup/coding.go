// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
)

// resolveCoding reads the keys coding, coding_loss and one_way.
func (p Peer) resolveCoding(r *resolvedPeer, profile profile, table tomlfile.Path) error {
	coding, err := choose(table.Key("coding"), p.Coding, "off", map[string]bool{"off": false, "auto": true})
	switch {
	case err != nil:
		return err
	case !(p.CodingLoss >= 0 && p.CodingLoss < 1):
		return table.Key("coding_loss").Errorf(`must be a share below 100%%, as in "5%%"`)
	case p.OneWay && profile.dropsGreen:
		return table.Key("one_way").Errorf("a peer of this profile drops green data, so no bundle would arrive")
	}
	r.Coding, r.CodingLoss = coding && profile.maybeOurs, p.CodingLoss
	r.OneWay, r.OutlastSilence = p.OneWay, r.OutlastSilence && !p.OneWay
	for _, doubt := range []struct {
		holds bool
		text  string
	}{
		{coding && !profile.maybeOurs, "only dtnd-ltp has erasure coding, so it is left off for a peer of this profile"},
		{!coding && p.CodingLoss > 0, `coding_loss has no effect without coding = "auto"`},
		{p.OneWay && !profile.maybeOurs, "one_way sends green data, which is not known to reach the applications of a peer of this profile"},
		{p.OneWay && profile.maybeOurs && p.Coding == "", `with one_way each lost segment loses a bundle; set coding = "auto", or "off" if that is meant`},
		{p.OneWay && p.Rate == engine.Unlimited, "with one_way nothing slows an unlimited rate, and what the peer cannot take in is lost"},
		{p.OneWay && r.Repeat != 0, `repeat has no effect with one_way; coding = "auto" has`},
	} {
		if doubt.holds {
			r.warnings = append(r.warnings, fmt.Sprintf("peer %v: %s", r.Node, doubt.text))
		}
	}
	return nil
}
