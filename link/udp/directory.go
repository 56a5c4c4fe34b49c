// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// lookupPatience lets a quick answer arrive before the first segment is sent.
	lookupPatience = 100 * time.Millisecond
	firstRetry     = time.Second
	lastRetry      = 16 * time.Second
	// lookupRefresh follows a host that moves, as a restarted container does.
	lookupRefresh = time.Minute
)

type peer struct {
	endpoint endpoint
	route    route
	// forget ends the lookups, if there are any.
	forget context.CancelFunc
}

// directory holds the peers, looks up their names and publishes the [table].
type directory struct {
	local   netip.Addr
	lookup  func(ctx context.Context, network, host string) ([]netip.Addr, error)
	current atomic.Pointer[table]
	lookups sync.WaitGroup

	mu     sync.Mutex
	peers  map[uint64]*peer
	closed bool
}

func newDirectory(local netip.Addr) *directory {
	d := &directory{local: local, lookup: net.DefaultResolver.LookupNetIP, peers: map[uint64]*peer{}}
	d.publish()
	return d
}

func (d *directory) table() *table { return d.current.Load() }

func (d *directory) publish() { d.current.Store(newTable(d.peers)) }

func (d *directory) set(id uint64, address string) error {
	e, err := parseEndpoint(address)
	if err != nil {
		return err
	}
	if e.host == "" || e.port == 0 {
		return fmt.Errorf("address %q: a peer needs a host, and a port other than 0", address)
	}
	if addr, err := netip.ParseAddr(e.host); err == nil {
		r := d.choose(e, []netip.Addr{addr})
		if r.err != nil {
			return r.err
		}
		return d.add(id, &peer{endpoint: e, route: r}, nil)
	}
	answered := make(chan struct{})
	pending := route{err: fmt.Errorf("lookup %s: no answer yet", e.host)}
	if err := d.add(id, &peer{endpoint: e, route: pending}, sync.OnceFunc(func() { close(answered) })); err != nil {
		return err
	}
	select {
	case <-answered:
	case <-time.After(lookupPatience):
	}
	return nil
}

// add installs p. If answered is given, it starts lookups that call it after each try.
func (d *directory) add(id uint64, p *peer, answered func()) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return net.ErrClosed
	}
	if old, ok := d.peers[id]; ok {
		old.forget()
		if answered != nil && old.endpoint == p.endpoint {
			p.route = old.route // setting the same name again must not interrupt traffic
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	p.forget = cancel
	if answered != nil {
		d.lookups.Go(func() { d.follow(ctx, p, answered) })
	}
	d.peers[id] = p
	d.publish()
	return nil
}

// follow keeps a named peer's route up to date until ctx ends.
func (d *directory) follow(ctx context.Context, p *peer, answered func()) {
	for retry := firstRetry; ; {
		wait := lookupRefresh
		if !d.resolve(ctx, p) {
			wait, retry = retry, min(2*retry, lastRetry)
		}
		answered()
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// resolve reports whether p has an address. It keeps the one in use when the
// lookup fails or still lists it.
func (d *directory) resolve(ctx context.Context, p *peer) bool {
	addrs, err := d.lookup(ctx, "ip", p.endpoint.host)
	found := route{err: err}
	if err == nil {
		found = d.choose(p.endpoint, addrs)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	listed := slices.ContainsFunc(addrs, func(a netip.Addr) bool { return a.Unmap() == p.route.addr.Addr() })
	if p.route.err != nil || found.err == nil && !listed {
		p.route = found
		d.publish()
	}
	return p.route.err == nil
}

// choose prefers IPv4, since UDP cannot tell which family is served and some engines have no other.
func (d *directory) choose(e endpoint, addrs []netip.Addr) route {
	var best netip.Addr
	for _, addr := range addrs {
		if addr = addr.Unmap(); reaches(d.local, addr) && (!best.IsValid() || addr.Is4() && !best.Is4()) {
			best = addr
		}
	}
	if !best.IsValid() {
		return route{err: fmt.Errorf("address %v: a socket on %v cannot reach that IP version", e, d.local)}
	}
	scope, err := scopeOf(best)
	return route{addr: netip.AddrPortFrom(best, e.port), scope: scope, err: err}
}

func (d *directory) remove(id uint64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if p, ok := d.peers[id]; ok {
		p.forget()
		delete(d.peers, id)
		d.publish()
	}
}

// close ends all lookups, and reports whether this was the first call.
func (d *directory) close() bool {
	d.mu.Lock()
	first := !d.closed
	d.closed = true
	for _, p := range d.peers {
		p.forget()
	}
	d.mu.Unlock()
	d.lookups.Wait()
	return first
}
