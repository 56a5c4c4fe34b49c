// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
	tcplive "github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/live"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// tcpPart is a node's TCPCL layer with its connections. A node with the built-in agent always has one, since a reload can add peers.
type tcpPart struct {
	ltp    *setup.Host // reads the peers and the plan
	parts  setup.Parts
	layer  *tcpcl.Layer
	peers  []tcpcl.Peer
	driver *driver.Driver
	host   *tcplive.Host
}

func newTCPPart(ltp *setup.Host, parts setup.Parts, config *TCP) (_ *tcpPart, err error) {
	t := &tcpPart{ltp: ltp, parts: parts}
	topology := t.topology(config)
	t.layer, err = tcpcl.New(time.Now(), tcpcl.Config{Capacity: parts.Adapter.Capacity(), Customs: parts.Adapter, Log: parts.Log, History: parts.Adapter.History()}, topology, parts.Store)
	t.peers = topology.Peers
	return t, err
}

func (t *tcpPart) topology(config *TCP) tcpcl.Topology {
	peers, timetable := t.ltp.TCP()
	topology := tcpcl.Topology{Timetable: timetable}
	for i, p := range peers {
		reach := tcpcl.Reach{Node: p.Node, Address: p.Address, RequireTLS: config.peers[i].requireTLS}
		topology.Peers = append(topology.Peers, tcpcl.Peer{ID: p.ID, Reach: reach, Rate: p.Rate, Quirks: p.Quirks})
	}
	return topology
}

// withTCP gives the layer its steps.
type withTCP struct {
	driver.Machine
	layer *tcpcl.Layer
}

func (m withTCP) Step(now time.Time) time.Time {
	m.layer.Step(now)
	return agenda.Earliest(m.Machine.Step(now), m.layer.Deadline(now))
}

// start follows the start of a driver whose machine is a [withTCP].
func (t *tcpPart) start(d *driver.Driver, config *TCP) (err error) {
	parts := tcplive.Parts{Driver: d, Store: t.parts.Store, Layer: t.layer, Dial: new(net.Dialer).DialContext}
	if config.Listen != "" {
		if parts.Listener, err = net.Listen("tcp", config.Listen); err != nil {
			return tcpTable.Key("listen").Errorf("%w", err)
		}
		t.parts.Log.WithField("address", parts.Listener.Addr().String()).Info("Listening for TCPCL")
	}
	t.driver, t.host = d, tcplive.Start(parts, t.settings(config))
	return nil
}

// settings also logs what is doubtful about them.
func (t *tcpPart) settings(config *TCP) tcplive.Settings {
	for _, warning := range config.warnings() {
		t.parts.Log.Warn(warning)
	}
	return tcplive.Settings{Node: t.parts.Node, Keepalive: config.Keepalive, Credentials: config.credentials, Peers: t.peers}
}

// adopt is the part of a reload that needs the machine to itself, and reconnect the rest.
func (t *tcpPart) adopt(config *TCP) {
	if t == nil {
		return
	}
	topology := t.topology(config)
	if err := t.layer.SetTopology(time.Now(), topology); err != nil {
		t.parts.Log.WithError(err).Error("The old TCP peers stay in force")
		return
	}
	t.peers = topology.Peers
}

func (t *tcpPart) reconnect(config *TCP) {
	if t != nil {
		t.host.Configure(t.settings(config))
	}
}

func (t *tcpPart) describe(d *status.Document) error {
	var s tcpcl.Status
	err := t.driver.Do(func(time.Time) { s = t.layer.Status() })
	d.AddTCP(s)
	return err
}

func (t *tcpPart) close() error {
	if t.host == nil {
		return nil
	}
	return t.host.Close()
}

// allLinks lets an operator's requests name a TCP peer too.
type allLinks struct {
	*setup.Host
	tcp *tcpPart
}

func (l allLinks) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	if err := l.Host.Cue(peer, direction, o); !errors.Is(err, engine.ErrUnknownPeer) {
		return err
	}
	return l.tcp.driver.Try(func(now time.Time) error { return l.tcp.layer.Override(now, peer, direction, o) })
}

func (l allLinks) Ping(ctx context.Context, peer uint64) (time.Duration, error) {
	var overTCP bool
	if l.tcp.driver.Do(func(time.Time) { _, overTCP = l.tcp.layer.Backlog(peer) }) == nil && overTCP {
		return 0, fmt.Errorf("peer %d is reached over TCP, so ping its echo service with --to; to LTP it is an %w", peer, engine.ErrUnknownPeer)
	}
	return l.Host.Ping(ctx, peer)
}
