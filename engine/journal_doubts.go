// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

// A journal that was repaired, or restored from a backup, no longer has all that the peers were
// told. Whoever made it says so in the first two of these records, and the next start acts on them.
const (
	keyAmnesia = "e/a" // its value says whether every session is in doubt
	keyBroken  = "e/b" // a transmission's session, or a reception's peer and session
	keyWary    = "e/w" // peer
)

const (
	// numberLeap is the least blocks of numbers passed over after amnesia. It stands in for a clock that was put back.
	numberLeap = 1 << 16
	// verifiedBytes bounds the received data that a start reads back.
	verifiedBytes = 256 << 20
)

var (
	errBroken    = errors.New("the store was repaired or restored, and no longer has all of it")
	errForgotten = errors.New("it may have begun before the store was repaired or restored, with claims that are lost")
)

// settleDoubts cancels the resumed sessions that cannot be trusted. Their senders try again under new numbers.
func (c *Core) settleDoubts() error {
	err := errors.Join(c.takeRecords(keyAmnesia, c.recoverFromAmnesia), c.takeRecords(keyBroken, c.cancelBroken),
		c.journal.Scan([]byte(keyWary), func(key, _ []byte, _ Data) error {
			for _, id := range record.KeyNumbers(key, keyWary) {
				c.peer(id).wariness.on = true
			}
			return nil
		}))
	c.cancelDamaged()
	return err
}

func (c *Core) takeRecords(prefix string, act func(key []uint64, value []byte)) error {
	return c.journal.Scan([]byte(prefix), func(key, value []byte, _ Data) error {
		act(record.KeyNumbers(key, prefix), value)
		c.journal.Delete(key)
		return nil
	})
}

func (c *Core) recoverFromAmnesia(_ []uint64, value []byte) {
	c.numbers.next += numberLeap + c.random.Uint64N(numberLeap)
	c.takeBlock(c.id) // which makes the leap durable
	for _, p := range c.sortedPeers() {
		c.journal.Put(record.Key(keyWary, p.ID), nil, Data{})
		p.wariness.on = true
	}
	if fields := record.Read(value); !fields.Bool() {
		return
	}
	for _, t := range c.transmissions.sorted() {
		t.cancel(segment.SystemCancelled, errBroken)
	}
	for _, r := range c.sortedReceptions() {
		r.cancel(segment.SystemCancelled, errBroken)
	}
}

func (c *Core) sortedReceptions() (all []*reception) {
	for _, p := range c.sortedPeers() {
		for _, number := range slices.Sorted(maps.Keys(p.receptions)) {
			all = append(all, p.receptions[number])
		}
	}
	return all
}

// cancelBroken tells the peer even if nothing is left of the session.
func (c *Core) cancelBroken(key []uint64, _ []byte) {
	switch len(key) {
	case 1:
		id := cancelKey{SessionID{Originator: c.id, Number: key[0]}, segment.CancelBySender}
		if t := c.transmissions.get(key[0]); t != nil {
			t.cancel(segment.SystemCancelled, errBroken)
		} else if owner, known := c.numbers.owner(key[0]); known && c.peer(owner).cancellations[id] == nil {
			c.peer(owner).startCancel(id, segment.SystemCancelled)
		}
	case 2:
		p := c.peer(key[0])
		p.unconfirmed.add(key[1])
		p.refuse(SessionID{Originator: key[0], Number: key[1]}, segment.SystemCancelled)
	}
}

// cancelDamaged finds claimed data that the disk has spoiled, while its sender still has the block.
func (c *Core) cancelDamaged() {
	left := int64(verifiedBytes)
	for _, r := range c.sortedReceptions() {
		if saved := r.red.saved.Rope(); saved.Len() <= left {
			left -= saved.Len()
			if _, err := saved.WriteTo(io.Discard); errors.Is(err, ErrStoreDamaged) {
				r.cancel(segment.SystemCancelled, err)
			}
		}
	}
}

// wariness follows amnesia. The peer may go on with a session of which we know nothing, and add
// our new claims to those that are lost (RFC 5326 6.22). It shows by starting in mid-block.
type wariness struct {
	on    bool
	until time.Duration // of the two-way clock; zero until the peer starts a session
}

// distrusts reports whether a session's first segment may not start one. After an idle timeout none of the old ones is left.
func (p *peer) distrusts(first *segment.Segment) bool {
	w := &p.wariness
	if !w.on {
		return false
	}
	switch clock := p.twoWay.Read(p.core.now); {
	case w.until == 0:
		w.until = clock + p.idleTimeout()
	case clock >= w.until:
		w.on = false
		p.core.journal.Delete(record.Key(keyWary, p.ID))
	}
	return w.on && first.Type.IsRed() && first.Offset > 0
}
