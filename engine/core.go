// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/coding"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Core is the protocol as a state machine. It is not safe for concurrent use.
// The package documentation says how to drive it.
type Core struct {
	id      uint64
	limits  Limits
	log     logrus.FieldLogger
	random  *rand.Rand
	journal Journal // nil if nothing is kept

	returnBlocks bool

	now    instant
	skew   instant // how far the caller's clock has been stepped
	timers timers

	services       map[uint64]bool
	peers          map[uint64]*peer
	ports          map[link.Link]*port
	numbers        numbers
	transmissions  transmissionTable
	guessed        uint64 // the buffer space that receptions have taken ahead of their data
	sendBytes      int64
	receiveBytes   int64
	overhead       int64 // the part of receiveBytes that is pieces and reports, which no journal takes out of memory
	clientBytes    int64 // received data that clients still hold
	deliveredBytes int64 // and that waits in indications

	indications    deque.Deque[Indication]
	drops          [dropReasons]dropCount
	silenceChanges uint64
	persistence

	in, out      segment.Segment // reused, so that segments cost no allocation
	scratch      []byte
	claims       []segment.Claim
	buffers      rope.Pool
	codingMemory coding.Memory

	spareTransmissions spares[transmission, *transmission]
	spareReceptions    spares[reception, *reception]
}

// NewCore returns an engine that draws its serial numbers from random. With a
// journal it resumes the sessions found there; with nil it keeps nothing.
func NewCore(now time.Time, config Config, random rand.Source, journal Journal) (*Core, error) {
	limits, err := config.Limits.withDefaults(journal != nil)
	if err != nil {
		return nil, err
	}
	c := &Core{
		id: config.ID, limits: limits, log: config.Logger, random: rand.New(random), journal: journal,
		returnBlocks:  config.ReturnBlocks,
		now:           timing.At(now),
		services:      map[uint64]bool{},
		peers:         map[uint64]*peer{},
		ports:         map[link.Link]*port{},
		numbers:       numbers{owners: map[uint32]uint64{}},
		transmissions: transmissionTable{pages: map[uint64]*page{}},
		scratch:       make([]byte, MaxSegmentSize),
	}
	if c.log == nil {
		c.log = &logrus.Logger{Out: io.Discard}
	}
	if err := c.SetPeers(now, config.Peers); err != nil {
		return nil, err
	}
	if journal != nil {
		if err := c.restore(); err != nil {
			return nil, err
		}
	}
	c.skipNumbers(now)
	return c, nil
}

// Limits returns the limits in force, with the defaults filled in.
func (c *Core) Limits() Limits { return c.limits }

// Register declares that a client service exists. Data for any other is refused as unreachable.
func (c *Core) Register(service uint64) { c.services[service] = true }

// SetPeers replaces the peers, or changes nothing if any is invalid. Open
// sessions go on under the new settings. Those with a peer that is gone wait
// for it to return.
func (c *Core) SetPeers(now time.Time, peers []Peer) error {
	c.tick(now)
	next := map[uint64]*settings{}
	for _, p := range peers {
		s, err := newSettings(p)
		if err != nil {
			return fmt.Errorf("peer %d: %w", p.ID, err)
		}
		if next[p.ID] != nil {
			return fmt.Errorf("peer %d is given twice", p.ID)
		}
		next[p.ID] = s
	}
	for _, p := range peers {
		c.peer(p.ID).configure(next[p.ID])
	}
	for _, p := range c.sortedPeers() {
		if next[p.ID] == nil {
			p.retire()
		}
	}
	return nil
}

// sortedPeers keeps runs repeatable, which the order of a map would not.
func (c *Core) sortedPeers() []*peer {
	peers := make([]*peer, 0, len(c.peers))
	for _, id := range slices.Sorted(maps.Keys(c.peers)) {
		peers = append(peers, c.peers[id])
	}
	return peers
}

// configured returns a peer that is in the configuration, or nil.
func (c *Core) configured(id uint64) *peer {
	if p := c.peers[id]; p != nil && !p.retired {
		return p
	}
	return nil
}

func errUnknownPeer(id uint64) error { return fmt.Errorf("engine %d: %w", id, ErrUnknownPeer) }

// Advance runs the timers that are due, and releases what the journal has made durable.
func (c *Core) Advance(now time.Time) {
	c.tick(now)
	c.releaseDurable()
	for t := c.timers.Due(c.now); t != nil; t = c.timers.Due(c.now) {
		t.Owner.expire()
	}
}

// Deadline returns when to call [Core.Advance] next, or the zero time if no timer runs.
func (c *Core) Deadline() time.Time { return c.time(c.timers.Next()) }

// Indication takes the oldest notice to clients, if there is one.
func (c *Core) Indication() (Indication, bool) {
	if c.indications.Len() == 0 {
		return Indication{}, false
	}
	i := c.indications.Pop()
	if i.Kind == RedPartReceived {
		c.deliveredBytes -= i.Data.Len()
	}
	return i, true
}

// SetHeldBytes says how much received data clients have yet to let go of. It counts against [Limits.ReceiveBytes].
func (c *Core) SetHeldBytes(bytes int64) { c.clientBytes = bytes }

// heldBytes is what counts against [Limits.ReceiveBytes].
func (c *Core) heldBytes() int64 { return c.receiveBytes + c.deliveredBytes + c.clientBytes }

// SendBytes returns the bytes in open transmissions, which count against [Limits.SendBytes].
func (c *Core) SendBytes() int64 { return c.sendBytes }
