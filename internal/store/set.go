// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"bytes"
	"hash/maphash"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// generationSize is half of what a set in memory remembers.
	generationSize = 1 << 19
	// forgetEvery rounds the expiry of members up, so that they are swept together.
	forgetEvery = int64(time.Hour)
)

// What follows a set's name in a key.
const (
	loneMember  = 0 // and then the member; version 1 wrote these
	memberGroup = 1 // and then what the members have in common
)

// Set remembers members until they expire or, in a memory store, until at least half a million newer ones have come.
// Members that differ only in their last six bits are a group, and each is a bit of it. So bundles that are numbered in
// order share a record, or a place in the processor's cache.
type Set struct {
	store *Store
	name  string
	chore
	cursor []byte
	latest int64 // the last expiry of any member added
	group  group // the last that was used
	lone   bool  // it may have records of lone members

	seeds      [2]maphash.Seed
	new, older map[[2]uint64]uint64
}

// group is a record of a set.
type group struct {
	key   []byte
	hour  int64 // in which it is forgotten
	bits  uint64
	dirty bool
}

// Set opens the set of a name.
func (s *Store) Set(name string) *Set {
	set := &Set{store: s, name: name, seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}}
	if s.Persistent() {
		s.enlist(&set.chore, set.sweep)
		s.expect(&set.chore, 1)
		prefix := set.appendKey(nil, loneMember, nil)
		err := s.scan(prefix, prefix, func([]byte, []byte, rope.Rope) bool {
			set.lone = true
			return false
		})
		set.lone = set.lone || err != nil
	}
	return set
}

func (s *Set) appendKey(key []byte, kind byte, rest []byte) []byte {
	return append(append(append(key, s.name...), kind), rest...)
}

// split returns a member without its last byte, which of the groups with that stem it is in, and its bit there.
func split(member []byte) (stem []byte, which byte, bit uint64) {
	n := len(member) - 1
	if n < 0 {
		return nil, 4, 1
	}
	return member[:n], member[n] / 64, 1 << (member[n] % 64)
}

func (s *Set) hash(member []byte) (_ [2]uint64, bit uint64) {
	stem, which, bit := split(member)
	return [2]uint64{maphash.Bytes(s.seeds[0], stem), maphash.Bytes(s.seeds[1], stem) + uint64(which)}, bit
}

// load makes s.group the member's. One that cannot be read is empty.
func (s *Set) load(member []byte) (bit uint64, _ error) {
	stem, which, bit := split(member)
	key := append(s.appendKey(make([]byte, 0, 128), memberGroup, stem), which)
	if bytes.Equal(key, s.group.key) {
		return bit, nil
	}
	s.save()
	s.group = group{key: append(s.group.key[:0], key...)}
	value, err := s.store.Get(s.group.key)
	fields := record.Read(value)
	s.group.hour, s.group.bits = fields.Int(), fields.Uint()
	return bit, err
}

func (s *Set) save() {
	if g := &s.group; g.dirty {
		w := make(record.Writer, 0, 16)
		w.Int(g.hour)
		w.Uint(g.bits)
		s.store.Put(g.key, w, rope.Rope{})
		g.dirty = false
	}
}

// Has reports whether a member is remembered.
func (s *Set) Has(member []byte) (bool, error) {
	if !s.store.Persistent() {
		g, bit := s.hash(member)
		return (s.new[g]|s.older[g])&bit != 0, nil
	}
	if bit, err := s.load(member); s.group.bits&bit != 0 || !s.lone || err != nil {
		return s.group.bits&bit != 0, err
	}
	value, err := s.store.Get(s.appendKey(nil, loneMember, member))
	return value != nil, err
}

// Add remembers a member until at least its expiry.
func (s *Set) Add(member []byte, expiry time.Time) {
	if !s.store.Persistent() {
		if len(s.new) == generationSize || s.new == nil {
			s.older, s.new = s.new, map[[2]uint64]uint64{}
		}
		g, bit := s.hash(member)
		s.new[g] |= bit
		return
	}
	bit, _ := s.load(member) // to forget others is better than to forget this one too
	g := &s.group
	if !g.dirty {
		s.store.postpone(s)
	}
	g.hour, g.bits, g.dirty = max(g.hour, expiry.UnixNano()/forgetEvery+1), g.bits|bit, true
	s.store.expect(&s.chore, g.hour*forgetEvery)
	s.latest = max(s.latest, g.hour*forgetEvery)
}

func (s *Set) sweep(r *round) (done bool) {
	from := s.cursor
	if from == nil {
		from = s.appendKey(nil, loneMember, nil)
	}
	s.save()
	s.cursor, s.group = nil, group{}
	if s.latest > r.now {
		s.store.expect(&s.chore, s.latest) // the newest members may not be in the index yet
	}
	// A damaged record is reported by Has, which cannot do without it.
	_ = s.store.scan([]byte(s.name), from, func(key, value []byte, _ rope.Rope) bool {
		if key[len(s.name)] > memberGroup {
			return false
		}
		fields := record.Read(value)
		if expiry := fields.Int() * forgetEvery; expiry <= r.now {
			s.store.Delete(key)
		} else {
			s.store.expect(&s.chore, expiry)
		}
		if r.work++; r.tired(s.store) {
			s.cursor = append([]byte(string(key)), 0)
		}
		return s.cursor == nil
	})
	return s.cursor == nil
}
