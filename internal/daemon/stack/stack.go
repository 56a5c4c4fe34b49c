// SPDX-License-Identifier: GPL-3.0-or-later

package stack

import (
	"math/rand/v2"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

// Machine is a whole node. What concerns links goes straight to its LTP adapter.
type Machine struct {
	driver.Machine
	Agent *agent.Core
}

// New puts the agent on an LTP adapter, and on any other layers that use its store. Whoever runs those gives them their steps.
func New(ltp *adapter.Machine, routes route.Static, random rand.Source, others ...convergence.Layer) (*Machine, error) {
	config := agent.Config{Node: ltp.Node(), Routes: routes, MaxHeld: ltp.Capacity().Receive, Log: ltp.Log(), History: ltp.History()}
	core, err := agent.New(config, ltp.Store(), random, append([]convergence.Layer{ltp}, others...)...)
	return &Machine{ltp, core}, err
}

// Step does all that is due, other than the agent's jobs, and returns when to call it next.
func (m *Machine) Step(now time.Time) time.Time {
	deadline := m.Machine.Step(now)
	for m.Agent.Advance(now) {
		deadline = m.Machine.Step(now)
	}
	return agenda.Earliest(deadline, m.Agent.Deadline())
}
