// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	lossesPrefix, othersPrefix = "h/l", "h/e"
	// VolumeSize bounds the bytes of the losses that a node keeps, and again those of all other endings.
	VolumeSize = 4 << 20
	// pageCost is about what a page takes beyond its bytes.
	pageCost = 64
)

// Ending is how a bundle left this node.
type Ending struct {
	At    time.Time
	State State
	// Peer is the one that it was for or, of a bundle that ended on arrival, that it came from. It may be zero.
	Peer uint64
	// Name, if it is empty, is read from the bundle.
	Name   bundle.Name
	Reason string
}

// History counts and logs losses and, once it is told to, keeps the latest endings. It belongs to whoever has the store.
type History struct {
	log   logrus.FieldLogger
	store *store.Store // nil while nothing is kept

	// No amount of other traffic pushes a loss out.
	losses, others volume
	number         uint64
	tallies        [stateLimit - Expired]tally
	unlogged       int
}

// NewHistory returns a history that keeps nothing yet.
func NewHistory(log logrus.FieldLogger) *History { return &History{log: log} }

// Keep resumes the endings in a store, and keeps the new ones there: so many bytes of losses, and as many of others.
func (h *History) Keep(s *store.Store, size int) error {
	h.store, h.losses, h.others = s, volume{prefix: lossesPrefix, room: size}, volume{prefix: othersPrefix, room: size}
	return errors.Join(h.resume(&h.losses), h.resume(&h.others))
}

func (h *History) resume(v *volume) error {
	var reader pageReader
	return h.store.Scan([]byte(v.prefix), func(key, value []byte, _ rope.Rope) error {
		numbers, endings := record.KeyNumbers(key, v.prefix), reader.read(value)
		if len(numbers) == 1 && len(endings) > 0 {
			p := page{number: numbers[0], bytes: bytes.Clone(value), count: len(endings), newest: endings[len(endings)-1].number}
			v.close(p)
			h.number = max(h.number, p.newest)
		}
		return nil
	})
}

// Record notes an ending, which is durable with the commit that removes its bundle.
func (h *History) Record(e Ending, data rope.Rope) {
	lost := Lost.Has(e.State)
	if !lost && h.store == nil {
		return
	}
	if len(e.Name) == 0 {
		e.Name = bundle.ReadName(data)
	}
	v := &h.others
	if lost {
		v = &h.losses
		h.count(e)
	}
	if h.store != nil {
		h.number++
		v.add(h.store, &fields{h.number, e.State, e.Peer, e.Reason[:min(len(e.Reason), maxReason)], e.At.UnixMilli(), data.Len(), e.Name})
	}
}

// Persist stages the pages that are still open. Call it before each commit.
func (h *History) Persist() {
	h.losses.persist(h.store)
	h.others.persist(h.store)
}

// volume is the latest pages of one kind of endings.
type volume struct {
	prefix string
	room   int // what is left of its bound
	closed []page
	count  int // the endings in those

	open    page
	last    fields
	changed bool // since the open page was staged
}

func (v *volume) add(s *store.Store, f *fields) {
	if v.open.bytes == nil {
		v.open.bytes = make(record.Writer, 0, pageSize+24)
	}
	v.open.add(&v.last, f)
	name := v.last.name[:0]
	name = append(name, f.name...)
	if v.last = *f; !v.changed {
		v.changed = true
		s.Ticket()
	}
	if v.last.name = name; len(v.open.bytes) >= pageSize {
		v.persist(s)
		v.close(v.open)
		v.trim(s)
	}
}

func (v *volume) persist(s *store.Store) {
	if v.changed {
		v.changed = false
		s.Put(record.Key(v.prefix, v.open.number), slices.Clip(v.open.bytes), rope.Rope{})
	}
}

func (v *volume) close(p page) {
	v.closed, v.count, v.room = append(v.closed, p), v.count+p.count, v.room-len(p.bytes)-pageCost
	v.open, v.last = page{number: p.number + 1}, fields{}
}

func (v *volume) trim(s *store.Store) {
	for v.room < 0 && len(v.closed) > 1 {
		oldest := v.closed[0]
		s.Delete(record.Key(v.prefix, oldest.number))
		v.closed[0] = page{}
		v.closed, v.count, v.room = v.closed[1:], v.count-oldest.count, v.room+len(oldest.bytes)+pageCost
	}
}

func (v *volume) pages() []page { return append(slices.Clip(v.closed), v.open) }
