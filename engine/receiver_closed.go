// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

// maxClosedRanges bounds the ranges and the records of a generation. Consecutive session numbers make one range.
const maxClosedRanges = 1 << 18

// closedSessions remembers the numbers of a peer's closed receptions, so that
// late copies of their segments start nothing. A number is kept for one to two
// idle timeouts, which do not run during outages.
type closedSessions struct {
	timer
	peer    *peer
	key     string
	atLeast time.Duration // the period, if that is longer than the idle timeout

	young, old generation
	turnedAt   time.Duration // the link's uptime when young began
	unsaved    []uint64
}

// unconfirmedMemory lets a sender stay down for a week without a block of its being delivered twice.
const unconfirmedMemory = 7 * 24 * time.Hour

func (s *closedSessions) init(p *peer, key string, atLeast time.Duration) {
	s.peer, s.Owner, s.key, s.atLeast = p, s, key, atLeast
}

func (s *closedSessions) period() time.Duration { return max(s.atLeast, s.peer.idleTimeout()) }

// generation is the numbers closed in one period, and the journal records that hold them.
type generation struct {
	numbers    ranges.Set
	first, end uint64
}

// asRange lets the highest number stand for its neighbour too, since no range can end above it.
func asRange(number uint64) (start, end uint64) {
	start = min(number, 1<<64-2)
	return start, start + 1
}

func (s *closedSessions) contains(number uint64) bool {
	return s.young.numbers.Contains(asRange(number)) || s.old.numbers.Contains(asRange(number))
}

func (s *closedSessions) add(number uint64) {
	c := s.peer.core
	if s.young.numbers.Count() >= maxClosedRanges || s.young.end-s.young.first >= maxClosedRanges {
		s.turn()
	}
	s.remember(number)
	if c.journal != nil {
		if len(s.unsaved) == 0 {
			c.markDirty(s)
		}
		s.unsaved = append(s.unsaved, number)
	}
}

// renew keeps a number for as long as its sender is still trying.
func (s *closedSessions) renew(number uint64) {
	if !s.young.numbers.Contains(asRange(number)) {
		s.add(number)
	}
}

func (s *closedSessions) remember(number uint64) {
	s.young.numbers.Add(asRange(number))
	if c := s.peer.core; !s.Running() {
		s.turnedAt = s.peer.twoWay.Read(c.now)
		c.timers.Start(&s.timer, c.now.Add(s.period()))
	}
}

func (s *closedSessions) turn() {
	c := s.peer.core
	if c.journal != nil {
		s.save()
		for n := s.old.first; n < s.old.end; n++ {
			c.journal.Delete(record.Key(s.key, s.peer.ID, n))
		}
	}
	s.old, s.young = s.young, generation{first: s.young.end, end: s.young.end}
	s.turnedAt = s.peer.twoWay.Read(c.now)
}

func (s *closedSessions) expire() {
	p, now := s.peer, s.peer.core.now
	period := s.period()
	if p.twoWay.Read(now)-s.turnedAt >= period {
		if s.turn(); s.old.numbers.Count() == 0 {
			return
		}
	}
	p.core.timers.Start(&s.timer, p.twoWay.WakeFor(now, period-(p.twoWay.Read(now)-s.turnedAt), period))
}

func (s *closedSessions) save() {
	if len(s.unsaved) == 0 {
		return
	}
	var w record.Writer
	w.Uint(s.unsaved...)
	s.peer.core.journal.Put(record.Key(s.key, s.peer.ID, s.young.end), w, Data{})
	s.young.end++
	s.unsaved = s.unsaved[:0]
}

func (c *Core) restoreClosed(of func(*peer) *closedSessions) func([]uint64, *record.Reader, Data) error {
	return func(key []uint64, r *record.Reader, _ Data) error {
		if len(key) != 2 {
			return record.ErrMalformed
		}
		s := of(c.peer(key[0]))
		if s.young.end == 0 {
			s.young.first = key[1]
		}
		s.young.end = key[1] + 1
		for len(r.Rest()) > 0 {
			s.remember(r.Uint())
		}
		return nil
	}
}

// receiveClosed deals with data for a session that has closed. It returns false if the segment starts a new one.
func (p *peer) receiveClosed(s *segment.Segment) bool {
	number := s.Session.Number
	recent, unconfirmed := p.closed.contains(number), p.unconfirmed.contains(number)
	if !recent && !unconfirmed {
		return false
	}
	f := p.fingerprints.of(number)
	if f.excludes(p, s) && s.ReportSerial == 0 {
		p.fingerprints.supersede(*f)
		if x := p.cancellations[cancelKey{s.Session, segment.CancelByReceiver}]; x != nil {
			x.finish(nil)
		}
		p.counters.Events.ReusedNumbers++
		return false
	}
	p.core.drop(dropClosed, p.ID, nil)
	p.closed.renew(number)
	// One checkpoint may be a late copy. A sender that keeps asking never heard how its session ended.
	switch {
	case f.refused:
		p.refuse(s.Session, f.reason)
	case !recent || f.asked && s.Type.IsCheckpoint():
		p.refuse(s.Session, segment.SystemCancelled)
	}
	f.asked = f.asked || s.Type.IsCheckpoint()
	return true
}
