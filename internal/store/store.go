// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// maxUncommitted bounds the memory that waits for a commit.
	maxUncommitted = 32 << 20
	// changeCost is about what a staged change takes in memory, beyond its bytes.
	changeCost = 256
)

var (
	// ErrDamaged marks stored bytes that are not the ones that were written.
	ErrDamaged = errors.New("the store is damaged")
	// ErrUnreadable marks stored bytes that cannot be read now, but may be later.
	ErrUnreadable = errors.New("cannot be read")
	// ErrUnavailable marks a full or failing disk. It passes when the disk recovers.
	ErrUnavailable = errors.New("the store cannot take more")
)

// change is a staged record, or its deletion.
type change struct {
	value   []byte
	data    rope.Rope
	deleted bool
}

// Store is a set of records. One made by [Memory] keeps nothing, and counts
// every change as durable at once.
type Store struct {
	medium Medium
	files  *files
	cache  *cache

	postponed []saver

	staged  *Batch
	writing *Batch
	wanted  bool   // someone waits for the staged batch, even if it is empty
	durable uint64 // the ticket of the last commit
	failure error  // why the last commit failed
	room    int64  // what the medium could take after the last commit

	upkeep
}

// Memory returns a store whose queues and sets live in memory only.
func Memory() *Store { return &Store{} }

// New opens the store on a medium and checks every record. It closes the medium if it fails.
func New(medium Medium) (*Store, error) {
	s := &Store{medium: medium, cache: &cache{medium: medium}, room: medium.Room()}
	s.staged = newBatch(1, 0)
	var err error
	if s.files, err = loadFiles(medium); err != nil {
		return nil, errors.Join(fmt.Errorf("%v: %w", medium, err), medium.Close())
	}
	return s, nil
}

// Persistent reports whether the store outlives the process.
func (s *Store) Persistent() bool { return s.medium != nil }

// Close releases the medium. Changes that were not committed are lost.
func (s *Store) Close() error {
	if !s.Persistent() {
		return nil
	}
	return errors.Join(s.files.close(), s.medium.Close())
}

// Put stages a record, and takes over value. It returns the data as the store
// holds it, which needs no memory once committed.
func (s *Store) Put(key, value []byte, data rope.Rope) rope.Rope {
	if !s.Persistent() {
		return data
	}
	data = s.adopt(data, 0)
	s.stage(key, change{value: value, data: data})
	return data
}

// adopt counts the data that is new to the store, and some more bytes, as staged.
func (s *Store) adopt(data rope.Rope, more int64) rope.Rope {
	data, fresh := s.cache.adopt(data)
	s.staged.size += fresh + more
	return data
}

// saver is a record that changes often, and is staged only when it is about to be committed or read.
type saver interface{ save() }

func (s *Store) postpone(r saver) { s.postponed, s.wanted = append(s.postponed, r), true }

func (s *Store) savePostponed() {
	for _, r := range s.postponed {
		r.save()
	}
	clear(s.postponed)
	s.postponed = s.postponed[:0]
}

// Delete stages the removal of a record.
func (s *Store) Delete(key []byte) {
	if s.Persistent() {
		s.stage(key, change{deleted: true})
	}
}

func (s *Store) stage(key []byte, c change) {
	s.staged.changes[string(key)] = c
	s.staged.size += int64(len(c.value)) + changeCost
	s.wanted = true
}

// pending returns the uncommitted change to a key.
func (s *Store) pending(key []byte) (change, bool) {
	c, ok := s.staged.changes[string(key)]
	if !ok && s.writing != nil {
		c, ok = s.writing.changes[string(key)]
	}
	return c, ok
}

// ticketOf returns the commit that a record waits for, or zero. The index may show it sooner.
func (s *Store) ticketOf(key []byte) uint64 {
	for _, b := range [...]*Batch{s.staged, s.writing} {
		if b == nil {
			break
		}
		if _, ok := b.changes[string(key)]; ok {
			return b.ticket
		}
	}
	return 0
}

// Get returns a record's value, or nil if there is none.
func (s *Store) Get(key []byte) (value []byte, err error) {
	if !s.Persistent() {
		return nil, nil
	}
	if c, ok := s.pending(key); ok {
		return c.value, nil
	}
	err = s.scan(key, key, func(found, v []byte, _ rope.Rope) bool {
		if bytes.Equal(found, key) {
			value = v
		}
		return false
	})
	return value, err
}

// Scan visits, in order, the records whose keys start with a prefix, and stops
// at the first error. It sees a new key only once that is committed. The key
// is valid only during the visit.
func (s *Store) Scan(prefix []byte, visit func(key, value []byte, data rope.Rope) error) error {
	var failure error
	err := s.scan(prefix, prefix, func(key, value []byte, data rope.Rope) bool {
		if failure = visit(key, value, data); failure != nil {
			failure = fmt.Errorf("%v: record %q: %w", s.medium, key, failure)
		}
		return failure == nil
	})
	return errors.Join(err, failure)
}

func (s *Store) scan(prefix, from []byte, visit func(key, value []byte, data rope.Rope) bool) error {
	if !s.Persistent() {
		return nil
	}
	var damage error
	err := s.medium.Scan(from, func(key, encoded []byte) bool {
		if !bytes.HasPrefix(key, prefix) {
			return false
		}
		if c, ok := s.pending(key); ok {
			return c.deleted || visit(key, c.value, c.data)
		}
		var data rope.Builder
		var value []byte
		value, damage = decodeRecord(key, encoded, func(e extent) { data.AppendPart(s.cache.part(e)) })
		return damage == nil && visit(key, bytes.Clone(value), data.Rope())
	})
	return errors.Join(err, damage)
}

// Ticket asks for a commit of all that is staged, and returns its number.
func (s *Store) Ticket() uint64 {
	if !s.Persistent() {
		return 0
	}
	s.wanted = true
	return s.staged.ticket
}

// Durable returns the highest ticket whose changes would survive a crash.
func (s *Store) Durable() uint64 { return s.durable }

// Failure returns why the last commit failed, or nil if it succeeded.
func (s *Store) Failure() error { return s.failure }

func (s *Store) uncommitted() int64 {
	if s.writing != nil {
		return s.staged.size + s.writing.size
	}
	return s.staged.size
}

// Congested reports that the disk is behind, and that new work should wait for a commit.
func (s *Store) Congested() bool { return s.Persistent() && s.uncommitted() > maxUncommitted }

// Admit says why the store could not keep size more bytes, if it could not.
func (s *Store) Admit(size int64) error {
	if !s.Persistent() || s.failure != nil {
		return s.failure
	}
	need := s.uncommitted() + size
	if need == size || need > s.room {
		s.room = s.medium.Room() // no commit has looked lately, or space may have returned
	}
	if need > s.room {
		return errFull(s.medium)
	}
	return nil
}

// Unstored returns how many bytes of data are not in a store yet.
func Unstored(data rope.Rope) (size int64) {
	for part := range rope.Parts(data) {
		size += int64(len(part.Memory))
	}
	return size
}

func errFull(m Medium) error {
	return fmt.Errorf("%w: no space left on the disk of %v", ErrUnavailable, m)
}
