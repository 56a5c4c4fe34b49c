// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
)

// maxBacklog bounds the octets that wait for the RAF user, and is asked of the socket too.
const maxBacklog = 4 << 20

// spaceLink exchanges packets with the spacecraft node.
type spaceLink struct {
	conn *net.UDPConn
	node *net.UDPAddr
	log  logrus.FieldLogger
	bad  association.Throttle

	arrived signal
	mu      sync.Mutex
	waiting [][]byte
	size    int
	dropped bool
}

func openSpaceLink(config Config) (*spaceLink, error) {
	node, err := net.ResolveUDPAddr("udp", config.Spacecraft.Address)
	if err != nil {
		return nil, fmt.Errorf("spacecraft.address: %w", err)
	}
	conn, err := net.ListenPacket("udp", config.Spacecraft.Listen)
	if err != nil {
		return nil, fmt.Errorf("spacecraft.listen: %w", err)
	}
	s := &spaceLink{conn: conn.(*net.UDPConn), node: node, log: config.Logger, arrived: newSignal()}
	_ = s.conn.SetReadBuffer(maxBacklog) // a smaller buffer only loses more of a burst
	return s, nil
}

func (s *spaceLink) close() { _ = s.conn.Close() } // nothing is buffered

func (s *spaceLink) send(segment []byte) {
	if _, err := s.conn.WriteToUDP(encap.Append(nil, encap.ProtocolLTP, segment), s.node); err != nil {
		s.bad.Warn(s.log, err, "Cannot send to the spacecraft")
	}
}

func (s *spaceLink) receive() {
	datagram := make([]byte, 1<<16)
	for {
		n, err := s.conn.Read(datagram)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			err = frame.Segments(datagram[:n], s.hold)
		}
		if err != nil {
			s.bad.Warn(s.log, err, "Dropping a datagram from the spacecraft")
		}
	}
}

func (s *spaceLink) hold(segment []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	const overhead = 32 // so that tiny segments are bounded too
	if s.size+len(segment) > maxBacklog {
		s.dropped = true
		return
	}
	s.waiting, s.size = append(s.waiting, bytes.Clone(segment)), s.size+len(segment)+overhead
	s.arrived.raise()
}

// take returns the segments that have arrived, and whether more were dropped after them.
func (s *spaceLink) take() (segments [][]byte, dropped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	segments, dropped = s.waiting, s.dropped
	s.waiting, s.size, s.dropped = nil, 0, false
	return segments, dropped
}

// signal wakes one goroutine, once however often it is raised.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// newLoss returns a function that decides the fate of each frame in one direction.
func newLoss(config Config, direction uint64) (lost func() bool) {
	random := rand.New(rand.NewPCG(config.Seed, direction))
	return func() bool { return random.Float64() < config.FrameLoss }
}
