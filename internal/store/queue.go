// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// maxResident bounds the waiting entries, of all queues, that stay in memory.
	maxResident = 32 << 10
	// readAhead is about how many entries a queue fetches from the index at a time.
	readAhead = 256
)

// Entry is an item of a queue.
type Entry struct {
	Meta   []byte
	Data   rope.Rope
	Expiry int64  // in Unix nanoseconds; zero means never
	Ticket uint64 // the commit that makes the entry durable
	number uint64
	run    *run // nil in a memory store
}

// Queue is a first-in, first-out list of entries, which takes little memory
// however long it is. An entry that was taken but not removed is at the front
// again after a restart.
type Queue struct {
	store   *Store
	prefix  string
	expired func(Entry)

	resident deque.Deque[Entry] // the oldest waiting entries
	spilled  int                // the waiting entries behind them, only in the index
	from     uint64             // no spilled entry has a lower number
	reached  uint64             // no entry that was ever taken has this number, or a higher one
	next     uint64
	open     *run // takes the next entry
	lastRun  int  // its length, or that of the one before
	taken    int
	size     int64
	err      error

	chore
	cursor uint64 // where the sweep goes on among the spilled entries
}

// Queue opens the queue of a name, which must hold no zero byte. Entries that
// expire while they wait are removed and given to expired.
func (s *Store) Queue(name string, expired func(Entry)) (*Queue, error) {
	q := &Queue{store: s, prefix: name + "\x00", expired: expired, next: s.closedAt}
	s.enlist(&q.chore, q.sweep)
	err := q.scan(0, func(e Entry) bool {
		q.spilled++
		q.next = max(q.next, e.number+1)
		q.size += e.Data.Len()
		s.expect(&q.chore, e.Expiry)
		return true
	})
	return q, err
}

// QueueNames returns the names that start with a prefix and have stored entries.
func (s *Store) QueueNames(prefix string) (names []string, err error) {
	s.savePostponed()
	for from, more := prefix, true; more && err == nil; {
		more = false
		err = s.scan([]byte(prefix), []byte(from), func(key, _ []byte, _ rope.Rope) bool {
			name, _, _ := bytes.Cut(key, []byte{0})
			names, from, more = append(names, string(name)), string(name)+"\x01", true
			return false
		})
	}
	return names, err
}

// scan visits the stored entries from a position on. They are copies that the queue does not keep, unless the visitor does.
func (q *Queue) scan(from uint64, visit func(Entry) bool) (damage error) {
	q.store.savePostponed()
	err := q.store.scan([]byte(q.prefix), record.Key(q.prefix, from-min(from, runLength-1)), func(key, value []byte, data rope.Rope) bool {
		r, err := q.decodeRun(key, value, data)
		if err != nil {
			damage = fmt.Errorf("%w: record %q in %s: %w", ErrDamaged, key, indexName, err)
			return false
		}
		for _, e := range r.entries {
			if e.run != nil && e.number >= from && !visit(e) {
				return false
			}
		}
		return true
	})
	return errors.Join(err, damage)
}

// Close lets go of an empty queue.
func (q *Queue) Close() {
	q.step, q.store.closedAt = nil, max(q.store.closedAt, q.next)
}

// Len returns the number of entries that have not been removed.
func (q *Queue) Len() int { return q.Waiting() + q.taken }

// Waiting returns the number of entries that have not been taken.
func (q *Queue) Waiting() int { return q.resident.Len() + q.spilled }

// Size returns the bytes of data in the entries that have not been removed.
func (q *Queue) Size() int64 { return q.size }

// Err returns the last failure to read the index.
func (q *Queue) Err() error { return q.err }

