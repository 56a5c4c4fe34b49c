// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// services says nothing of one that is off.
func (t table) services(a *agent.Status) {
	if len(a.Echo) > 0 || a.StatusReports {
		t.row()
	}
	if len(a.Echo) > 0 {
		t.row(fmt.Sprintf("Echo at %s: %s answered", strings.Join(a.Echo, ", "), units.Count(int(a.Echoed), "ping")))
	}
	if r := a.Reports; a.StatusReports {
		t.row(fmt.Sprintf("Status reports: %d of reception, %d of forwarding, %d of delivery, %d of deletion; %d waiting, %d suppressed",
			r.Received, r.Forwarded, r.Delivered, r.Deleted, a.ReportsWaiting, r.Suppressed))
	}
}
