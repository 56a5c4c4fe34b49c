// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

const (
	// maxSerial is the highest checkpoint or report serial number (CCSDS 734.1 3.5.4, 3.5.7).
	maxSerial = 1<<32 - 1
	// maxFirstSerial is the highest that a session starts with (3.5.2, 3.5.5).
	maxFirstSerial = 1<<14 - 1

	// Session numbers, 1 to 2^32-1 (3.5.1), are handed to peers in blocks. A
	// report names no engine but ours, so the block tells whose it is even
	// after its session has closed.
	blockBits   = 8
	blockCount  = 1 << (32 - blockBits)
	blocksKnown = 1 << 16

	// numberTick is the clock's pace through the session numbers. An engine
	// starts no lower than the clock, which is ahead of all that it used before,
	// even if its journal is an old copy or there is none, unless it averaged
	// more than 131,072 numbers a second. The first session with each peer counts as a whole block.
	numberTick = time.Second >> 17
)

func (c *Core) firstSerial() uint64 { return 1 + c.random.Uint64N(maxFirstSerial) }

// numbers is the engine's supply of session numbers.
type numbers struct {
	next   uint64 // the next block; it counts on when the numbers wrap
	recent deque.Deque[uint64]
	owners map[uint32]uint64 // the peer of each recent block
}

// numberBlock is what a peer has left of its block.
type numberBlock struct{ next, end uint64 }

// skipNumbers passes over those that an earlier run may have used. A clock that was never set reads the same at every boot.
func (c *Core) skipNumbers(now time.Time) {
	if n := &c.numbers; now.Year() < 2000 {
		n.next += 1 + c.random.Uint64N(blockCount/2)
	} else {
		n.next = max(n.next, uint64(now.UnixNano()/int64(numberTick))>>blockBits+1)
	}
}

func (n *numbers) owner(number uint64) (peer uint64, ok bool) {
	if number>>32 != 0 {
		return 0, false
	}
	peer, ok = n.owners[uint32(number>>blockBits)]
	return peer, ok
}

// sessionNumber returns a number that is not in use. Its block is in the
// journal's next commit, which the session waits for.
func (p *peer) sessionNumber() uint64 {
	c := p.core
	for {
		if p.numbers.next == p.numbers.end {
			p.numbers = c.takeBlock(p.ID)
		}
		number := p.numbers.next
		p.numbers.next++
		if number != 0 && c.transmissions.get(number) == nil {
			return number
		}
	}
}

func (c *Core) takeBlock(peer uint64) numberBlock {
	n := &c.numbers
	for _, taken := n.owners[uint32(n.next%blockCount)]; taken; _, taken = n.owners[uint32(n.next%blockCount)] {
		n.next++ // the clock has come round to them
	}
	block := n.next
	n.assign(block, peer)
	if c.journal != nil {
		var w record.Writer
		w.Uint(peer)
		c.journal.Put(record.Key(keyNumbers, block), w, Data{})
	}
	if n.recent.Len() > blocksKnown {
		forgotten := n.recent.Pop()
		if delete(n.owners, uint32(forgotten%blockCount)); c.journal != nil {
			c.journal.Delete(record.Key(keyNumbers, forgotten))
		}
	}
	first := block % blockCount << blockBits
	return numberBlock{first, first + 1<<blockBits}
}

func (n *numbers) assign(block, peer uint64) {
	n.next, n.owners[uint32(block%blockCount)] = block+1, peer
	n.recent.Push(block)
}

func (c *Core) restoreNumbers(key []uint64, r *record.Reader, _ Data) error {
	c.numbers.assign(key[0], r.Uint())
	return nil
}
