// SPDX-License-Identifier: GPL-3.0-or-later

package packet

import (
	"cmp"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Link adds a [Framing] for each peer to a link that carries datagrams. Its
// peers may be changed from any goroutine at any time.
//
// It sends one packet a datagram. It accepts any number, and skips idle ones.
type Link struct {
	inner   link.Link
	changes sync.Mutex
	current atomic.Pointer[table]

	packets  []byte
	outgoing []link.Train
	incoming []link.Train
}

var _ link.Link = (*Link)(nil)

// table is an immutable view of the framed peers; only Send touches a framer's count.
type table struct {
	framers map[uint64]*framer
	// users has the only peer with each framing in use, or link.UnknownPeer.
	users map[Framing]uint64
}

// Wrap takes over inner. At first no peer has a framing, and all passes through untouched.
func Wrap(inner link.Link) *Link {
	l := &Link{inner: inner}
	l.current.Store(&table{framers: map[uint64]*framer{}})
	return l
}

// SetPeer sets a peer's framing. Its address is the inner link's business.
func (l *Link) SetPeer(id uint64, framing Framing) {
	l.changes.Lock()
	defer l.changes.Unlock()
	t := &table{framers: maps.Clone(l.current.Load().framers), users: map[Framing]uint64{}}
	if old := t.framers[id]; framing.kind == bare {
		delete(t.framers, id)
	} else if old == nil || old.Framing != framing {
		t.framers[id] = &framer{Framing: framing}
	}
	for user, f := range t.framers {
		if _, shared := t.users[f.Framing]; shared {
			user = link.UnknownPeer
		}
		t.users[f.Framing] = user
	}
	l.current.Store(t)
}

// RemovePeer returns a peer to bare segments.
func (l *Link) RemovePeer(id uint64) { l.SetPeer(id, Framing{}) }

// Send implements [link.Link]. Equal segments make equal packets, so a train stays one.
func (l *Link) Send(trains []link.Train) error {
	framers := l.current.Load().framers
	if len(framers) == 0 {
		return l.inner.Send(trains)
	}
	var lost error
	l.packets, l.outgoing = l.packets[:0], l.outgoing[:0]
	for _, train := range trains {
		if f := framers[train.Peer]; f != nil {
			var err error
			if train, err = l.frame(train, f); err != nil {
				lost = cmp.Or(lost, err)
				continue
			}
		}
		l.outgoing = append(l.outgoing, train)
	}
	defer clear(l.outgoing)
	return cmp.Or(l.inner.Send(l.outgoing), lost)
}

func (l *Link) frame(train link.Train, f *framer) (link.Train, error) {
	start, size := len(l.packets), 0
	for segment := range train.Segments() {
		var err error
		if l.packets, err = f.append(l.packets, segment, noLimit); err != nil {
			return link.Train{}, fmt.Errorf("sending to engine %d: %w", train.Peer, err)
		}
		size = cmp.Or(size, len(l.packets)-start)
	}
	return link.Train{Peer: train.Peer, Bytes: l.packets[start:], SegmentSize: size}, nil
}

// Receive implements [link.Link].
//
// When the inner link cannot tell the sender, the content decides. No segment
// starts as an Encapsulation Packet does. But a bare segment can start as a
// Space Packet does, so a datagram counts as such only if the APIDs are in use
// and the lengths fill it exactly.
func (l *Link) Receive() ([]link.Train, error) {
	for {
		trains, err := l.inner.Receive()
		t := l.current.Load()
		if len(t.framers) == 0 {
			return trains, err
		}
		l.incoming = l.incoming[:0]
		for _, train := range trains {
			err = cmp.Or(err, l.accept(t, train))
		}
		if len(l.incoming) > 0 || err != nil {
			return l.incoming, err
		}
	}
}

func (l *Link) accept(t *table, train link.Train) (err error) {
	f := t.framers[train.Peer]
	if f == nil && train.Peer != link.UnknownPeer {
		l.incoming = append(l.incoming, train)
		return nil
	}
	for datagram := range train.Segments() {
		if f != nil || t.holdsPackets(datagram) {
			err = cmp.Or(err, l.unpack(t, train.Peer, datagram))
		} else {
			l.incoming = append(l.incoming, link.Train{Peer: train.Peer, Bytes: datagram})
		}
	}
	return err
}

func (l *Link) unpack(t *table, from uint64, datagram []byte) (dropped error) {
	for len(datagram) > 0 {
		h, err := parseWhole(datagram)
		if err != nil {
			return err
		}
		switch peer, expected := t.sender(from, h.framing); {
		case h.idle:
		case expected:
			l.incoming = append(l.incoming, link.Train{Peer: peer, Bytes: datagram[h.start:h.end:h.end]})
		case dropped == nil:
			dropped = h.unwanted()
		}
		datagram = datagram[h.end:]
	}
	return dropped
}

// sender improves on the inner link's guess, and reports whether that peer may use the framing.
func (t *table) sender(guess uint64, framing Framing) (uint64, bool) {
	if f := t.framers[guess]; f != nil {
		return guess, f.Framing == framing
	}
	peer, used := t.users[framing]
	return peer, used
}

func (t *table) holdsPackets(datagram []byte) bool {
	for len(datagram) > 0 && !encap.Starts(datagram[0]) {
		h, err := parseWhole(datagram)
		if _, used := t.users[h.framing]; err != nil || !used && !h.idle {
			return false
		}
		datagram = datagram[h.end:]
	}
	return true
}

// Close closes the inner link.
func (l *Link) Close() error { return l.inner.Close() }
