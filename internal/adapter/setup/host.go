// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Host is an adapter with its store and its links, in real time. Once it runs, it is safe for concurrent use.
type Host struct {
	adapter *adapter.Machine
	store   *store.Store
	log     logrus.FieldLogger
	driver  *driver.Driver
	socket  *udp.Link
	packets *packet.Link

	mu        sync.Mutex // orders reloads
	config    Config
	peers     []resolvedPeer
	epoch     epoch
	plan      *contactplan.Plan
	local     uint64   // our number in it
	warnings  []string // of the plan
	tcpPeers  []TCPPeer
	timetable linkcue.Timetable
	withTCP   bool // somebody serves those peers
}

// Parts are what an agent is put together with. Once the host runs, they belong to its driver.
type Parts struct {
	Node    bundle.EID
	Log     logrus.FieldLogger
	Adapter *adapter.Machine
	Store   *store.Store
	Routes  Routes
}

// Open opens the store and the socket, and resumes the adapter's sessions and bundles. Nothing moves before [Host.Run].
func Open(config Config) (*Host, Parts, error) { return open(config, false) }

func open(config Config, withTCP bool) (*Host, Parts, error) {
	r, err := config.resolve()
	if err != nil {
		return nil, Parts{}, err
	}
	s, err := store.OpenOrMemory(config.Store.Path, config.Store.Memory)
	if err != nil {
		return nil, Parts{}, err
	}
	h := &Host{store: s, log: r.Log, withTCP: withTCP, config: config, peers: r.peers}
	if h.adapter, err = h.prepare(r, s); err == nil {
		err = h.listen(config.LTP)
	}
	if err != nil {
		return nil, Parts{}, errors.Join(err, s.Close())
	}
	return h, Parts{r.Node, r.Log, h.adapter, s, r.routes()}, nil
}

// Run starts a machine on the links: the adapter, or one that has it as a part. If that fails, the host is closed.
func (h *Host) Run(machine driver.Machine) (*driver.Driver, error) {
	h.driver = driver.New(machine, h.store, h.log)
	if err := h.connect(h.peers); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	// The plan's epoch is to outlast a crash from here on. On a full disk the node starts all the same.
	ticket, _ := h.driver.Stage(context.Background(), func(time.Time) error { return nil })
	_ = h.driver.Durable(context.Background(), ticket)
	return h.driver, nil
}

func (h *Host) prepare(r *resolved, s *store.Store) (_ *adapter.Machine, err error) {
	if !h.config.LTP.RestartPlan {
		if h.epoch, err = loadEpoch(s); err != nil {
			return nil, err
		}
	}
	topology, epoch, err := h.topology(h.config, r)
	if err != nil {
		return nil, err
	}
	machine, err := adapter.New(time.Now(), r.Config, topology, s, rand.NewChaCha8(driver.Seed()))
	if err != nil {
		return nil, err
	}
	h.epoch = epoch
	epoch.save(s)
	return machine, nil
}

// topology reads the plan, and logs its warnings and those of the keys.
func (h *Host) topology(config Config, r *resolved) (t adapter.Topology, _ epoch, _ error) {
	if err := r.refuseTCP(); err != nil && !h.withTCP {
		return t, epoch{}, err
	}
	for _, p := range r.peers {
		if p.ownLink && p.Link == nil {
			return t, epoch{}, peerTable(p.index).Key("link").Errorf("%q needs the dtnd-ltp daemon, or a Transport from the program", config.Peers[p.index].Link)
		}
		t.Peers = append(t.Peers, p.Peer)
	}
	plan, err := config.readPlan()
	if err != nil {
		return t, epoch{}, err
	}
	now := time.Now()
	e, err := plan.epoch(h.epoch, now)
	if err != nil {
		return t, epoch{}, err
	}
	at := cmp.Or(config.LTP.PlanEpoch, e.at)
	if t.Timetable, h.warnings, err = plan.timetable(r, at, now); err == nil {
		h.warnings = append(h.warnings, plan.moved(cmp.Or(h.config.LTP.PlanEpoch, h.epoch.at), at)...)
	}
	h.plan, h.local = plan.loaded[at], r.Engine
	for _, warning := range append(r.peerWarnings(), h.warnings...) {
		r.Log.Warn(warning)
	}
	h.tcpPeers, h.timetable = r.tcpPeers(), t.Timetable
	return t, e, err
}

// Plan returns the plan as it was last read, or nil if there is none, and this node's number in it.
func (h *Host) Plan() (_ *contactplan.Plan, local uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.plan, h.local
}

// PlanWarnings returns those of the last reading of the plan.
func (h *Host) PlanWarnings() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.warnings
}

func (h *Host) listen(l Settings) (err error) {
	h.socket, err = udp.Listen(cmp.Or(l.Listen, ":1113"), udp.Options{NoOffload: l.NoOffload, BufferSize: l.SocketBuffer})
	if err != nil {
		return ltpTable.Key("listen").Errorf("%w", err)
	}
	h.packets = packet.Wrap(h.socket)
	return nil
}

// connect tells the links of the peers, and the driver of the links.
func (h *Host) connect(peers []resolvedPeer) error {
	err := h.address(peers)
	links := map[link.Link]link.Link{nil: h.packets}
	onSocket := map[uint64]bool{}
	for _, p := range peers {
		if p.ownLink {
			links[p.Link] = p.Link
		}
		onSocket[p.ID] = !p.ownLink
	}
	for _, p := range h.peers {
		if !onSocket[p.ID] {
			h.socket.RemovePeer(p.ID)
			h.packets.RemovePeer(p.ID)
		}
	}
	h.peers = peers
	return errors.Join(err, h.driver.SetLinks(links))
}

// address tells the socket how to reach its peers. Telling it twice does no harm.
func (h *Host) address(peers []resolvedPeer) (err error) {
	for _, p := range peers {
		if !p.ownLink {
			h.packets.SetPeer(p.ID, p.packets)
			err = errors.Join(err, h.socket.SetPeer(p.ID, p.address))
		}
	}
	return err
}

// Reload takes up a configuration's plan, peers and keys without dropping a
// session. If anything is wrong with it, the old one stays in force.
// Otherwise adopt gets the routes, with the machine to itself, at the moment that the peers change.
func (h *Host) Reload(config Config, adopt func(Routes)) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	config.Logger = h.config.Logger
	if err := tomlfile.Unchanged(h.config.fixed(), config.fixed()); err != nil {
		return err
	}
	r, err := config.resolve()
	if err != nil {
		return err
	}
	topology, epoch, err := h.topology(config, r)
	if err != nil {
		return err
	}
	if err = h.address(r.peers); err == nil { // before any of them can be sent to
		err = h.driver.Try(func(now time.Time) error {
			if err := h.adapter.SetTopology(now, topology); err != nil {
				return err
			}
			epoch.save(h.store)
			adopt(r.routes())
			return nil
		})
	}
	if err != nil {
		return errors.Join(err, h.connect(h.peers))
	}
	h.config, h.epoch = config, epoch
	return h.connect(r.peers)
}

// Addr returns the address of the UDP socket.
func (h *Host) Addr() netip.AddrPort { return h.socket.Addr() }

// Close stops the host, whether it has run or not. Once it has, it may be called more than once.
func (h *Host) Close() error {
	if h.driver == nil {
		return errors.Join(h.packets.Close(), h.store.Close())
	}
	return h.driver.Close()
}
