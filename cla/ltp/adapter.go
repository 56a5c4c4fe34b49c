// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Adapter carries bundles to and from the configured peers. It is safe for concurrent use.
type Adapter struct {
	host   *setup.Host
	driver *driver.Driver
	parts  setup.Parts
	calls  *blocking.Layer
	routes atomic.Pointer[route.Table[uint64]]
}

// Open starts an adapter, and resumes the sessions and bundles in its store.
func Open(config Config) (*Adapter, error) {
	a, err := open(config)
	if err == nil {
		a.calls = blocking.New(a.driver, a.parts.Adapter, a.parts.Store)
	}
	return a, err
}

// open starts an adapter that has no agent yet.
func open(config Config) (_ *Adapter, err error) {
	a := new(Adapter)
	if a.host, a.parts, err = setup.Open(setup.From(config)); err != nil {
		return nil, err
	}
	a.setRoutes(a.parts.Routes)
	if a.driver, err = a.host.Run(a.parts.Adapter); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Adapter) setRoutes(static route.Static) {
	engines := map[bundle.EID]uint64{}
	for _, n := range a.parts.Adapter.Neighbours() {
		engines[n.Node] = n.Peer
	}
	a.routes.Store(route.NewTable(engines, static))
}

// Reload takes up a configuration's plan, peers and keys without dropping a
// session. If anything is wrong with it, the old one stays in force.
func (a *Adapter) Reload(config Config) error {
	return a.host.Reload(setup.From(config), a.setRoutes)
}

// Addr returns the address of the UDP socket.
func (a *Adapter) Addr() netip.AddrPort { return a.host.Addr() }

// Cue sets the state, rate or light time of the link with an engine, ahead of
// the plan and until the next call. A zero override returns the link to the plan.
func (a *Adapter) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	return a.host.Cue(peer, direction, o)
}

// Status describes the engine and its peers, and so leaves out the bundles that
// still wait for a session. It is empty once the adapter is closed.
func (a *Adapter) Status() (status engine.Status) {
	_ = a.driver.Do(func(time.Time) { status = a.parts.Adapter.Status() })
	return status
}

// Close stops the adapter. What it holds is taken up again by the next [Open]. It may be called more than once.
func (a *Adapter) Close() error { return a.host.Close() }
