// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
)

// Agent configures the built-in bundle agent.
type Agent struct {
	// Routing is "auto" (the default), "plan" or "static".
	Routing       string   `toml:"routing"`
	Echo          []uint64 `toml:"echo"`
	StatusReports bool     `toml:"status_reports"`
}

func (c *Config) loadAgent() error {
	table := tomlfile.Path{"agent"}
	const withDtnd = "is for the built-in agent, and with [dtn7] dtnd is the agent: remove one of the two"
	switch a := c.Agent; {
	case !slices.Contains([]string{"", "auto", "plan", "static"}, a.Routing):
		return table.Key("routing").Errorf(`%q is not one of "auto", "plan", "static"`, a.Routing)
	case c.file.Has("dtn7") && a.Routing == "plan":
		return table.Key("routing").Errorf(withDtnd)
	case a.Routing == "plan" && c.LTP.ContactPlan == "":
		return table.Key("routing").Errorf(`"plan" needs a plan: set ltp.contact_plan`)
	case slices.Contains(a.Echo, 0):
		return table.Key("echo").Errorf("service 0 is the node's own endpoint; the usual numbers are 7, 128 and 2047")
	case c.file.Has("dtn7") && len(a.Echo) > 0:
		return table.Key("echo").Errorf(withDtnd)
	case c.file.Has("dtn7") && a.StatusReports:
		return table.Key("status_reports").Errorf(withDtnd)
	}
	return nil
}

func (c *Config) services() agent.Services {
	node, _ := bundle.ParseEID(c.NodeID) // it was checked with the adapter's keys
	s := agent.Services{StatusReports: c.Agent.StatusReports}
	for _, number := range slices.Compact(slices.Sorted(slices.Values(c.Agent.Echo))) {
		s.Echo = append(s.Echo, node.Service(number))
	}
	return s
}

// plan prepares the host's contact plan for the agent. A large one takes a while, so it is called without the lock.
func (n *Node) plan() agent.Plan {
	plan, local := n.ltp.Plan()
	if plan == nil || n.config.Agent.Routing == "static" {
		return agent.Plan{}
	}
	return agent.Plan{Graph: route.NewGraph(plan), Local: local, Neighbours: n.config.Agent.Routing == "plan"}
}

func (n *Node) followPlan() {
	plan := n.plan()
	_ = n.driver.Do(func(time.Time) { n.machine.Agent.SetPlan(plan) }) // it fails only if the node has stopped
}
