// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/rope"
)

// Batch is the changes of one commit.
type Batch struct {
	medium  Medium
	files   *files
	ticket  uint64
	changes map[string]change
	size    int64
	unpin   []uint64 // spool files to let go of once the changes hold them
	trim    bool     // the store is idle, so spare space can go too

	written []*chunk
	room    int64
	err     error
}

func (s *Store) newBatch(ticket uint64) *Batch {
	return &Batch{ticket: ticket, changes: map[string]change{}}
}

// Pending reports whether [Store.Seal] would return a batch.
func (s *Store) Pending() bool { return s.wanted && s.writing == nil }

// Seal starts a commit of all that is staged. It returns nil if none is wanted or one is under way.
func (s *Store) Seal() *Batch {
	if !s.Pending() {
		return nil
	}
	s.writing, s.staged, s.wanted = s.staged, s.newBatch(s.staged.ticket+1), false
	s.writing.medium, s.writing.files = s.medium, s.files
	return s.writing
}

// Write makes the batch durable: first the data, then the records that refer to it.
func (b *Batch) Write() {
	keys := slices.Sorted(maps.Keys(b.changes))
	references := map[uint64]int64{}
	b.err = b.writeData(keys)
	if b.err == nil && len(keys) > 0 {
		b.err = b.medium.Update(func(index Index) error { return b.writeRecords(index, keys, references) })
		if b.err != nil {
			b.files.doubt()
		}
	}
	if b.err == nil {
		b.files.settle(references, b.unpin)
		if b.trim {
			b.files.trim()
		}
	} else {
		b.abandon()
	}
	b.room = b.medium.Room()
}

func (b *Batch) writeData(keys []string) error {
	for _, key := range keys {
		for part := range rope.Parts(b.changes[key].data) {
			if c := part.Source.(*chunk); c.file == 0 {
				b.written = append(b.written, c)
				if err := b.files.append(c); err != nil {
					return err
				}
			}
		}
	}
	return b.files.sync()
}

// writeRecords also counts the bytes by which references to each file change.
func (b *Batch) writeRecords(index Index, keys []string, references map[uint64]int64) error {
	for _, name := range keys {
		key, c := []byte(name), b.changes[name]
		old := index.Get(key)
		if old != nil {
			if _, err := decodeRecord(key, old, func(e extent) { references[e.file] -= int64(e.length) }); err != nil {
				return err
			}
		}
		var err error
		if !c.deleted {
			err = index.Put(key, encodeRecord(key, c.value, c.data, func(e extent) { references[e.file] += int64(e.length) }))
		} else if old != nil {
			err = index.Delete(key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// abandon has the data written afresh by the next attempt, because a failed sync may have dropped it.
func (b *Batch) abandon() {
	for _, c := range b.written {
		c.place = place{}
	}
	b.files.abandon()
}

// Finish ends the commit that was sealed last. If that failed, its changes are
// staged again, and the store refuses new work until a commit succeeds.
func (s *Store) Finish() {
	b := s.writing
	s.writing, s.room = nil, b.room
	if b.err == nil {
		s.durable, s.failure = b.ticket, nil
		s.cache.keep(b.written...)
		s.changed = s.changed || len(b.changes) > 0
		return
	}
	s.failure = fmt.Errorf("%w: writing to %v: %w", ErrUnavailable, s.medium, b.err)
	maps.Copy(b.changes, s.staged.changes)
	s.staged.changes = b.changes
	s.staged.size += b.size
	s.staged.unpin = append(s.staged.unpin, b.unpin...)
	s.wanted = true
}

// Commit does a whole commit on the calling goroutine.
func (s *Store) Commit() error {
	if b := s.Seal(); b != nil {
		b.Write()
		s.Finish()
	}
	return s.failure
}
