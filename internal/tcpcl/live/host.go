// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
)

const (
	// The pause between attempts to connect doubles, up to the minute of RFC 9174 4.1 at most.
	firstPause, longestPause = time.Second, 30 * time.Second
	// maxNegotiating bounds the accepted connections that are not sessions yet.
	maxNegotiating = 64
	// farewell is how long a host that closes waits for its sessions to end in order.
	farewell = 2 * time.Second
)

var (
	errStopping       = errors.New("the node is stopping")
	errNewCredentials = errors.New("the certificates have changed")
)

// Settings are what a reload can change. They apply to new sessions.
type Settings struct {
	Node      bundle.EID
	Keepalive time.Duration
	// Credentials, unless nil, offer TLS.
	Credentials *Credentials
	Peers       []tcpcl.Peer
}

// Parts are what a host runs on. The layer is part of the driver's machine, and the store is the driver's.
type Parts struct {
	Driver *driver.Driver
	Store  *store.Store
	Layer  *tcpcl.Layer
	// Listener, unless nil, is taken over.
	Listener net.Listener
	Dial     func(ctx context.Context, network, address string) (net.Conn, error)
}

// Host runs the connections of a layer.
type Host struct {
	parts    Parts
	settings atomic.Pointer[Settings]
	pool     rope.Pool

	open         context.Context // until no new session is wanted
	alive        context.Context // until all connections are to be cut
	refuse, kill context.CancelFunc
	running      sync.WaitGroup
	dialers      map[uint64]dialer // belongs to whoever configures

	mu          sync.Mutex
	negotiating []net.Conn
}

type dialer struct {
	reach tcpcl.Reach
	stop  context.CancelFunc
}

// Start accepts connections, and makes them to the peers that have an address.
func Start(parts Parts, settings Settings) *Host {
	h := &Host{parts: parts}
	h.alive, h.kill = context.WithCancel(context.Background())
	h.open, h.refuse = context.WithCancel(h.alive)
	h.Configure(settings)
	if parts.Listener != nil {
		h.running.Go(h.accept)
	}
	return h
}

// Configure follows a change of the layer's topology. It must not run beside itself or Close.
// New credentials end all sessions, since a peer that was trusted may no longer be.
func (h *Host) Configure(s Settings) {
	if old := h.settings.Swap(&s); old != nil && !old.Credentials.same(s.Credentials) {
		h.do(func(now time.Time) { h.parts.Layer.EndSessions(now, errNewCredentials) })
	}
	dialers := map[uint64]dialer{}
	for _, p := range s.Peers {
		if d, running := h.dialers[p.ID]; running && d.reach == p.Reach {
			dialers[p.ID] = d
			delete(h.dialers, p.ID)
		} else if p.Address != "" {
			ctx, stop := context.WithCancel(h.open)
			dialers[p.ID] = dialer{p.Reach, stop}
			h.running.Go(func() { h.keepConnected(ctx, p) })
		}
	}
	for _, d := range h.dialers {
		d.stop()
	}
	h.dialers = dialers
}

// do is for events that no longer matter once the driver has stopped.
func (h *Host) do(f func(now time.Time)) { _ = h.parts.Driver.Do(f) }

func (h *Host) keepConnected(ctx context.Context, p tcpcl.Peer) {
	layer := h.parts.Layer
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		var waited bool
		var accepted uint64
		if h.parts.Driver.Await(ctx, func(time.Time) bool {
			waited, accepted = waited || !layer.InContact(p.ID), layer.Accepted(p.ID)
			return layer.InContact(p.ID)
		}) != nil {
			return
		}
		if useful := h.connect(ctx, p); useful || waited {
			pause = firstPause
		}
		if !driver.Pause(ctx, firstPause) {
			return
		}
		// A peer that connects to us is back, and the answers to its bundles should not wait for the rest of the pause.
		rest, cancel := context.WithTimeout(ctx, pause-firstPause)
		_ = h.parts.Driver.Await(rest, func(time.Time) bool { return layer.Accepted(p.ID) != accepted || !layer.InContact(p.ID) })
		cancel()
	}
}

// connect runs one session, and reports whether it lasted or carried a bundle.
func (h *Host) connect(ctx context.Context, p tcpcl.Peer) (useful bool) {
	dialling, cancel := context.WithTimeout(ctx, negotiationTime)
	socket, err := h.parts.Dial(dialling, "tcp", p.Address)
	cancel()
	if err != nil {
		if ctx.Err() == nil {
			h.do(func(now time.Time) { h.parts.Layer.Failed(now, p.ID, p.Address, err) })
		}
		return false
	}
	c := h.newConnection(socket)
	c.peer, c.terms.Active = p, true
	if !c.establish(ctx) {
		return false
	}
	start := time.Now()
	c.run()
	return time.Since(start) > longestPause || c.carried
}

func (h *Host) accept() {
	for {
		socket, err := h.parts.Listener.Accept()
		if err != nil { // the listener is closed, or descriptors have run out for now
			if !driver.Pause(h.open, firstPause/10) {
				return
			}
			continue
		}
		h.enlist(socket)
		h.running.Go(func() {
			c := h.newConnection(socket)
			established := c.establish(h.open)
			if h.delist(socket); established {
				c.run()
			}
		})
	}
}

// enlist has the oldest connection give way, so that silent ones cannot lock a peer out.
func (h *Host) enlist(socket net.Conn) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.negotiating = append(h.negotiating, socket); len(h.negotiating) > maxNegotiating {
		_ = h.negotiating[0].Close() // its goroutine accounts for it
		h.negotiating = slices.Delete(h.negotiating, 0, 1)
	}
}

func (h *Host) delist(socket net.Conn) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.negotiating = slices.DeleteFunc(h.negotiating, func(c net.Conn) bool { return c == socket })
}

// Close ends the sessions, in order if their peers are prompt. The driver goes on.
func (h *Host) Close() (err error) {
	if h.open.Err() != nil {
		return nil
	}
	if h.refuse(); h.parts.Listener != nil {
		err = h.parts.Listener.Close()
	}
	h.do(func(now time.Time) { h.parts.Layer.EndSessions(now, errStopping) })
	defer h.kill()
	defer time.AfterFunc(farewell, h.kill).Stop()
	h.running.Wait()
	return err
}
