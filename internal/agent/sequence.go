// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"sync/atomic"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	sequenceKey = "g/n"
	// reserveAhead is how many numbers one write to the store covers.
	reserveAhead = 1 << 16
	// Beside a creation time a number is cut to timedBits, which a peer that counts in 32 bits can hold.
	timedBits = 31
	// leapMask picks the random part of a restart's leap, which sets the copies of one store apart in both parts of the number.
	leapMask = 0xffff<<timedBits | 0xffff
)

// sequence numbers new bundles (RFC 9171 4.2.7). A clock can be put back, or be
// unset, so the numbers alone must keep IDs apart, or peers would drop new bundles as
// duplicates. They go on from where the store says, and without one start at random.
type sequence struct {
	last     atomic.Uint64
	reserved uint64 // no number that has left this node is higher
}

func (s *sequence) restore(from *store.Store, random uint64) error {
	value, err := from.Get([]byte(sequenceKey))
	if value == nil {
		s.last.Store(random >> 2)
		return err
	}
	r := record.Read(value)
	s.last.Store(r.Uint() + random&leapMask)
	return r.Err()
}

// next needs no lock.
func (s *sequence) next(created bundle.Time) uint64 {
	if created == 0 {
		return s.last.Add(1)
	}
	return s.last.Add(1) % (1 << timedBits)
}

// reserve covers the numbers given so far, in the commit that makes their bundles durable.
func (s *sequence) reserve(in *store.Store) {
	if last := s.last.Load(); last > s.reserved {
		s.reserved = last + reserveAhead
		var w record.Writer
		w.Uint(s.reserved)
		in.Put([]byte(sequenceKey), w, rope.Rope{})
	}
}
