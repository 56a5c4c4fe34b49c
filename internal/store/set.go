// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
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

// group stands for the members that differ only in their last six bits. Bundles
// that are numbered in order share theirs, and so find it in the processor's cache.
type group [2]uint64

// Set remembers members until they expire or, in a memory store, until at least half a million newer ones have come.
type Set struct {
	store  *Store
	prefix string
	chore
	cursor []byte
	latest int64 // the last expiry of any member added

	seeds      [2]maphash.Seed
	new, older map[group]uint64 // a bit for each member
}

// Set opens the set of a name.
func (s *Store) Set(name string) *Set {
	set := &Set{store: s, prefix: name + "\x00", seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}}
	if s.Persistent() {
		s.enlist(&set.chore, set.sweep)
		s.expect(&set.chore, 1)
	}
	return set
}

func (s *Set) locate(member []byte) (_ group, bit uint64) {
	var last uint64
	if n := len(member) - 1; n >= 0 {
		member, last = member[:n], 1<<8|uint64(member[n])
	}
	return group{maphash.Bytes(s.seeds[0], member), maphash.Bytes(s.seeds[1], member) + last/64}, 1 << (last % 64)
}

// Has reports whether a member is remembered.
func (s *Set) Has(member []byte) (bool, error) {
	if s.store.Persistent() {
		value, err := s.store.Get(append([]byte(s.prefix), member...))
		return value != nil, err
	}
	g, bit := s.locate(member)
	return (s.new[g]|s.older[g])&bit != 0, nil
}

// Add remembers a member until at least its expiry.
func (s *Set) Add(member []byte, expiry time.Time) {
	if !s.store.Persistent() {
		if len(s.new) == generationSize || s.new == nil {
			s.older, s.new = s.new, map[group]uint64{}
		}
		g, bit := s.locate(member)
		s.new[g] |= bit
		return
	}
	hour := expiry.UnixNano()/forgetEvery + 1
	var w record.Writer
	w.Int(hour)
	s.store.Put(append([]byte(s.prefix), member...), w, rope.Rope{})
	s.store.expect(&s.chore, hour*forgetEvery)
	s.latest = max(s.latest, hour*forgetEvery)
}

func (s *Set) sweep(r *round) (done bool) {
	from := s.cursor
	if from == nil {
		from = []byte(s.prefix)
	}
	s.cursor = nil
	if s.latest > r.now {
		s.store.expect(&s.chore, s.latest) // the newest members may not be in the index yet
	}
	// A damaged record is reported by Has, which cannot do without it.
	_ = s.store.scan([]byte(s.prefix), from, func(key, value []byte, _ rope.Rope) bool {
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
