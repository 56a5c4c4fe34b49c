// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// What was acknowledged and is no bundle that we can use is kept for the operator, within these bounds.
const (
	unusableName     = "a/u"
	maxUnusable      = 1024
	maxUnusableBytes = 256 << 20
	unusableShare    = 16 // it may take this fraction of the limit for reception
	unusableLifetime = 7 * 24 * time.Hour
)

// Unusable is a stretch of a received block that is no bundle that this node can use.
type Unusable struct {
	Peer, Service uint64
	Received      time.Time
	Reason        string
	Data          rope.Rope
}

// UnusableStatus says how much unusable data is kept.
type UnusableStatus struct {
	Kept      int   `json:"kept"`
	KeptBytes int64 `json:"kept_bytes"`
	// Deleted counts what the bounds or a damaged disk have cost since the start.
	Deleted uint64 `json:"deleted"`
	// LastPeer sent the latest, which is unusable for LastReason.
	LastPeer   uint64 `json:"last_peer,omitempty"`
	LastReason string `json:"last_reason,omitempty"`
}

type unusables struct {
	queue *store.Queue
	UnusableStatus
}

// openUnusable gives what was kept another try, since the program may be a newer one now.
func (m *Machine) openUnusable() (err error) {
	m.unusable.queue, err = m.reopen(unusableName, func(e store.Entry) { m.loseUnusable(time.Unix(0, e.Expiry), describeUnusable(e), e.Data) })
	return err
}

func describeUnusable(e store.Entry) ledger.Ending {
	r := record.Read(e.Meta)
	peer, _, _ := r.Uint(), r.Uint(), r.Int()
	return ledger.Ending{Peer: peer, Reason: string(r.Bytes()), Name: r.Rest()}
}

func (m *Machine) loseUnusable(now time.Time, known ledger.Ending, data rope.Rope) {
	m.unusable.Deleted++
	known.At, known.State = now, ledger.Damaged
	m.history.Record(known, data)
}

// keepUnusable takes over a stretch of a block. The oldest make room for it.
func (m *Machine) keepUnusable(now time.Time, b *Block, data rope.Rope, d *convergence.Delivery) {
	u, limit := &m.unusable, min(maxUnusableBytes, m.Limits().ReceiveBytes/unusableShare)
	cause, name := d.Err, bundle.ReadName(d.Bundle)
	m.counters.Invalid++
	u.LastPeer, u.LastReason = b.peer, cause.Error()
	if errors.Is(cause, store.ErrDamaged) || data.Len()+convergence.EntryCost > limit {
		m.loseUnusable(now, ledger.Ending{Peer: b.peer, Name: name, Reason: u.LastReason}, data)
		return
	}
	if m.warnings.invalid.Allow(now) {
		log := m.config.Log.WithField("peer", b.peer).WithField("total", m.counters.Invalid).WithError(cause)
		if name != nil {
			log = log.WithField("bundle", name.ID())
		}
		log.Warn("Received data is not a usable bundle; it is kept for a week")
	}
	meta := record.Writer(inboxMeta(b.peer, b.service, b.received))
	meta.Bytes([]byte(u.LastReason))
	u.queue.Push(append(meta, name...), m.detach(data), b.received.Add(unusableLifetime))
	for (heldBy(u.queue) > limit || u.queue.Len() > maxUnusable) && u.queue.Peek() != nil {
		oldest := u.queue.Take()
		m.loseUnusable(now, describeUnusable(oldest), oldest.Data)
		u.queue.Remove(oldest)
	}
}

// detach returns a stretch of a block as data that outlives the block, and does not keep the rest of it in memory.
func (m *Machine) detach(data rope.Rope) rope.Rope {
	if m.store.Persistent() {
		return data
	}
	own := make([]byte, data.Len())
	_, _ = data.ReadAt(own, 0) // memory does not fail
	return rope.Of(own)
}

// Unusable lists what is kept, oldest first.
func (m *Machine) Unusable() (list []Unusable) {
	var taken []store.Entry
	for q := m.unusable.queue; q.Peek() != nil; {
		e := q.Take()
		r := record.Read(e.Meta)
		list = append(list, Unusable{Peer: r.Uint(), Service: r.Uint(), Received: time.Unix(0, r.Int()), Reason: string(r.Bytes()), Data: e.Data})
		taken = append(taken, e)
	}
	for _, e := range slices.Backward(taken) {
		m.unusable.queue.Return(e)
	}
	return list
}

// DeleteUnusable deletes all that is kept, and returns how many stretches that was.
func (m *Machine) DeleteUnusable(now time.Time) (deleted int) {
	for q := m.unusable.queue; q.Peek() != nil; deleted++ {
		e := q.Take()
		m.deleteKept(now, describeUnusable(e), e.Data)
		q.Remove(e)
	}
	return deleted
}

func (u *unusables) status() UnusableStatus {
	u.Kept, u.KeptBytes = u.queue.Len(), u.queue.Size()
	return u.UnusableStatus
}

func (m *Machine) deleteKept(now time.Time, known ledger.Ending, data rope.Rope) {
	known.At, known.State, known.Reason = now, ledger.Deleted, ledger.ErrDeleted.Error()
	m.history.Record(known, data)
}
