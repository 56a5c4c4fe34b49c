// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"net"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// portableSocket makes one call a datagram, with the standard library alone.
type portableSocket struct {
	conn   *net.UDPConn
	buffer [maxDatagram]byte
	train  [1]link.Train
}

func openPortable(conn *net.UDPConn, _ Options) (socket, error) {
	return &portableSocket{conn: conn}, nil
}

func (s *portableSocket) send(trains []link.Train, peers *table, lost *losses) {
	for _, train := range trains {
		r := peers.route(train.Peer)
		if r.err != nil {
			lost.add(train.Peer, r.err)
			continue
		}
		for segment := range train.Segments() {
			if _, err := s.conn.WriteToUDPAddrPort(segment, r.addr); err != nil {
				lost.add(train.Peer, err)
			}
		}
	}
}

func (s *portableSocket) receive(peers *directory) ([]link.Train, error) {
	n, source, err := s.conn.ReadFromUDPAddrPort(s.buffer[:])
	if err != nil {
		return nil, err
	}
	s.train[0] = link.Train{Peer: peers.table().identify(source), Bytes: s.buffer[:n:n]}
	return s.train[:], nil
}

func (s *portableSocket) close() error { return s.conn.Close() }
