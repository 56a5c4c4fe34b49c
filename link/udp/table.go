// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"net/netip"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

var errNoPeer = errors.New("it has no address")

// route is where a peer's datagrams go, or why that is not known.
type route struct {
	addr  netip.AddrPort
	scope uint32
	err   error
}

// table is an immutable view of the peers, so that Send and Receive take no lock.
type table struct {
	routes map[uint64]route
	byAddr map[netip.AddrPort]uint64
	byHost map[netip.Addr]uint64
	hosts  map[netip.Addr]bool // with their zones
}

func newTable(peers map[uint64]*peer) *table {
	t := &table{routes: map[uint64]route{}, byAddr: map[netip.AddrPort]uint64{}, byHost: map[netip.Addr]uint64{}}
	t.hosts = map[netip.Addr]bool{}
	for id, p := range peers {
		t.routes[id] = p.route
		if p.route.err == nil {
			t.hosts[p.route.addr.Addr()] = true
			addr := canonical(p.route.addr)
			claim(t.byAddr, addr, id)
			claim(t.byHost, addr.Addr(), id)
		}
	}
	return t
}

// claim gives a key to a peer, or to nobody if two want it.
func claim[K comparable](owners map[K]uint64, key K, id uint64) {
	if _, taken := owners[key]; taken {
		id = link.UnknownPeer
	}
	owners[key] = id
}

func canonical(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

func (t *table) route(id uint64) route {
	if r, ok := t.routes[id]; ok {
		return r
	}
	return route{err: errNoPeer}
}

func (t *table) identify(source netip.AddrPort) uint64 {
	source = canonical(source)
	if id, ok := t.byAddr[source]; ok {
		return id
	}
	if id, ok := t.byHost[source.Addr()]; ok {
		return id
	}
	return link.UnknownPeer
}
