// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"sync"

	"github.com/dtn7/cboring"
	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Bundle is dtn7-go's *bpv7.Bundle.
type Bundle[T any] interface {
	*T
	cboring.CborMarshaler
}

// Manager is dtn7-go's *cla.Manager. B is its bundle, E its endpoint ID, and C,
// S and L its Convergence, ConvergenceSender and ConvergenceListener interfaces.
type Manager[B, E, C, S, L any] interface {
	Register(C)
	RegisterListener(L) error
	GetSenders() []S
	NotifyConnect(E)
	NotifyDisconnect(C)
	NotifyReceive(B)
}

// Attachment is an adapter that serves dtn7-go in the same process. It is safe for concurrent use.
type Attachment struct {
	adapter  *Adapter
	exchange *dtn7.Exchange
	// checkPeers says why dtn7-go cannot know one of a configuration's peers.
	checkPeers func(Config) error

	attached  context.Context // ends when closing begins
	detach    context.CancelFunc
	following sync.WaitGroup
	sending   sync.RWMutex // read-held by each call of a sender
	close     func() error
}

// Attach gives dtn7-go a sender for each peer while the link to it is up, and
// hands it the bundles that arrive. Call it in dtnd's main, after the CLA
// manager's Shutdown has been deferred, and defer Close:
//
//	link, err := ltp.Attach(cla.GetManagerSingleton(), bpv7.NewEndpointID, config)
//
// config.Store.Path is dtnd's own store, so the adapter uses the folder "ltp"
// in it. Without a config.Logger, it logs where dtnd does.
func Attach[T any, B Bundle[T], E, C, S, L any](manager Manager[B, E, C, S, L], parseEID func(string) (E, error), config Config) (*Attachment, error) {
	p := &plug[T, B, E, C, S, L]{manager: manager, parseEID: parseEID}
	if err := cmp.Or(p.checkInterfaces(), p.checkPeers(config)); err != nil {
		return nil, err
	}
	adapter, err := open(config.insideDtnd())
	if err != nil {
		return nil, err
	}
	a := &Attachment{adapter: adapter, checkPeers: p.checkPeers}
	p.attachment = a
	parts := adapter.parts
	node := dtn7.Parts{Node: parts.Node, Log: parts.Log, Driver: adapter.driver, Layer: parts.Adapter, Store: parts.Store}
	if a.exchange, err = dtn7.Start(node, p, config.Store.Path); err != nil {
		return nil, errors.Join(err, adapter.Close())
	}
	a.attached, a.detach = context.WithCancel(context.Background())
	a.close = sync.OnceValue(a.shutDown)
	if err := p.register(); err != nil {
		return nil, errors.Join(fmt.Errorf("registering with dtn7-go: %w", err), a.Close())
	}
	parts.Log.WithFields(logrus.Fields{"ltp": a.Addr().String(), "durable": !config.Store.Memory}).Info("LTP is attached")
	return a, nil
}

func (c Config) insideDtnd() Config {
	c.Store.Path = filepath.Join(cmp.Or(c.Store.Path, "state"), "ltp")
	if c.Logger == nil {
		c.Logger = logrus.StandardLogger()
	}
	return c
}

// Addr is [Adapter.Addr].
func (a *Attachment) Addr() netip.AddrPort { return a.adapter.Addr() }

// Status is [Adapter.Status].
func (a *Attachment) Status() engine.Status { return a.adapter.Status() }

// Cue is [Adapter.Cue]. A peer's sender follows its outbound link.
func (a *Attachment) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	return a.adapter.Cue(peer, direction, o)
}

// Reload is [Adapter.Reload].
func (a *Attachment) Reload(config Config) error {
	if err := a.checkPeers(config); err != nil {
		return err
	}
	return a.adapter.Reload(config.insideDtnd())
}

// Close withdraws the senders, gives dtn7-go up to three seconds to store what
// it was last handed, and stops the adapter. It may be called more than once.
func (a *Attachment) Close() error { return a.close() }

func (a *Attachment) shutDown() error {
	a.detach()
	a.following.Wait()
	a.exchange.Close()
	a.sending.Lock()
	defer a.sending.Unlock()
	return a.adapter.Close()
}
