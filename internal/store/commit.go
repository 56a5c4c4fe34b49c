// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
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

func newBatch(ticket uint64, expected int) *Batch {
	return &Batch{ticket: ticket, changes: make(map[string]change, expected)}
}

// Pending reports whether [Store.Seal] would return a batch.
func (s *Store) Pending() bool { return s.wanted && s.writing == nil }

// Staged returns about how many bytes the next commit would write.
func (s *Store) Staged() int64 {
	if !s.Persistent() {
		return 0
	}
	return s.staged.size
}

// Seal starts a commit of all that is staged. It returns nil if none is wanted or one is under way.
func (s *Store) Seal() *Batch {
	if !s.Pending() {
		return nil
	}
	s.savePostponed()
	s.writing, s.staged, s.wanted = s.staged, newBatch(s.staged.ticket+1, len(s.staged.changes)), false
	s.writing.medium, s.writing.files = s.medium, s.files
	return s.writing
}

// Write makes the batch durable: first the data, then the records that refer to it.
func (b *Batch) Write() {
	b.err = b.write()
	b.room = b.medium.Room()
}

func (b *Batch) write() error {
	keys, synced := slices.AppendSeq(make([]string, 0, len(b.changes)), maps.Keys(b.changes)), len(b.written)
	slices.Sort(keys)
	if err := b.writeData(keys); err != nil {
		b.abandon(synced)
		return err
	}
	references := map[uint64]int64{}
	if len(keys) > 0 {
		if err := b.medium.Update(func(index Index) error { return b.writeRecords(index, keys, references) }); err != nil {
			b.files.doubt() // the data stays where it is for the next attempt
			b.files.dropSpares()
			return err
		}
	}
	b.files.settle(references, b.unpin)
	if b.trim {
		b.files.trim()
	}
	return nil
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
		var encoded []byte
		if !c.deleted {
			encoded = encodeRecord(key, c.value, c.data, func(e extent) { references[e.file] += int64(e.length) })
		}
		old, err := index.Swap(key, encoded)
		if err == nil && old != nil {
			_, err = decodeRecord(key, old, func(e extent) { references[e.file] -= int64(e.length) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// abandon has the data of this attempt written afresh by the next, because a failed sync may have dropped it.
func (b *Batch) abandon(synced int) {
	for _, c := range b.written[synced:] {
		c.place = place{}
	}
	b.written = b.written[:synced]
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
	s.staged.changes, s.staged.written = b.changes, b.written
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
