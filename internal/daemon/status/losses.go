// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
)

// recentLoss is how long the text tells of a loss from before the start.
const recentLoss = 24 * time.Hour

func (d Document) losses(t table) {
	l := d.Losses
	if l.Latest == nil || l.Total == 0 && d.Now.Sub(l.Latest.Ended) > recentLoss {
		return
	}
	var counts []string
	for _, state := range ledger.Lost.List() {
		if n := l.ByState[state.String()]; n > 0 {
			counts = append(counts, fmt.Sprintf("%d %v", n, state))
		}
	}
	sum := fmt.Sprintf("%s since the start (%s)", units.Count(int(l.Total), "bundle"), strings.Join(counts, ", "))
	if l.Total == 0 {
		sum = units.Count(l.Recorded, "bundle") + " before the start"
	}
	t.row(fmt.Sprintf(`Lost: %s. "dtnd-ltp bundles list --state lost" names them; the latest, %s ago, is %s (%v).`,
		sum, roughly(max(0, d.Now.Sub(l.Latest.Ended))), cmp.Or(l.Latest.ID, "one that could not be read"), l.Latest.State))
}
