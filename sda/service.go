// SPDX-License-Identifier: GPL-3.0-or-later

package sda

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// Config configures a [Service].
type Config struct {
	// Peers holds the settings of each peer that should not have the defaults. Bare is not supported here.
	Peers      map[uint64]Settings
	Delimiters Delimiters
	// Handler gets the notices, one at a time, under the rules of engine.Engine.Handle.
	Handler func(Notice)
}

// Service is SDA on a running engine. It is safe for concurrent use.
//
// A unit is retained in memory until its block is handed to the engine. It is
// durable once its TransmissionStarted notice has come, or [Service.Flush] has returned.
type Service struct {
	engine *engine.Engine
	config Config

	ctx     context.Context
	stop    context.CancelFunc
	notify  sync.Mutex // keeps the handler to one notice at a time
	reports sync.WaitGroup

	closed atomic.Bool
	mu     sync.Mutex
	peers  map[uint64]*peer
}

type peer struct {
	mu sync.Mutex // held while a block is handed over, which keeps the blocks in order
	Aggregator
	timer *time.Timer
}

// Attach registers SDA with an engine that has not been started yet.
func Attach(e *engine.Engine, config Config) (*Service, error) {
	if config.Handler == nil {
		return nil, errors.New("sda: a handler is required")
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(config.Peers)), func(s Settings) bool { return s.Bare }) {
		return nil, errors.New("sda: a Service sends capsules only; use an Aggregator for bare units")
	}
	s := &Service{engine: e, config: config, peers: map[uint64]*peer{}}
	if err := e.Handle(ServiceID, s.indicate); err != nil {
		return nil, err
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	return s, nil
}

func (s *Service) indicate(i engine.Indication) {
	s.notify.Lock()
	defer s.notify.Unlock()
	for notice := range s.config.Delimiters.Notices(i) {
		s.config.Handler(notice)
	}
}

func (s *Service) peer(id uint64) *peer {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.peers[id]
	if p == nil {
		p = &peer{Aggregator: Aggregator{Peer: id, Settings: s.config.Peers[id]}}
		p.timer = time.AfterFunc(time.Hour, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			_ = s.transmit(s.ctx, p) // the units' notices tell of a failure
		})
		p.timer.Stop()
		s.peers[id] = p
	}
	return p
}

// Transmit is the Transmission.request for one unit. If it succeeds, the unit
// gets exactly one notice of completion or cancellation. When the unit fills a
// block it waits as engine.Engine.Transmit does.
func (s *Service) Transmit(ctx context.Context, peer uint64, u Unit) error {
	p := s.peer(peer)
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.closed.Load() {
		return engine.ErrClosed
	}
	if err := ctx.Err(); err != nil { // or it would cancel the units that share its block
		return err
	}
	if err := p.Add(time.Now(), u); err != nil {
		return err
	}
	_ = s.transmit(ctx, p) // the unit was accepted, so its notice tells of a failure
	return nil
}

// Flush hands the units retained for a peer to the engine now.
func (s *Service) Flush(ctx context.Context, peer uint64) error {
	p := s.peer(peer)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.Flush()
	return s.transmit(ctx, p)
}

// transmit hands over the blocks that are due. Units that the engine refuses get a cancellation notice.
func (s *Service) transmit(ctx context.Context, p *peer) (failures error) {
	for block, ok := p.Block(time.Now()); ok; block, ok = p.Block(time.Now()) {
		if id, err := s.handOver(ctx, block); err != nil {
			failures = errors.Join(failures, err)
			if id == (engine.SessionID{}) { // or else the engine gives the notice
				// Not on this goroutine, which may be the handler's.
				s.reports.Go(func() { s.indicate(block.Refused(err)) })
			}
		}
	}
	if p.timer.Stop(); !p.Deadline().IsZero() {
		p.timer.Reset(time.Until(p.Deadline()))
	}
	return failures
}

// handOver gives up when Close does, since Close waits for it.
func (s *Service) handOver(ctx context.Context, b Block) (engine.SessionID, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.ctx, cancel)()
	return s.engine.Transmit(ctx, b.Request)
}

// Refused returns the indication for a block that the engine would not take.
func (b Block) Refused(cause error) engine.Indication {
	return engine.Indication{
		Kind: engine.TransmissionCancelled, Peer: b.Peer, Service: b.Service,
		Data: b.Data, Tag: b.Tag, Reason: segment.SystemCancelled, Cause: cause,
	}
}

// Close flushes every peer, and takes no more units. Call it before closing
// the engine, and not from the handler.
func (s *Service) Close(ctx context.Context) (err error) {
	defer context.AfterFunc(ctx, s.stop)()
	s.closed.Store(true)
	s.mu.Lock()
	ids := slices.Sorted(maps.Keys(s.peers))
	s.mu.Unlock()
	for _, id := range ids {
		err = errors.Join(err, s.Flush(ctx, id))
	}
	s.stop()
	s.reports.Wait()
	return err
}
