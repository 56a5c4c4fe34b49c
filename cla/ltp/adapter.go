// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"net/netip"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// handle gives this module's own agents the host, without making it part of the API.
type handle = adapter.Handle

// Adapter carries bundles to and from the configured peers. It is safe for concurrent use.
type Adapter struct {
	handle
	host  *adapter.Host
	setup *setup.Host
}

// Open starts an adapter, and resumes the sessions and bundles in its store.
func Open(config Config) (*Adapter, error) {
	h, err := setup.Open(setup.Config(config))
	if err != nil {
		return nil, err
	}
	return &Adapter{adapter.NewHandle(h.Running), h.Running, h}, nil
}

// Reload takes up a configuration's plan, peers and keys without dropping a
// session. If anything is wrong with it, the old one stays in force.
func (a *Adapter) Reload(config Config) error { return a.setup.Reload(setup.Config(config)) }

// Addr returns the address of the UDP socket.
func (a *Adapter) Addr() netip.AddrPort { return a.setup.Addr() }

// Cue sets the state, rate or light time of the link with an engine, ahead of
// the plan and until the next call. A zero override returns the link to the plan.
func (a *Adapter) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	return a.setup.Cue(peer, direction, o)
}

// Status describes the engine and its peers, and so leaves out the bundles that
// still wait for a session. It is empty once the adapter is closed.
func (a *Adapter) Status() engine.Status { return a.setup.Status() }

// Close stops the adapter. What it holds is taken up again by the next [Open]. It may be called more than once.
func (a *Adapter) Close() error { return a.setup.Close() }
