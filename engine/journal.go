// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

// The journal's keys. Each prefix is followed by the numbers that its comment lists.
const (
	keyEngine       = "e/id"
	keyNumbers      = "e/n" // block
	keyClosed       = "e/c" // peer, sequence
	keyUnconfirmed  = "e/u" // peer, sequence
	keyCancel       = "e/x" // peer, originator, session, segment type
	keyTransmission = "e/t" // session, and then for its progress 0
	keyReception    = "e/r" // peer, session, and then for pieces 0 and a sequence, or for a report 1 and its serial
)

const (
	// saveEvery bounds the link time that a crash can waste.
	saveEvery = time.Second
	// saveBytes and maxUnsaved bound the received data in memory, for one session and for all.
	saveBytes, maxUnsaved = 1 << 20, 16 << 20
	// admitEvery is the received bytes between looks at the journal's free space.
	admitEvery = 256 << 10
)

// saver is state that writes itself to the journal once per commit, however often it changed.
type saver interface{ save() }

// held waits for a commit: a new transmission, or a control segment for a peer.
type held struct {
	ticket       uint64
	transmission *transmission
	peer         *peer
	control      control
}

type persistence struct {
	held     deque.Deque[held]
	dirty    []saver
	unsaved  int64 // received bytes that are not in the journal
	admitted int64 // what may still be received before asking the journal again
}

// hold is "persist this, then send that".
func (c *Core) hold(h held) {
	if c.journal == nil {
		h.release()
		return
	}
	h.ticket = c.journal.Ticket()
	c.held.Push(h)
}

func (h *held) release() {
	if h.transmission != nil {
		h.transmission.enqueue()
	} else {
		h.peer.queue(h.control)
	}
}

func (c *Core) releaseDurable() {
	for c.held.Len() > 0 && c.held.At(0).ticket <= c.journal.Durable() {
		h := c.held.Pop()
		h.release()
	}
}

// admit says why the journal cannot take more received data, if it cannot.
func (c *Core) admit(size int64) error {
	if c.admitted -= size; c.journal == nil || c.admitted >= 0 {
		return nil
	}
	if err := c.journal.Admit(c.unsaved + admitEvery); err != nil {
		return err
	}
	c.admitted = admitEvery
	return nil
}

func (c *Core) markDirty(s saver) {
	c.dirty = append(c.dirty, s)
	c.journal.Ticket()
}

// touch has the session saved in the next commit.
func (s *session) touch() {
	if c := s.peer.core; c.journal != nil && !s.dirty {
		s.dirty = true
		c.markDirty(s)
	}
}

func (s *session) save() {
	if !s.closed {
		s.kind.saveState()
	}
	s.dirty, s.savedAt = false, s.peer.core.now
}

// Persist stages the state that has changed. The driver calls it just before each commit of the journal.
func (c *Core) Persist() {
	for _, s := range c.dirty {
		s.save()
	}
	clear(c.dirty)
	c.dirty = c.dirty[:0]
}

func (c *Core) restore() error {
	if err := c.claimJournal(); err != nil {
		return err
	}
	for _, kind := range []struct {
		prefix  string
		restore func(key []uint64, r *record.Reader, data Data) error
	}{
		{keyNumbers, c.restoreNumbers},
		{keyClosed, c.restoreClosed(func(p *peer) *closedSessions { return &p.closed })},
		{keyUnconfirmed, c.restoreClosed(func(p *peer) *closedSessions { return &p.unconfirmed })},
		{keyCancel, c.restoreCancel},
		{keyTransmission, c.restoreTransmission},
		{keyReception, c.restoreReception},
	} {
		err := c.journal.Scan([]byte(kind.prefix), func(key, value []byte, data Data) error {
			numbers, r := record.KeyNumbers(key, kind.prefix), record.Read(value)
			if len(numbers) == 0 {
				return record.ErrMalformed
			}
			if err := kind.restore(numbers, &r, data); err != nil {
				return err
			}
			return r.Err()
		})
		if err != nil {
			return err
		}
	}
	return c.settleDoubts()
}

// claimJournal keeps one engine from resuming the sessions of another.
func (c *Core) claimJournal() error {
	owner, found := c.id, false
	err := c.journal.Scan([]byte(keyEngine), func(_, value []byte, _ Data) error {
		r := record.Read(value)
		owner, found = r.Uint(), true
		return r.Err()
	})
	switch {
	case err != nil:
		return err
	case owner != c.id:
		return fmt.Errorf("the store belongs to engine %d, not to engine %d", owner, c.id)
	case !found:
		var w record.Writer
		w.Uint(c.id)
		c.journal.Put([]byte(keyEngine), w, Data{})
	}
	return nil
}

func encodeRanges(w *record.Writer, count int, all iter.Seq[ranges.Range]) {
	w.Uint(uint64(count))
	var end uint64
	for r := range all {
		w.Uint(r.Start-end, r.Len())
		end = r.End
	}
}

func encodeSpans(w *record.Writer, spans ...ranges.Range) {
	encodeRanges(w, len(spans), slices.Values(spans))
}

func encodeSet(w *record.Writer, set *ranges.Set) { encodeRanges(w, set.Count(), set.All()) }

func decodeSpans(r *record.Reader) (spans []ranges.Range) {
	var end uint64
	for range r.Count() {
		start := end + r.Uint()
		end = start + r.Uint()
		spans = append(spans, ranges.Range{Start: start, End: end})
	}
	return spans
}

func decodeSet(r *record.Reader, set *ranges.Set) {
	for _, span := range decodeSpans(r) {
		set.Add(span.Start, span.End)
	}
}
