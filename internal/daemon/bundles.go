// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

// openDesk follows the start of the parts. The agent comes first, since bundles go from it to the layers.
func (n *Node) openDesk(parts setup.Parts) {
	n.desk = &desk.Desk{Driver: n.driver, History: parts.Adapter.History(), Holders: []ledger.Holder{parts.Adapter}}
	if n.machine != nil {
		n.desk.Holders, n.desk.RerouteAll = []ledger.Holder{n.machine.Agent, parts.Adapter, n.tcp.layer}, n.machine.Agent.Reroute
	}
}
