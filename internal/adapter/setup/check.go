// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

var ltpTable = tomlfile.Path{"ltp"}

// resolved is a configuration that has been checked, with its keys loaded.
type resolved struct {
	adapter.Config
	peers, overTCP []resolvedPeer
}

func (r *resolved) allPeers() []resolvedPeer { return slices.Concat(r.peers, r.overTCP) }

// Routes are the static routes: for each pattern, the node ID of a peer. They are for the agent.
type Routes = map[bundle.Pattern]bundle.EID

func (r *resolved) routes() Routes {
	routes := Routes{}
	for _, p := range r.allPeers() {
		for _, pattern := range p.routes {
			routes[pattern] = p.Node
		}
	}
	return routes
}

// Check reports the first fault in the configuration, its plan or its keys,
// and otherwise what is allowed but probably not intended. It opens neither the socket nor the store.
func (c Config) Check() (warnings []string, err error) {
	r, err := c.resolve()
	if err != nil {
		return nil, err
	}
	plan, err := c.readPlan()
	if err != nil {
		return nil, err
	}
	now := time.Now()
	_, warnings, err = plan.timetable(r, cmp.Or(c.LTP.PlanEpoch, now), now)
	warnings = append(warnings, r.peerWarnings()...)
	if len(c.Peers) == 0 {
		warnings = append(warnings, "there is no [[peer]], so no bundle can leave or arrive")
	}
	if plan.path == "" && !c.LTP.PlanEpoch.IsZero() {
		warnings = append(warnings, "plan_epoch has no effect without a contact_plan")
	}
	return warnings, err
}

func (c Config) resolve() (*resolved, error) {
	l := c.LTP
	r := &resolved{Config: adapter.Config{RefuseGreen: l.RefuseGreen, Log: c.Logger, Limits: engine.Limits{
		CheckpointRetries: l.CheckpointRetries, ReportRetries: l.ReportRetries, CancelRetries: l.CancelRetries,
		ReceptionProblems: l.ReceptionProblems, TransmissionProblems: l.TransmissionProblems, Cycles: l.RetransmissionCycles,
		BlockSize: l.MaxBlockSize, Sessions: l.MaxSessions, Pieces: l.MaxPieces, ReceiveBytes: l.MaxReceiveBytes, SendBytes: l.MaxSendBytes,
	}}}
	if r.Log == nil {
		r.Log = &logrus.Logger{Out: io.Discard}
	}
	var err error
	if r.Node, r.Engine, err = identify(c.NodeID, l.EngineID, nil, ltpTable); err != nil {
		return nil, err
	}
	if err := l.check(); err != nil {
		return nil, err
	}
	for i, p := range c.Peers {
		peer, err := p.resolve(l, peerTable(i))
		if err != nil {
			return nil, err
		}
		if peer.index = i; OverTCP(p.Link) {
			r.overTCP = append(r.overTCP, peer)
		} else {
			r.peers = append(r.peers, peer)
		}
	}
	return r, r.refuseClashes()
}

func (l Settings) check() error {
	counts := map[string]int{
		"checkpoint_retries": l.CheckpointRetries, "report_retries": l.ReportRetries, "cancel_retries": l.CancelRetries,
		"reception_problems": l.ReceptionProblems, "transmission_problems": l.TransmissionProblems,
		"retransmission_cycles": l.RetransmissionCycles, "max_sessions": l.MaxSessions, "max_pieces": l.MaxPieces,
	}
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		if counts[key] < 0 {
			return ltpTable.Key(key).Errorf("must be above zero")
		}
	}
	if err := (engine.Peer{Margin: l.Margin}).Validate(); err != nil {
		return ltpTable.Key("margin").Errorf("%w", err)
	}
	if l.Listen != "" {
		if err := udp.CheckAddress(l.Listen); err != nil {
			return ltpTable.Key("listen").Errorf("%w", err)
		}
	}
	return nil
}

