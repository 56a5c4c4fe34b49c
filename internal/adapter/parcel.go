// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// EntryCost is about what a queued item takes beyond its data.
	EntryCost = 160
	// framingRoom is the most that a capsule, a wrapper and a growing age add to a bundle.
	framingRoom = 32
)

// ErrExpired is how a bundle ends whose lifetime ran out before the peer acknowledged it.
var ErrExpired = errors.New("the bundle expired")

// Parcel is a bundle on its way to a peer.
type Parcel struct {
	Peer   uint64
	Bundle rope.Rope
	Expiry time.Time
	// Urgent has it skip aggregation and go ahead of other bundles.
	Urgent bool
	// Flush ends the wait for other bundles to share its block.
	Flush bool
	// AgedAt is when its age block was right. It is zero if it has none.
	AgedAt time.Time
}

// NewParcel describes a parsed bundle that reached this node at a time.
func NewParcel(peer uint64, b *bundle.Bundle, received time.Time) Parcel {
	p := Parcel{Peer: peer, Bundle: b.Bytes(), Expiry: b.Expiry(received)}
	if _, aged := b.Age(); aged {
		p.AgedAt = received
	}
	return p
}

// label is what travels with a bundle: in its queue entry, and then in its session's tag.
type label struct {
	id       uint64
	expiry   int64 // these three in Unix nanoseconds
	since    int64 // when it became ready to send
	agedAt   int64
	attempts uint64
	urgent   bool
	flush    bool
}

func (l *label) encode() []byte {
	w := make(record.Writer, 0, 32)
	w.Uint(l.id, l.attempts)
	w.Int(l.expiry, l.since, l.agedAt)
	w.Bool(l.urgent, l.flush)
	return w
}

func decodeLabel(b []byte) label {
	r := record.Read(b)
	return label{id: r.Uint(), attempts: r.Uint(), expiry: r.Int(), since: r.Int(), agedAt: r.Int(), urgent: r.Bool(), flush: r.Bool()}
}

// Admit says why parcels cannot be submitted. If the error is engine.ErrBusy, they may be later.
func (m *Machine) Admit(parcels []Parcel) error {
	var unstored int64
	for i := range parcels {
		unstored += store.Unstored(parcels[i].Bundle)
	}
	room := m.HasRoom(parcels)
	if room != nil && !errors.Is(room, engine.ErrBusy) {
		return room
	}
	return cmp.Or(m.admitToStore(unstored), room)
}

// HasRoom is [Machine.Admit] without regard to the disk, for bundles that are already on it.
func (m *Machine) HasRoom(parcels []Parcel) error {
	var total int64
	for i := range parcels {
		p := &parcels[i]
		if !m.configured(p.Peer) {
			return fmt.Errorf("engine %d: %w", p.Peer, engine.ErrUnknownPeer)
		}
		if err := m.FitsBlock(p.Bundle.Len()); err != nil {
			return err
		}
		total += p.Bundle.Len() + EntryCost
	}
	return m.roomFor(total)
}

// AdmitSize is [Machine.Admit] for one bundle that has not been read yet.
func (m *Machine) AdmitSize(size int64) error {
	return cmp.Or(m.FitsBlock(size), m.roomFor(size+EntryCost), m.admitToStore(size))
}

// FitsBlock says why a bundle of a size can never be sent, if it cannot.
func (m *Machine) FitsBlock(size int64) error {
	if limit := m.Limits().BlockSize; size+framingRoom > limit {
		return fmt.Errorf("a bundle of %s is %w of %s (ltp.max_block_size)", units.FormatSize(size), engine.ErrTooLarge, units.FormatSize(limit))
	}
	return nil
}

func (m *Machine) roomFor(total int64) error {
	limits := m.Limits()
	if total > limits.SendBytes {
		return fmt.Errorf("%s at once is %w that ltp.max_send_bytes sets, %s", units.FormatSize(total), engine.ErrTooLarge, units.FormatSize(limits.SendBytes))
	}
	if total > 0 && m.queuedBytes+m.SendBytes()+total > limits.SendBytes {
		return errSendBytes
	}
	return nil
}

var (
	errSendBytes    = fmt.Errorf("%w: the bundles that wait to be sent have reached ltp.max_send_bytes", engine.ErrBusy)
	errReceiveBytes = fmt.Errorf("%w: the bundles that wait for applications have reached ltp.max_receive_bytes", engine.ErrBusy)
	errCongested    = fmt.Errorf("%w: the disk is behind", engine.ErrBusy)
)

// HalfEmpty reports that the bundles to send take less than half of their limit.
func (m *Machine) HalfEmpty() bool { return m.queuedBytes+m.SendBytes() < m.Limits().SendBytes/2 }

// AdmitLocal is [Machine.Admit] for bytes that an agent will keep for its own applications.
func (m *Machine) AdmitLocal(size, unstored int64) error {
	switch {
	case size == 0:
		return nil
	case m.agentBytes+size > m.Limits().ReceiveBytes:
		return errReceiveBytes
	}
	return m.admitToStore(unstored)
}

func (m *Machine) admitToStore(size int64) error {
	if err := m.store.Admit(size); err != nil {
		return err
	}
	if m.store.Congested() {
		return errCongested
	}
	return nil
}

// Submit queues an admitted parcel, and returns the ID by which its end will
// be told. The receipt may be nil. The bundle is durable at the next commit.
func (m *Machine) Submit(now time.Time, p Parcel, receipt *Receipt) (id uint64) {
	m.nextID++
	l := label{id: m.nextID, expiry: p.Expiry.UnixNano(), since: now.UnixNano(), urgent: p.Urgent, flush: p.Flush}
	if !p.AgedAt.IsZero() {
		l.agedAt = p.AgedAt.UnixNano()
	}
	if receipt != nil {
		m.receipts.expect(receipt, l.id)
	}
	o, kind := m.outboxes[p.Peer], bulk
	if p.Urgent {
		kind = urgent
	}
	o.counters.Accepted++
	o.push(kind, l, p.Bundle)
	return l.id
}
