// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const inboxName = "a/i"

// arrive queues a block whole. It is taken apart by whoever takes it, away from the engine.
func (m *Machine) arrive(now time.Time, peer, service uint64, data rope.Rope) {
	if data.Len() > 0 {
		m.inbox.Push(inboxMeta(peer, service, now), data, time.Time{})
	}
}

func inboxMeta(peer, service uint64, received time.Time) []byte {
	w := make(record.Writer, 0, 24)
	w.Uint(peer, service)
	w.Int(received.UnixNano())
	return w
}

// Block is a received block, which stays in the store until all its deliveries are released.
type Block struct {
	peer     uint64
	received time.Time
	size     int64

	unpacker // belongs to whoever takes the block apart

	// These belong to the machine.
	entry    store.Entry
	released ranges.Set
	listed   bool // in Machine.shortened
}

// Take returns the oldest block, or nil. One that is not durable yet may
// be taken only by an agent that puts its bundles in the same store.
func (m *Machine) Take(durableOnly bool) convergence.Arrival {
	next := m.inbox.Peek()
	if next == nil || durableOnly && next.Ticket > m.store.Durable() {
		return nil
	}
	entry := m.inbox.Take()
	r := record.Read(entry.Meta)
	peer, service, received := r.Uint(), r.Uint(), time.Unix(0, r.Int())
	return &Block{peer: peer, received: received, size: entry.Data.Len(), unpacker: unpacker{service: service, rest: entry.Data}, entry: entry}
}

// Len returns the size of the whole block.
func (b *Block) Len() int64 { return b.size }

// Done reports that the block has no more deliveries.
func (b *Block) Done() bool { return b.rest.Len() == 0 }

// Next takes the next delivery from the block. It needs no lock. An error is
// one of the disk that may pass, and leaves the block as it was.
func (b *Block) Next() (convergence.Delivery, error) {
	start := b.size - b.rest.Len()
	data, err := b.next()
	if errors.Is(err, store.ErrUnreadable) {
		return convergence.Delivery{}, err
	}
	share := convergence.Share{Of: b, Start: start, End: b.size - b.rest.Len()}
	return convergence.Delivery{Peer: b.peer, Received: b.received, Bundle: data, Err: err, Share: share}, nil
}

// Release lets go of a delivery, whose memory is reused unless its bundle was retained. Releasing one twice does nothing.
func (m *Machine) Release(now time.Time, d convergence.Delivery) {
	b, _ := d.Share.Of.(*Block)
	if b == nil || b.released.Contains(uint64(d.Share.Start), uint64(d.Share.End)) {
		return
	}
	if d.Err != nil {
		cutOff := b.size - b.entry.Data.Len()
		m.keepUnusable(now, b, b.entry.Data.Slice(d.Share.Start-cutOff, d.Share.End-cutOff), &d)
	} else if o := m.outboxes[b.peer]; o != nil {
		o.counters.Received++
	}
	m.release(b, uint64(d.Share.Start), uint64(d.Share.End))
}

func (m *Machine) release(b *Block, start, end uint64) {
	b.released.Add(start, end)
	switch {
	case b.released.Contains(0, uint64(b.size)):
		m.inbox.Remove(b.entry)
		rope.Recycle(b.entry.Data)
	case m.store.Persistent() && !b.listed:
		b.listed, m.shortened = true, append(m.shortened, b)
		m.store.Ticket()
	}
}

// persistReleases cuts from each stored block the bundles at its start that were released.
func (m *Machine) persistReleases() {
	for _, b := range m.shortened {
		b.listed = false
		for kept := range b.released.Gaps(0, uint64(b.size)) {
			if by := b.entry.Data.Len() - (b.size - int64(kept.Start)); by > 0 {
				m.inbox.Shorten(&b.entry, by)
			}
			break
		}
	}
	clear(m.shortened)
	m.shortened = m.shortened[:0]
}

// Hold says how much received data the agent keeps. It counts against the limit of bytes held for reception.
func (m *Machine) Hold(bytes int64) { m.agentBytes = bytes }
