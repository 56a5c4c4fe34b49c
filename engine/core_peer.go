// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
)

// An AuthVal of publicKeyValue bytes or more is an RSA signature, which takes milliseconds to make.
const publicKeyValue, publicKeyTime = 64, 50 * time.Millisecond

// settings is a checked [Peer], with what follows from it.
type settings struct {
	Peer
	auth            *auth.Authenticator
	header, trailer []segment.Extension
	smallest        int           // the least segment size that has room for content
	signingTime     time.Duration // what is allowed for signing one segment
}

func newSettings(given Peer) (*settings, error) {
	p, err := given.withDefaults()
	if err != nil {
		return nil, err
	}
	s := &settings{Peer: p}
	if s.auth, err = auth.New(p.Auth); err != nil {
		return nil, err
	}
	header, trailer := s.auth.Extensions()
	s.header, s.trailer = slices.Concat(p.Header, header), slices.Concat(p.Trailer, trailer)
	if max(len(s.header), len(s.trailer)) > segment.MaxExtensions {
		return nil, fmt.Errorf("more than %d header or trailer extensions", segment.MaxExtensions)
	}
	bare, extended := segment.Segment{}, segment.Segment{Header: s.header, Trailer: s.trailer}
	if s.smallest = MinSegmentSize + extended.Len() - bare.Len(); p.SegmentSize < s.smallest {
		return nil, fmt.Errorf("segment size %d leaves no room beside the extensions: it must be at least %d", p.SegmentSize, s.smallest)
	}
	if p.Coding && (s.symbolIn(p.SegmentSize) == 0 || len(s.header) >= segment.MaxExtensions) {
		return nil, fmt.Errorf("segment size %d leaves no room for coding, which needs at least 162 bytes and twice the extensions", p.SegmentSize)
	}
	for _, x := range trailer {
		if len(x.Value) >= publicKeyValue {
			s.signingTime += publicKeyTime
		}
	}
	return s, nil
}

// peer is all that the engine keeps about one remote engine.
type peer struct {
	*settings
	core    *Core
	port    *port
	retired bool // not in the configuration, though it may have sessions

	outbound, inbound direction
	twoWay            uptime // runs while the peer could move a red session on
	exchanges         exchanges
	wariness          wariness
	pathSize          int  // the segment size, unless the path has been found to take less
	reportsInParts    bool // it has failed to confirm a whole red part
	lastHeard         instant
	largestHeard      int // the peer's segments may be larger than ours
	pacer             pacer
	window            window
	finder            *finder // nil unless the window is being found
	loss              lossEstimate
	signals           []*signal                // those that wait for an answer
	outstanding       deque.Deque[outstanding] // the checkpoints that may be retried early, oldest first

	answering
	away absence

	encoder *encoder // nil unless it has had coding
	decoder *decoder // nil until it sends parity
	backlog int64    // bytes that a client has yet to give us

	queues
	listed, listedForControl bool // in the port's queues

	numbers       numberBlock
	transmissions int
	unsent        int64 // bytes that await their first transmission
	receptions    map[uint64]*reception
	cancellations map[cancelKey]*cancellation
	closed        closedSessions
	unconfirmed   closedSessions // those of the closed that were delivered without the sender's knowing
	fingerprints  fingerprints
	lastLength    uint64 // of the last red part delivered
	counters      Counters
}

// peer returns the state for an engine ID. A new one is retired until it is configured.
func (c *Core) peer(id uint64) *peer {
	if p := c.peers[id]; p != nil {
		return p
	}
	defaults, _ := newSettings(Peer{}) // the defaults are valid
	defaults.ID = id
	p := &peer{
		settings: defaults, core: c, port: c.port(nil), retired: true,
		receptions: map[uint64]*reception{}, cancellations: map[cancelKey]*cancellation{},
	}
	p.pacer.Owner, p.reviewer.Owner, p.pathSize = p, (*reviewer)(p), defaults.SegmentSize
	p.away.peer, p.away.Owner = p, &p.away
	p.closed.init(p, keyClosed, 0)
	p.unconfirmed.init(p, keyUnconfirmed, unconfirmedMemory)
	p.refresh(c.now)
	c.peers[id] = p
	return p
}

func (p *peer) configure(s *settings) {
	if p.retired || s.Down != p.Down {
		p.outbound.cue, p.inbound.cue = Cue{Up: !s.Down}, Cue{Up: !s.Down}
	}
	if next := p.core.port(s.Link); next != p.port {
		p.port.forget(p)
		p.port = next
	}
	if !s.OutlastSilence {
		p.away.end()
		p.reviewSoon()
	}
	p.settings, p.retired, p.pathSize = s, false, s.SegmentSize
	p.configureCoding()
	p.refresh(p.core.now)
}

func (p *peer) retire() {
	p.retired = true
	p.refresh(p.core.now)
}

// segment returns the core's outgoing segment, emptied and addressed to a session of this peer.
func (p *peer) segment(t segment.Type, id SessionID) *segment.Segment {
	s := &p.core.out
	*s = segment.Segment{Type: t, Session: id, Header: p.header, Trailer: p.trailer}
	return s
}
