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

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Host is an adapter with its store and its links. It is safe for concurrent use.
type Host struct {
	Running *adapter.Host
	socket  *udp.Link
	packets *packet.Link

	mu     sync.Mutex // orders reloads
	config Config
	peers  []resolvedPeer
	epoch  epoch
}

// Open starts an adapter, and resumes the sessions and bundles in its store.
func Open(config Config) (_ *Host, err error) {
	r, err := config.resolve()
	if err != nil {
		return nil, err
	}
	s, err := store.OpenOrMemory(config.Store.Path, config.Store.Memory)
	if err != nil {
		return nil, err
	}
	h := &Host{config: config}
	machine, err := h.prepare(r, s)
	if err == nil {
		err = h.listen(config.LTP)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	h.Running = adapter.NewHost(machine)
	if err := h.connect(r.peers); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	// The plan's epoch is to outlast a crash from here on. On a full disk the node starts all the same.
	ticket, _ := h.Running.Stage(context.Background(), func(time.Time) error { return nil })
	_ = h.Running.Durable(context.Background(), ticket)
	return h, nil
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

// topology reads the plan, and logs its warnings.
func (h *Host) topology(config Config, r *resolved) (t adapter.Topology, _ epoch, _ error) {
	for i, p := range r.peers {
		if p.ownLink && p.Link == nil {
			return t, epoch{}, peerTable(i).Key("link").Errorf("%q needs the dtnd-ltp daemon, or a Transport from the program", config.Peers[i].Link)
		}
		t.Peers = append(t.Peers, p.Peer)
	}
	plan, err := config.readPlan()
	if err != nil {
		return t, epoch{}, err
	}
	now := time.Now()
	e := plan.epoch(h.epoch, now)
	timetable, warnings, err := plan.timetable(r, cmp.Or(config.LTP.PlanEpoch, e.at), now)
	for _, warning := range warnings {
		r.Log.Warn(warning)
	}
	t.Timetable = timetable
	return t, e, err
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
	return errors.Join(err, h.Running.SetLinks(links))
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
func (h *Host) Reload(config Config) error {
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
		err = h.Running.Try(func(now time.Time) error {
			if err := h.Running.Machine.SetTopology(now, topology); err != nil {
				return err
			}
			epoch.save(h.Running.Store())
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

// Cue sets the state, rate or light time of the link with an engine, ahead of
// the plan and until the next call. A zero override returns the link to the plan.
func (h *Host) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	return h.Running.Try(func(now time.Time) error { return h.Running.Machine.Override(now, peer, direction, o) })
}

// Status describes the engine and its peers, and so leaves out the bundles that
// still wait for a session. It is empty once the adapter is closed.
func (h *Host) Status() (status engine.Status) {
	_ = h.Running.Do(func(time.Time) { status = h.Running.Machine.Status() })
	return status
}

// Close stops the adapter. What it holds is taken up again by the next [Open]. It may be called more than once.
func (h *Host) Close() error { return h.Running.Close() }
