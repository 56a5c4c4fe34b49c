// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"bytes"
	"context"
	"errors"
	"io"

	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Options say what an [Engine] runs on.
type Options struct {
	// Link carries the segments of every peer that has no link of its own.
	Link link.Link
	// Store is the folder in which sessions survive a restart. Default: "state".
	Store string
	// Memory keeps nothing across restarts, and needs no folder.
	Memory bool
}

// Engine runs a [Core] on real links. It is safe for concurrent use.
type Engine struct {
	core   *Core
	store  *store.Store
	driver *driver.Driver
	link   link.Link

	// These are guarded by the driver.
	clients  map[uint64]*client
	receipts map[SessionID]*Receipt

	// closing ends the waits of handlers, for which Close itself waits.
	closing      context.Context
	beginClosing context.CancelFunc

	mu       sync.Mutex // orders changes of links
	peers    []Peer
	started  bool
	handlers sync.WaitGroup
}

// Open resumes the sessions in the store. Nothing is sent or received until
// [Engine.Start], so that handlers can be registered first. If Open succeeds,
// the engine owns the links, and closes them.
func Open(config Config, options Options) (*Engine, error) {
	var err error
	if config.Peers, err = resolveLinks(config.Peers, options.Link); err != nil {
		return nil, err
	}
	s, err := store.OpenOrMemory(options.Store, options.Memory)
	if err != nil {
		return nil, err
	}
	var journal Journal
	if s.Persistent() {
		journal = s
	}
	core, err := NewCore(time.Now(), config, rand.NewChaCha8(driver.Seed()), journal)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	e := &Engine{core: core, store: s, link: options.Link, peers: config.Peers, clients: map[uint64]*client{}, receipts: map[SessionID]*Receipt{}}
	e.closing, e.beginClosing = context.WithCancel(context.Background())
	e.driver = driver.New(machine{core, e}, s, core.log)
	return e, nil
}

// resolveLinks returns a copy of the peers in which the engine's own link is always nil, so that it is run only once.
func resolveLinks(peers []Peer, own link.Link) ([]Peer, error) {
	peers = slices.Clone(peers)
	for i, p := range peers {
		if p.Link == nil && own == nil {
			return nil, errors.New("a peer has no link, and the engine has none of its own")
		}
		if p.Link == own {
			peers[i].Link = nil
		}
	}
	return peers, nil
}

// Start begins to send and receive.
func (e *Engine) Start() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.started = true
	return e.driver.SetLinks(e.links())
}

func (e *Engine) links() map[link.Link]link.Link {
	links := map[link.Link]link.Link{}
	if e.link != nil {
		links[nil] = e.link
	}
	for _, p := range e.peers {
		if p.Link != nil {
			links[p.Link] = p.Link
		}
	}
	return links
}

// Close stops the engine, and waits for handlers to return. Open sessions resume at the next [Open].
func (e *Engine) Close() error {
	e.mu.Lock()
	var err error
	if !e.started {
		e.started = true
		for _, l := range e.links() {
			err = errors.Join(err, l.Close())
		}
	}
	e.mu.Unlock()
	e.stopClients()
	return errors.Join(err, e.driver.Close())
}

// Transmit is the Transmission.request. It waits while a limit is reached, and
// returns once the block is durable. If the store fails at that very moment it
// returns a session ID with the error, and that session is cancelled.
// The session's end goes to the handler; [Engine.Send] gives something to wait on.
func (e *Engine) Transmit(ctx context.Context, r Request) (SessionID, error) {
	return e.transmitData(ctx, r, nil)
}

func (e *Engine) transmitData(ctx context.Context, r Request, receipt *Receipt) (SessionID, error) {
	for part := range rope.Parts(r.Data) {
		if part.Source != nil { // it is in a store, which may not be ours and may let go of it
			return e.transmitStream(ctx, r, io.NewSectionReader(r.Data, 0, r.Data.Len()), receipt)
		}
	}
	return e.transmit(ctx, r, receipt)
}

