// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// framingRoom is the most that a capsule, a wrapper and a growing age add to a bundle.
const framingRoom = 32

var errSendBytes = fmt.Errorf("%w: the bundles that wait to be sent have reached ltp.max_send_bytes", engine.ErrBusy)

// label is what travels with a bundle: in its queue entry, and then in its session's tag.
type label struct {
	id       uint64
	expiry   int64 // these three in Unix nanoseconds
	since    int64 // when it became ready to send
	agedAt   int64
	attempts uint64
	urgent   bool
	flush    bool
	from     uint64 // these two may be absent
	name     bundle.Name
}

func (l *label) encode() []byte {
	w := make(record.Writer, 0, 36+len(l.name))
	w.Uint(l.id, l.attempts)
	w.Int(l.expiry, l.since, l.agedAt)
	w.Bool(l.urgent, l.flush)
	w.Uint(l.from)
	return append(w, l.name...)
}

func decodeLabel(b []byte) label {
	r := record.Read(b)
	return label{
		id: r.Uint(), attempts: r.Uint(), expiry: r.Int(), since: r.Int(), agedAt: r.Int(),
		urgent: r.Bool(), flush: r.Bool(), from: r.Uint(), name: r.Rest(),
	}
}

// Capacity returns the limits in bytes. It needs no lock.
func (m *Machine) Capacity() convergence.Capacity {
	limits := m.Limits()
	return convergence.Capacity{Bundle: limits.BlockSize, Send: limits.SendBytes, Receive: limits.ReceiveBytes}
}

// Room says why bundles cannot be handed over. If the error is engine.ErrBusy, they may be later.
func (m *Machine) Room(largest, total int64) error {
	switch limits := m.Limits(); {
	case largest > 0 && largest+framingRoom > limits.BlockSize:
		return fmt.Errorf("a bundle of %s is %w of %s (ltp.max_block_size)", units.FormatSize(largest), engine.ErrTooLarge, units.FormatSize(limits.BlockSize))
	case total > limits.SendBytes:
		return fmt.Errorf("%s at once is %w that ltp.max_send_bytes sets, %s", units.FormatSize(total), engine.ErrTooLarge, units.FormatSize(limits.SendBytes))
	case total > 0 && m.queuedBytes+m.SendBytes()+total > limits.SendBytes:
		return errSendBytes
	}
	return nil
}

// Admit is [Machine.Room] for new parcels, with regard to their peers and to the disk.
func (m *Machine) Admit(parcels []convergence.Parcel) error {
	return convergence.Admit(m, m.store, parcels)
}

// Hand queues an admitted parcel, which is durable at the next commit.
func (m *Machine) Hand(now time.Time, p convergence.Parcel) {
	l := label{id: p.ID, expiry: p.Expiry.UnixNano(), since: now.UnixNano(), urgent: p.Urgent, flush: p.Flush, from: p.From, name: p.Name}
	if !p.AgedAt.IsZero() {
		l.agedAt = p.AgedAt.UnixNano()
	}
	o, kind := m.outboxes[p.Peer], bulk
	if p.Urgent {
		kind = urgent
	}
	o.counters.Accepted++
	o.push(kind, l, p.Bundle)
}

// Follow has an agent told how each parcel ends.
func (m *Machine) Follow(ended func(convergence.Outcome)) { m.follower = ended }
