// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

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

// handle gives this module's own agents the host, without making it part of the API.
type handle = adapter.Handle

// Adapter carries bundles to and from the configured peers. It is safe for concurrent use.
type Adapter struct {
	handle
	host    *adapter.Host
	socket  *udp.Link
	packets *packet.Link

	mu     sync.Mutex // orders reloads
	config Config
	peers  []resolvedPeer
	epoch  epoch
}

// Open starts an adapter, and resumes the sessions and bundles in its store.
func Open(config Config) (_ *Adapter, err error) {
	r, err := config.resolve()
	if err != nil {
		return nil, err
	}
	s, err := store.OpenOrMemory(config.Store.Path, config.Store.Memory)
	if err != nil {
		return nil, err
	}
	a := &Adapter{config: config}
	machine, err := a.prepare(r, s)
	if err == nil {
		err = a.listen(config.LTP)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	a.host = adapter.NewHost(machine)
	a.handle = adapter.NewHandle(a.host)
	if err := a.connect(r.peers); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	// The plan's epoch is to outlast a crash from here on. On a full disk the node starts all the same.
	ticket, _ := a.host.Stage(context.Background(), func(time.Time) error { return nil })
	_ = a.host.Durable(context.Background(), ticket)
	return a, nil
}

func (a *Adapter) prepare(r *resolved, s *store.Store) (_ *adapter.Machine, err error) {
	if !a.config.LTP.RestartPlan {
		if a.epoch, err = loadEpoch(s); err != nil {
			return nil, err
		}
	}
	topology, epoch, err := a.topology(a.config, r)
	if err != nil {
		return nil, err
	}
	machine, err := adapter.New(time.Now(), r.Config, topology, s, rand.NewChaCha8(driver.Seed()))
	if err != nil {
		return nil, err
	}
	a.epoch = epoch
	epoch.save(s)
	return machine, nil
}

// topology reads the plan, and logs its warnings.
func (a *Adapter) topology(config Config, r *resolved) (t adapter.Topology, _ epoch, _ error) {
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
	e := plan.epoch(a.epoch, now)
	timetable, warnings, err := plan.timetable(r, cmp.Or(config.LTP.PlanEpoch, e.at), now)
	for _, warning := range warnings {
		r.Log.Warn(warning)
	}
	t.Timetable = timetable
	return t, e, err
}

func (a *Adapter) listen(l Settings) (err error) {
	a.socket, err = udp.Listen(cmp.Or(l.Listen, ":1113"), udp.Options{NoOffload: l.NoOffload, BufferSize: l.SocketBuffer})
	if err != nil {
		return ltpTable.Key("listen").Errorf("%w", err)
	}
	a.packets = packet.Wrap(a.socket)
	return nil
}

// connect tells the links of the peers, and the driver of the links.
func (a *Adapter) connect(peers []resolvedPeer) error {
	err := a.address(peers)
	links := map[link.Link]link.Link{nil: a.packets}
	onSocket := map[uint64]bool{}
	for _, p := range peers {
		if p.ownLink {
			links[p.Link] = p.Link
		}
		onSocket[p.ID] = !p.ownLink
	}
	for _, p := range a.peers {
		if !onSocket[p.ID] {
			a.socket.RemovePeer(p.ID)
			a.packets.RemovePeer(p.ID)
		}
	}
	a.peers = peers
	return errors.Join(err, a.host.SetLinks(links))
}

// address tells the socket how to reach its peers. Telling it twice does no harm.
func (a *Adapter) address(peers []resolvedPeer) (err error) {
	for _, p := range peers {
		if !p.ownLink {
			a.packets.SetPeer(p.ID, p.packets)
			err = errors.Join(err, a.socket.SetPeer(p.ID, p.address))
		}
	}
	return err
}

// Reload takes up a configuration's plan, peers and keys without dropping a
// session. If anything is wrong with it, the old one stays in force.
func (a *Adapter) Reload(config Config) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	config.Logger = a.config.Logger
	if err := tomlfile.Unchanged(a.config.fixed(), config.fixed()); err != nil {
		return err
	}
	r, err := config.resolve()
	if err != nil {
		return err
	}
	topology, epoch, err := a.topology(config, r)
	if err != nil {
		return err
	}
	if err = a.address(r.peers); err == nil { // before any of them can be sent to
		err = a.host.Try(func(now time.Time) error {
			if err := a.host.Machine.SetTopology(now, topology); err != nil {
				return err
			}
			epoch.save(a.host.Store())
			return nil
		})
	}
	if err != nil {
		return errors.Join(err, a.connect(a.peers))
	}
	a.config, a.epoch = config, epoch
	return a.connect(r.peers)
}

// Addr returns the address of the UDP socket.
func (a *Adapter) Addr() netip.AddrPort { return a.socket.Addr() }

// Cue sets the state, rate or light time of the link with an engine, ahead of
// the plan and until the next call. A zero override returns the link to the plan.
func (a *Adapter) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	return a.host.Try(func(now time.Time) error { return a.host.Machine.Override(now, peer, direction, o) })
}

// Status describes the engine and its peers, and so leaves out the bundles that
// still wait for a session. It is empty once the adapter is closed.
func (a *Adapter) Status() (status engine.Status) {
	_ = a.host.Do(func(time.Time) { status = a.host.Machine.Status() })
	return status
}

// Close stops the adapter. What it holds is taken up again by the next [Open]. It may be called more than once.
func (a *Adapter) Close() error { return a.host.Close() }