// TransmitFrom is [Engine.Transmit] for a block that is read from a stream, in
// place of r.Data. With a store, the block need not fit in memory.
func (e *Engine) TransmitFrom(ctx context.Context, r Request, block io.Reader) (SessionID, error) {
	return e.transmitStream(ctx, r, block, nil)
}

func (e *Engine) transmitStream(ctx context.Context, r Request, block io.Reader, receipt *Receipt) (SessionID, error) {
	spool, err := e.store.Spool(io.LimitReader(block, min(e.core.limits.BlockSize, e.core.limits.SendBytes)+1), 0)
	defer func() { _ = e.driver.Do(func(time.Time) { e.store.Release(spool) }) }()
	if err != nil {
		return SessionID{}, err
	}
	r.Data = spool.Data
	return e.transmit(ctx, r, receipt)
}

// transmit starts a session, whose end goes to the receipt too unless that is nil.
func (e *Engine) transmit(ctx context.Context, r Request, receipt *Receipt) (id SessionID, refusal error) {
	r.Tag = bytes.Clone(r.Tag)
	var ticket uint64
	try := func(now time.Time) (done bool) {
		if refusal = e.store.Admit(store.Unstored(r.Data)); refusal != nil || e.store.Congested() {
			return refusal != nil
		}
		id, refusal = e.core.Transmit(now, r)
		if refusal == nil {
			if ticket = e.store.Ticket(); receipt != nil {
				e.receipts[id] = receipt
			}
		}
		return !errors.Is(refusal, ErrBusy)
	}
	err := e.driver.Await(ctx, func(now time.Time) bool {
		done := try(now)
		if !done && e.closing.Err() != nil {
			done, refusal = true, ErrClosed
		}
		return done
	})
	if err != nil {
		return SessionID{}, err
	}
	if refusal != nil {
		return SessionID{}, refusal
	}
	if err := e.driver.Durable(context.WithoutCancel(ctx), ticket); err != nil {
		_ = e.CancelTransmission(id) // fails only if the engine has stopped
		return id, err
	}
	return id, nil
}

// CancelTransmission is the CancelTransmission.request.
func (e *Engine) CancelTransmission(id SessionID) error {
	return e.driver.Try(func(now time.Time) error { return e.core.CancelTransmission(now, id) })
}

// CancelReception is the CancelReception.request.
func (e *Engine) CancelReception(id SessionID) error {
	return e.driver.Try(func(now time.Time) error { return e.core.CancelReception(now, id) })
}

// Cue tells the engine the state of a link.
func (e *Engine) Cue(cue Cue) error {
	return e.driver.Try(func(now time.Time) error { return e.core.Cue(now, cue) })
}

// SetPeers is [Core.SetPeers]. It closes the links that no peer uses any more.
func (e *Engine) SetPeers(peers []Peer) error {
	peers, err := resolveLinks(peers, e.link)
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.driver.Try(func(now time.Time) error { return e.core.SetPeers(now, peers) }); err != nil {
		return err
	}
	before := e.links()
	if e.peers = peers; e.started {
		return e.driver.SetLinks(e.links())
	}
	after := e.links()
	for key, l := range before {
		if after[key] == nil {
			err = errors.Join(err, l.Close())
		}
	}
	return err
}

// Ping measures the round trip to a peer, as [Core.Ping] does.
func (e *Engine) Ping(ctx context.Context, peer uint64) (time.Duration, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(e.closing, cancel)()
	rtt, err := driver.Ask(ctx, e.driver, func(now time.Time, done func(time.Duration, error)) error {
		return e.core.Ping(now, peer, done)
	})
	if err != nil && e.closing.Err() != nil {
		return 0, ErrClosed
	}
	return rtt, err
}

// Status describes the engine and its peers. It is empty once the engine is closed.
func (e *Engine) Status() (status Status) {
	_ = e.driver.Do(func(time.Time) { status = e.core.Status() })
	return status
}

// Sessions describes the open sessions, oldest first, up to a number of them.
func (e *Engine) Sessions(limit int) (sessions []SessionStatus) {
	_ = e.driver.Do(func(time.Time) { sessions = e.core.Sessions(limit) })
	return sessions
}
