// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"time"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

const inboxName = "a/i"

// delimit is the sda.Delimiter of a bundle, bare or in a CBOR byte string.
func delimit(data rope.Rope) (int64, error) {
	if isWrapped(data) {
		_, total, err := bundle.Unwrap(data)
		return total, err
	}
	return bundle.Length(data)
}

func isWrapped(data rope.Rope) bool {
	head, err := rope.Run(data, 0)
	return err == nil && head[0]&cborhead.MajorMask == cboring.ByteString
}

// arrive queues a block whole. It is taken apart by whoever takes it, away from the engine.
func (m *Machine) arrive(now time.Time, i engine.Indication) {
	m.inbox.Push(inboxMeta(i.Peer, i.Service, now), i.Data, time.Time{})
}

func inboxMeta(peer, service uint64, received time.Time) []byte {
	w := make(record.Writer, 0, 24)
	w.Uint(peer, service)
	w.Int(received.UnixNano())
	return w
}

// Block is a received block, which stays in the store until all its deliveries are released.
type Block struct {
	peer, service uint64
	received      time.Time
	delimiters    sda.Delimiters
	size          int64

	// These belong to whoever takes the block apart.
	rest   rope.Rope
	parsed bundle.Bundle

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
	return &Block{
		peer: r.Uint(), service: r.Uint(), received: time.Unix(0, r.Int()),
		delimiters: m.delimiters, size: entry.Data.Len(), rest: entry.Data, entry: entry,
	}
}

// Len returns the size of the whole block.
func (b *Block) Len() int64 { return b.size }

// Done reports that the block has no more deliveries.
func (b *Block) Done() bool { return b.rest.Len() == 0 }

// Next takes the next delivery from the block. It needs no lock. An error is
// one of the disk that may pass, and leaves the block as it was.
func (b *Block) Next() (Delivery, error) {
	// Most blocks lie in one piece, which is much quicker to read as a plain slice.
	view, left := b.rest, b.rest.Len()
	if run, err := rope.Run(view, 0); err == nil && int64(len(run)) == left {
		view = rope.Of(run)
	}
	d := Delivery{Peer: b.peer, Received: b.received}
	unit, rest, err := b.delimiters.Cut(b.service, view)
	end := left - rest.Len()
	if err == nil {
		d.Bundle, err = b.check(&unit.Data, end)
	}
	if errors.Is(err, store.ErrUnreadable) {
		return Delivery{}, err
	}
	d.Err, d.Share = err, convergence.Share{Of: b, Start: b.size - left, End: b.size - left + end}
	b.rest = b.rest.Slice(end, left)
	return d, nil
}

// check verifies a unit that ends at an offset in the rest of the block, and returns its bundle from there.
func (b *Block) check(unit *rope.Rope, end int64) (none rope.Rope, err error) {
	if isWrapped(*unit) {
		if *unit, _, err = bundle.Unwrap(*unit); err != nil {
			return none, err
		}
	}
	data := b.rest.Slice(end-unit.Len(), end)
	if err = b.parsed.Parse(*unit); errors.Is(err, bundle.ErrMalformed) {
		if mended, ok := renumber(data); ok {
			data, err = mended, b.parsed.Parse(mended)
		}
	}
	if err == nil {
		err = b.parsed.Verify()
	}
	if err != nil {
		return none, err
	}
	return data, nil
}

// Release lets go of a delivery, whose memory is reused unless its bundle was retained. Releasing one twice does nothing.
func (m *Machine) Release(now time.Time, d Delivery) {
	b, _ := d.Share.Of.(*Block)
	if b == nil || !m.release(b, uint64(d.Share.Start), uint64(d.Share.End)) {
		return
	}
	if d.Err != nil {
		m.counters.Invalid++
		m.warn(&m.warnings.invalid, now, d.Peer, d.Err, "Dropped received data that is not a valid bundle")
	} else if o := m.outboxes[b.peer]; o != nil {
		o.counters.Received++
	}
}

func (m *Machine) release(b *Block, start, end uint64) (first bool) {
	if b.released.Contains(start, end) {
		return false
	}
	b.released.Add(start, end)
	switch {
	case b.released.Contains(0, uint64(b.size)):
		m.inbox.Remove(b.entry)
		rope.Recycle(b.entry.Data)
	case m.store.Persistent() && !b.listed:
		b.listed, m.shortened = true, append(m.shortened, b)
		m.store.Ticket()
	}
	return true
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
