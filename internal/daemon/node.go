// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/live"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

// Options are what a node is told beside its configuration.
type Options struct {
	Log     *logrus.Logger
	Version string
}

// Node is a running daemon.
type Node struct {
	options Options
	started time.Time

	ltp      *setup.Host
	driver   *driver.Driver // runs all the parts
	machine  *stack.Machine // this and the next two are nil if dtnd is the bundle agent,
	agent    *live.Agent
	tcp      *tcpPart
	bridge   *bridge.Bridge // and this if it is not
	desk     *desk.Desk
	listener net.Listener
	server   *api.Server

	mu     sync.Mutex // orders reloads
	config *Config
	sle    sleLinks
	// stations is sle for Status, which must not wait for a reload.
	stations atomic.Pointer[sleLinks]
}

// Start runs a node until it is closed.
func Start(config *Config, options Options) (_ *Node, err error) {
	n := &Node{options: options, config: config, started: time.Now().UTC()}
	if err := n.start(); err != nil {
		return nil, errors.Join(config.file.Locate(err), n.Close())
	}
	options.Log.WithFields(logrus.Fields{
		"node": config.NodeID, "ltp": n.LTPAddr().String(), "api": n.APIAddr(), "durable": !config.Store.Memory,
	}).Info("Running")
	return n, nil
}

func (n *Node) start() (err error) {
	c, rest := n.config, n.config.Agents.REST
	c.Logger = n.options.Log
	if n.sle, err = n.sle.open(c, n.options.Log); err != nil {
		return err
	}
	n.stations.Store(new(n.sle))
	parts, err := n.startParts()
	if err != nil {
		return err
	}
	n.openDesk(parts)
	if n.listener, err = net.Listen("tcp", rest.Address); err != nil {
		return tomlfile.Path{"agents", "rest", "address"}.Errorf("%w", err)
	}
	served := api.Config{
		Address: rest.Address, Token: c.token, Hosts: rest.Hosts, MaxRequestSize: rest.MaxRequestSize,
		Bundles: n.desk, Links: n.ltp, Store: servedStore{n.driver, parts.Store}, Capacity: parts.Adapter.Capacity(), Status: n.Status, Reload: n.Reload, Log: n.options.Log,
	}
	if n.agent != nil {
		served.Agent, served.Links = n.agent, allLinks{n.ltp, n.tcp}
	}
	n.server = api.Serve(n.listener, served)
	return nil
}

// startParts starts the adapter under the bridge to dtnd if there is a [dtn7] table, and otherwise under the built-in agent.
func (n *Node) startParts() (parts setup.Parts, err error) {
	if n.ltp, parts, err = setup.OpenWithTCP(setup.From(n.config.Config)); err == nil {
		err = parts.Adapter.History().Keep(parts.Store, ledger.VolumeSize)
	}
	switch {
	case err != nil:
	case n.config.DTN7.QUICL != "":
		err = n.startBridge(parts)
	default:
		err = n.startAgent(parts)
	}
	if n.driver == nil { // or it has taken the links over
		err = errors.Join(err, n.sle.closeAllBut(nil))
	}
	return parts, err
}

func (n *Node) startAgent(parts setup.Parts) (err error) {
	if n.tcp, err = newTCPPart(n.ltp, parts, &n.config.TCP); err != nil {
		return err
	}
	if n.machine, err = stack.New(parts.Adapter, parts.Routes, rand.NewChaCha8(driver.Seed()), n.tcp.layer); err != nil {
		return err
	}
	n.machine.Agent.SetServices(n.config.services())
	n.machine.Agent.SetPlan(n.plan())
	if n.driver, err = n.ltp.Run(withTCP{n.machine, n.tcp.layer}); err != nil {
		return err
	}
	n.agent = live.Start(n.driver, n.machine.Agent)
	return n.tcp.start(n.driver, &n.config.TCP)
}

// LTPAddr returns the address of the UDP socket.
func (n *Node) LTPAddr() netip.AddrPort { return n.ltp.Addr() }

// APIAddr returns the address of the HTTP API.
func (n *Node) APIAddr() string { return n.listener.Addr().String() }

// Status describes the node, with up to some of its sessions.
func (n *Node) Status(sessions int) (status.Document, error) {
	d, err := status.Of(n.ltp, sessions)
	d.Version, d.Started = n.options.Version, n.started
	d.Losses = n.desk.Losses()
	for id, l := range *n.stations.Load() {
		d.AddSLE(id, l.link.Status())
	}
	if n.agent != nil {
		err = errors.Join(err, n.tcp.describe(&d))
		d.AddAgent(n.agent.Status())
	} else {
		d.AddDTN7(n.bridge.Status())
	}
	return d, err
}

// Reload reads the configuration file, its plan and its keys again. If anything is wrong, nothing changes.
// Otherwise it returns what is allowed but probably not intended.
func (n *Node) Reload() (warnings []string, _ error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if err := n.reload(); err != nil {
		n.options.Log.WithError(err).Error("The old configuration stays in force")
		return nil, err
	}
	n.options.Log.Info("Reloaded the configuration")
	// The plan's warnings depend on its epoch, which only the host knows.
	rest := *n.config
	rest.LTP.ContactPlan, rest.LTP.PlanEpoch = "", time.Time{}
	warnings, _ = rest.Check() // it has just passed
	return append(warnings, n.ltp.PlanWarnings()...), nil
}

func (n *Node) reload() error {
	if n.config.file == nil {
		return errors.New("this node has no configuration file")
	}
	next, err := Load(n.config.file.Path())
	if err != nil {
		return err
	}
	if err := n.config.refuseFixedChanges(next); err != nil {
		return next.file.Locate(err)
	}
	links, err := n.sle.open(next, n.options.Log)
	if err != nil {
		return err
	}
	adopt := func(routes setup.Routes) {
		n.tcp.adopt(&next.TCP)
		n.setRoutes(routes)
	}
	if err := n.ltp.Reload(setup.From(next.Config), adopt); err != nil {
		return errors.Join(next.file.Locate(err), links.closeAllBut(n.sle))
	}
	if n.config, n.sle = next, links; n.machine != nil {
		n.machine.Agent.SetServices(next.services())
		n.followPlan()
	}
	n.stations.Store(&links)
	n.tcp.reconnect(&next.TCP)
	return next.applyTo(n.options.Log)
}

func (n *Node) setRoutes(routes setup.Routes) {
	if n.machine != nil {
		n.machine.Agent.SetRoutes(routes)
	}
}

// Close stops the node. All that it holds is in its store.
func (n *Node) Close() (err error) {
	if n.server != nil {
		err = n.server.Close()
	}
	if n.agent != nil {
		err = errors.Join(err, n.tcp.close(), n.agent.Close())
	}
	if n.bridge != nil {
		n.bridge.Close()
	}
	if n.ltp != nil {
		err = errors.Join(err, n.ltp.Close())
	}
	if n.desk != nil {
		n.desk.History.Flush()
	}
	return err
}
