// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// A one-way peer cannot say that a block was too large, so none is sent that a receiver like this one could not reassemble.

const (
	maxGreenBundle = maxGreenBytes / 2
	// greenRoom leaves a quarter for the blocks that follow while one waits for its parity.
	greenRoom = maxGreenBytes / 4 * 3
	// codingRoom is about what coding takes of a segment, and leastData the least that one then carries.
	codingRoom, leastData = 100, 16
)

// errOnlySent tells [outbox.end] of a bundle that left as green data, which is no failure.
var errOnlySent = errors.New("sent, and not acknowledged")

// maxBundle is the size above which an agent must fragment, or zero.
func (p Peer) maxBundle() int64 {
	if p.OneWay && (p.MaxBundle == 0 || p.MaxBundle > p.largestGreen()) {
		return p.largestGreen()
	}
	return p.MaxBundle
}

// largestGreen is less with small segments, for each of which the receiver counts an entry.
func (p Peer) largestGreen() int64 {
	data := max(leastData, int64(cmp.Or(p.SegmentSize, 1400))-int64(reportBits(p)/8)-codingRoom)
	return min(maxGreenBundle, greenRoom*data/(data+convergence.EntryCost))
}

// Fits says why a bundle of some size could never reach a configured peer, if it could not.
func (m *Machine) Fits(peer uint64, size int64) error { return m.outboxes[peer].checkSize(size) }

func (o *outbox) checkSize(size int64) error {
	if !o.peer.OneWay || size <= o.peer.largestGreen() {
		return nil
	}
	return fmt.Errorf("a bundle of %s is %w of %s that %v can reassemble, since it is one_way",
		units.FormatSize(size), engine.ErrTooLarge, units.FormatSize(o.peer.largestGreen()), o.peer.Node)
}

// Ping measures the round trip to a peer's engine, as [engine.Core.Ping] does.
func (m *Machine) Ping(now time.Time, peer uint64, done func(time.Duration, error)) error {
	if m.configured(peer) && m.outboxes[peer].peer.OneWay {
		return fmt.Errorf("engine %d is configured as one_way, so it can never answer", peer)
	}
	return m.Core.Ping(now, peer, done)
}