// CheckPeers says why an agent cannot know one of the peers, if accept refuses its node ID.
func (c Config) CheckPeers(accept func(node bundle.EID) error) error {
	for i, peer := range c.Peers {
		node, _, err := identify(peer.NodeID, peer.EngineID, peerTable(i), peerTable(i))
		if err != nil {
			return err
		}
		if err := accept(node); err != nil {
			return peerTable(i).Key("node_id").Errorf("%w", err)
		}
	}
	return nil
}

// identify maps a node ID to its engine ID. The tables hold the keys node_id and engine_id.
func identify(nodeID string, engineID uint64, nodeTable, engineTable tomlfile.Path) (bundle.EID, uint64, error) {
	key := nodeTable.Key("node_id")
	if nodeID == "" {
		return bundle.EID{}, 0, key.Errorf(`is required, as in "ipn:1.0" or "dtn://name/"`)
	}
	node, err := bundle.ParseEID(nodeID)
	if err != nil {
		return node, 0, key.Errorf("%w", err)
	}
	number, _, isIPN := node.IPN()
	switch {
	case node.IsNone():
		return node, 0, key.Errorf("%v names no node", node)
	case node.IsLocalNode():
		return node, 0, key.Errorf("%w", bundle.ErrLocalNode)
	case engineID == 0 && !isIPN:
		return node, 0, key.Errorf("%v has no node number, so %v must give its engine ID", node, engineTable.Key("engine_id"))
	}
	id := cmp.Or(engineID, number)
	if err := (engine.Peer{ID: id}).Validate(); err != nil {
		return node, 0, engineTable.Key("engine_id").Errorf("%d: %w", id, err)
	}
	return node, id, nil
}

// validate puts the settings to the engine one at a time, so that a refusal names its key.
func validate(p engine.Peer, table tomlfile.Path) error {
	settings := map[string]engine.Peer{
		"segment_size": {SegmentSize: p.SegmentSize, Auth: p.Auth, Coding: p.Coding}, "rate": {Rate: p.Rate}, "window": {Window: p.Window},
		"light_time": {LightTime: p.LightTime}, "inbound_light_time": {InboundLightTime: p.InboundLightTime},
		"margin": {Margin: p.Margin}, "remote_margin": {RemoteMargin: p.RemoteMargin},
		"reorder_delay": {ReorderDelay: p.ReorderDelay}, "idle_timeout": {IdleTimeout: p.IdleTimeout},
	}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		if err := settings[key].Validate(); err != nil {
			return table.Key(key).Errorf("%w", err)
		}
	}
	return nil
}

// refuseClashes keeps the maps between nodes, engines and routes one to one.
func (r *resolved) refuseClashes() error {
	engines := map[uint64]string{r.Engine: "this node"}
	patterns := map[bundle.Pattern]string{bundle.NodePattern(r.Node): "this node"}
	for _, p := range r.allPeers() {
		name := fmt.Sprintf("peer %v", p.Node)
		if other, taken := patterns[bundle.NodePattern(p.Node)]; taken {
			return peerTable(p.index).Key("node_id").Errorf("%v is the same node as %s", p.Node, other)
		}
		if other, taken := engines[p.ID]; taken {
			return peerTable(p.index).Key("engine_id").Errorf("engine ID %d already belongs to %s", p.ID, other)
		}
		engines[p.ID], patterns[bundle.NodePattern(p.Node)] = name, name
	}
	for _, p := range r.allPeers() {
		name := fmt.Sprintf("peer %v", p.Node)
		for _, route := range p.routes {
			if other, taken := patterns[route]; taken && other != name {
				return peerTable(p.index).Key("routes").Errorf("%v already leads to %s", route, other)
			}
			patterns[route] = name
		}
	}
	return nil
}

// choose returns the option that a setting names, in any letter case. An empty setting takes the fallback.
func choose[T any](key tomlfile.Path, setting, fallback string, options map[string]T) (T, error) {
	option, ok := options[strings.ToLower(strings.TrimSpace(cmp.Or(setting, fallback)))]
	if !ok {
		return option, key.Errorf(`%q is not one of "%s"`, setting, strings.Join(slices.Sorted(maps.Keys(options)), `", "`))
	}
	return option, nil
}
