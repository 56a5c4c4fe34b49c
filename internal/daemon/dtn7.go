// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strconv"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
)

const exampleQUICL = "127.0.0.1:35037"

func (c *Config) loadDTN7() error {
	if !c.file.Has("dtn7") {
		return nil
	}
	key := tomlfile.Path{"dtn7", "quicl"}
	if c.DTN7.QUICL == "" {
		return key.Errorf("is required: the address of dtnd's QUICL listener, as in %q", exampleQUICL)
	}
	host, port, err := net.SplitHostPort(c.DTN7.QUICL)
	if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || number == 0 {
		return key.Errorf("%q is not a host and a port, as in %q", c.DTN7.QUICL, exampleQUICL)
	}
	c.DTN7.QUICL = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port) // dtnd's own file has ":35037"
	err = checkForDtnd(tomlfile.Path{"node_id"}, c.NodeID)
	for i, peer := range c.Peers {
		err = cmp.Or(err, checkForDtnd(tomlfile.Path{"peer", strconv.Itoa(i), "node_id"}, peer.NodeID))
	}
	return err
}

func checkForDtnd(key tomlfile.Path, nodeID string) error {
	node, err := bundle.ParseEID(nodeID)
	if err = cmp.Or(err, dtn7.CheckEID(dtn7.Present(node))); err != nil {
		return key.Errorf("dtnd would not accept it: %w", err)
	}
	return nil
}

// Check adds the daemon's own warnings to the adapter's.
func (c *Config) Check() ([]string, error) {
	warnings, err := c.Config.Check()
	return slices.Concat(warnings, c.dtn7Warnings(), c.TCP.warnings()), err
}

func (c *Config) dtn7Warnings() (warnings []string) {
	if c.DTN7.QUICL != "" && !api.IsLoopback(c.DTN7.QUICL) {
		warnings = append(warnings, fmt.Sprintf("dtn7.quicl: %s is not a loopback address, and QUICL has no authentication: "+
			"whoever can answer there can read this node's bundles and send their own", c.DTN7.QUICL))
	}
	if c.DTN7.Store != "" && c.Store.Memory {
		warnings = append(warnings, "dtn7.store: with store.memory this node forgets what it has sent, "+
			"so it cannot recover from dtnd's store the bundles that it loses when it stops")
	}
	return warnings
}

// startBridge runs the adapter alone, with dtnd as its agent.
func (n *Node) startBridge(parts setup.Parts) (err error) {
	if n.driver, err = n.ltp.Run(parts.Adapter); err != nil {
		return err
	}
	for _, warning := range n.config.dtn7Warnings() {
		n.options.Log.Warn(warning)
	}
	n.bridge, err = bridge.Start(dtn7.Parts{Node: parts.Node, Log: parts.Log, Driver: n.driver, Layer: parts.Adapter, Store: parts.Store}, n.config.DTN7)
	return err
}
