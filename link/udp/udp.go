// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

const (
	defaultBufferSize = 8 << 20
	// maxDatagram holds any UDP payload, and any train that offload merges.
	maxDatagram = 1 << 16
)

// Options tunes a [Link]. The zero value is right for most.
type Options struct {
	// NoOffload turns segmentation and receive offload off, so that a packet
	// capture on this host shows each datagram as it is on the wire.
	NoOffload bool
	// BufferSize is the size asked for each of the socket's two buffers, by
	// default 8 MiB. The system may grant less.
	BufferSize int
}

// socket is what differs between systems.
type socket interface {
	// send adds to lost whatever keeps segments from leaving.
	send(trains []link.Train, peers *table, lost *losses)
	// receive asks for the table once datagrams are there, which may be much later.
	receive(peers *directory) ([]link.Train, error)
	close() error
}

// opener makes a socket of conn, which it takes over even if it fails.
type opener func(conn *net.UDPConn, opts Options) (socket, error)

// Link is a [link.Link] on one UDP port. Its peers may be changed from any
// goroutine at any time.
type Link struct {
	addr   netip.AddrPort
	socket socket
	peers  *directory
	lost   losses
}

var _ link.Link = (*Link)(nil)

// Listen binds address, which has the form that [Link.SetPeer] takes. Without
// a host, as in ":1113", it serves IPv4 and IPv6; port 0 picks a free port.
func Listen(address string, opts Options) (*Link, error) {
	return listen(address, opts, openSocket)
}

func listen(address string, opts Options, open opener) (*Link, error) {
	if opts.BufferSize < 0 {
		return nil, fmt.Errorf("socket buffer size %d is negative", opts.BufferSize)
	}
	conn, err := bind(address)
	if err != nil {
		return nil, err
	}
	opts.BufferSize = min(cmp.Or(opts.BufferSize, defaultBufferSize), 1<<30)
	growBuffer(conn.SetReadBuffer, opts.BufferSize)
	growBuffer(conn.SetWriteBuffer, opts.BufferSize)
	addr := unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())
	s, err := open(conn, opts)
	if err != nil {
		return nil, fmt.Errorf("listen udp %v: %w", addr, err)
	}
	return &Link{addr: addr, socket: s, peers: newDirectory(addr.Addr())}, nil
}

func bind(address string) (*net.UDPConn, error) {
	e, err := parseEndpoint(address)
	if err != nil {
		return nil, err
	}
	local, err := net.ResolveUDPAddr("udp", e.String())
	if err != nil {
		return nil, err
	}
	if local.IP.To4() != nil {
		return net.ListenUDP("udp4", local) // or else 0.0.0.0 would serve IPv6 too
	}
	return net.ListenUDP("udp", local)
}

// growBuffer gets as near to size as it can. Linux caps a request that is too
// large, but the BSDs refuse it.
func growBuffer(set func(int) error, size int) {
	for set(size) != nil && size > maxDatagram {
		size -= size / 4
	}
}

// Addr returns the bound address.
func (l *Link) Addr() netip.AddrPort { return l.addr }

// SetPeer adds a peer or changes its address: a host name, an IPv4 or an IPv6
// address, with a port or with the default of 1113.
//
// A name is looked up in the background until it resolves, and now and then
// after that. Meanwhile [Link.Send] reports why the peer has no address.
func (l *Link) SetPeer(id uint64, address string) error { return l.peers.set(id, address) }

// RemovePeer forgets a peer.
func (l *Link) RemovePeer(id uint64) { l.peers.remove(id) }

// Send implements [link.Link]. A peer that cannot be reached costs the others nothing.
func (l *Link) Send(trains []link.Train) error {
	l.lost = losses{}
	l.socket.send(trains, l.peers.table(), &l.lost)
	return l.lost.err()
}

// Receive implements [link.Link]. A train's Peer is the one with its source
// address or else, since peers may send from any port, the only one on its host.
func (l *Link) Receive() ([]link.Train, error) { return l.socket.receive(l.peers) }

// Close implements [link.Link]. It may be called more than once.
func (l *Link) Close() error {
	if !l.peers.close() {
		return nil
	}
	return l.socket.close()
}

// losses keeps the first failure of a call to Send.
type losses struct {
	peer  uint64
	cause error
}

func (l *losses) add(peer uint64, cause error) {
	if l.cause == nil {
		l.peer, l.cause = peer, cause
	}
}

func (l *losses) err() error {
	if l.cause == nil {
		return nil
	}
	return fmt.Errorf("sending to engine %d: %w", l.peer, l.cause)
}
