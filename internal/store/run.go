// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"encoding/binary"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// A run spans at most runLength positions, and takes no entry that brings its record above about runBytes.
	runLength, runBytes, extentBytes = 64, 8 << 10, 24
	// runMark starts the value of a run. Where a number of zero or more stands, it is the expiry of a lone entry of version 1.
	runMark = -1
	// entryCost is about what an entry of a run takes in memory, beyond its bytes.
	entryCost = 256
)

// run is neighbouring entries of a queue that were pushed for one commit, and share a record.
// A record for each would cost the index more than all else costs a small bundle.
type run struct {
	queue   *Queue
	first   uint64  // the position in its key
	entries []Entry // by position; one that is gone is zero
	live    int
	parts   int // of the entries' data
	bytes   int
	spilled bool // its entries were not resident when they were pushed
	stored  bool
	dirty   bool
}

// join adds a new entry to the open run, or starts one. A run is resident as a whole, or not at all.
func (q *Queue) join(e *Entry, spilled bool) {
	e.Data = q.store.adopt(e.Data, 0)
	r, parts := q.open, rope.Count(e.Data)
	bytes := len(e.Meta) + parts*extentBytes
	if r == nil || len(r.entries) == runLength || r.bytes+bytes > runBytes || r.spilled != spilled {
		r = &run{queue: q, first: e.number, spilled: spilled, entries: make([]Entry, 0, q.lastRun)}
		q.open = r
	}
	e.run, r.entries = r, append(r.entries, Entry{})
	r.live, r.parts, r.bytes, q.lastRun = r.live+1, r.parts+parts, r.bytes+bytes, len(r.entries)
	r.keep(e)
}

// keep has an entry's run saved with it as it now is.
func (r *run) keep(e *Entry) {
	e.Data = r.queue.store.adopt(e.Data, entryCost+int64(len(e.Meta)))
	r.entries[e.number-r.first] = *e
	r.touch()
}

func (r *run) drop(e *Entry) {
	r.entries[e.number-r.first] = Entry{}
	r.live--
	r.touch()
}

func (r *run) touch() {
	if !r.dirty {
		r.dirty = true
		r.queue.store.postpone(r)
	}
}

// save also closes the run, so what is committed is written again only when it changes.
func (r *run) save() {
	q := r.queue
	if r.dirty = false; q.open == r {
		q.open = nil
	}
	switch key := record.Key(q.prefix, r.first); {
	case r.live > 0:
		value, data := r.encode()
		q.store.stage(key, change{value: value, data: data})
		r.stored = true
	case r.stored:
		q.store.Delete(key)
	}
}

func (r *run) encode() ([]byte, rope.Rope) {
	w, data := make(record.Writer, 0, 48*r.live), rope.Builder{Expect: r.parts}
	w.Int(runMark)
	for i := range r.entries {
		if e := &r.entries[i]; e.run != nil {
			w.Uint(uint64(i), uint64(e.Data.Len()))
			w.Int(e.Expiry)
			w.Bytes(e.Meta)
			data.Append(e.Data)
		}
	}
	return w, data.Rope()
}

func (q *Queue) decodeRun(key, value []byte, data rope.Rope) (*run, error) {
	r := &run{queue: q, first: binary.BigEndian.Uint64(key[len(q.prefix):]), parts: rope.Count(data), stored: true}
	ticket := q.store.ticketOf(key)
	add := func(i uint64, expiry int64, meta []byte, data rope.Rope) {
		r.entries = append(r.entries, make([]Entry, int(i)+1-len(r.entries))...)
		r.entries[i] = Entry{Meta: meta, Data: data, Expiry: expiry, Ticket: ticket, number: r.first + i, run: r}
		r.live++
	}
	fields := record.Read(value)
	if expiry := fields.Int(); expiry != runMark {
		add(0, expiry, fields.Rest(), data)
		return r, fields.Err()
	}
	for at := int64(0); len(fields.Rest()) > 0; {
		i, length := fields.Uint(), fields.Uint()
		if i >= runLength || int(i) < len(r.entries) || length > uint64(data.Len()-at) {
			return nil, record.ErrMalformed
		}
		add(i, fields.Int(), fields.Bytes(), data.Slice(at, at+int64(length)))
		at += int64(length)
	}
	return r, fields.Err()
}