// Push adds an entry at the back. A zero expiry means never.
func (q *Queue) Push(meta []byte, data rope.Rope, expiry time.Time) {
	s := q.store
	e := Entry{Meta: meta, Data: data, Ticket: s.Ticket(), number: q.next}
	if !expiry.IsZero() {
		e.Expiry = max(1, expiry.UnixNano())
	}
	q.next++
	q.size += data.Len()
	resident := q.spilled == 0 && (!s.Persistent() || s.resident < maxResident)
	if s.Persistent() {
		q.join(&e, !resident)
	}
	s.expect(&q.chore, e.Expiry)
	if resident {
		q.resident.Push(e)
		s.resident++
		q.from = q.next
	} else {
		q.spilled++
	}
}

func (q *Queue) put(e *Entry) {
	if e.run != nil {
		e.run.keep(e)
	}
}

// Peek returns the entry at the front, until the queue next changes, or nil if none is ready.
func (q *Queue) Peek() *Entry {
	if q.resident.Len() == 0 && q.spilled > 0 {
		q.err = q.scan(q.from, func(e Entry) bool {
			if n := q.resident.Len(); n >= readAhead && e.run != q.resident.At(n-1).run {
				return false
			}
			q.resident.Push(e)
			q.store.resident++
			q.spilled--
			q.from = e.number + 1
			return true
		})
	}
	if q.resident.Len() == 0 {
		return nil
	}
	return q.resident.At(0)
}

// Take hands out the entry that Peek has just returned. It must be removed or returned.
func (q *Queue) Take() Entry {
	q.taken++
	q.store.resident--
	q.reached = max(q.reached, q.resident.At(0).number+1)
	return q.resident.Pop()
}

// Return puts a taken entry back at the front.
func (q *Queue) Return(e Entry) {
	q.taken--
	q.store.resident++
	q.resident.PushFront(e)
	q.store.expect(&q.chore, e.Expiry)
}

// Shorten replaces the data of a taken entry with the end of it.
func (q *Queue) Shorten(e *Entry, by int64) {
	q.size -= by
	e.Data = e.Data.Slice(by, e.Data.Len())
	q.put(e)
}

// Remove deletes a taken entry for good.
func (q *Queue) Remove(e Entry) {
	q.taken--
	q.delete(e)
}

func (q *Queue) delete(e Entry) {
	q.size -= e.Data.Len()
	if e.run != nil {
		e.run.drop(&e)
	}
}

// sweep expires entries, and moves the data of others out of mostly dead files.
func (q *Queue) sweep(r *round) (done bool) {
	var expired []Entry
	keep := func(e *Entry) bool {
		r.work++
		if e.Expiry != 0 && e.Expiry <= r.now {
			q.delete(*e)
			expired = append(expired, *e)
			return false
		}
		q.store.expect(&q.chore, e.Expiry)
		if r.compact && q.store.relocate(&e.Data) {
			q.put(e)
		}
		return true
	}
	if q.cursor == 0 {
		q.sweepResident(keep)
	}
	done = q.sweepSpilled(r, keep)
	for _, e := range expired {
		q.expired(e)
	}
	return done
}

func (q *Queue) sweepResident(keep func(*Entry) bool) {
	for range q.resident.Len() {
		if e := q.resident.Pop(); keep(&e) {
			q.resident.Push(e)
		} else {
			q.store.resident--
		}
	}
}

func (q *Queue) sweepSpilled(r *round, keep func(*Entry) bool) (done bool) {
	if q.cursor > 0 && q.cursor < q.from {
		q.store.expect(&q.chore, r.now) // entries became resident before the sweep saw them
	}
	if q.spilled == 0 {
		q.cursor = 0
		return true
	}
	done, last := true, uint64(math.MaxUint64)
	q.err = q.scan(max(q.from, q.cursor), func(e Entry) bool {
		if !keep(&e) {
			q.spilled--
		}
		last, done = e.number, !r.tired(q.store)
		return done
	})
	q.cursor = 0
	if !done {
		q.cursor = last + 1
	} else if q.spilled > 0 && last+1 < q.next && q.store.uncommitted() > 0 {
		q.store.expect(&q.chore, r.now) // the newest entries are not in the index yet
	}
	return done
}
