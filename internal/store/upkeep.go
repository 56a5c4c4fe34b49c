// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// sweepStep is how many records a sweep visits before it lets other work run.
	sweepStep = 4096
	// restPerRecord spaces rounds out, so that sweeping takes a small share of the time.
	restPerRecord = int64(20 * time.Microsecond)
	minRest       = int64(time.Second)
	// trimAfter is how long a store must be idle to give back its spare space.
	trimAfter = int64(2 * time.Second)
	// maxRelocation bounds what one round moves of one entry.
	maxRelocation = 4 << 20
)

// chore is the sweeping of one queue or set.
type chore struct {
	due      int64                    // zero if nothing in it expires
	step     func(*round) (done bool) // nil once it is closed
	underWay bool
}

// round is one pass over the chores.
type round struct {
	now     int64
	compact bool
	next    int // the chore to go on with
	work    int
	pauseAt int
}

func (r *round) tired(s *Store) bool { return r.work >= r.pauseAt || s.Congested() }

// upkeep is the store's background work: expiry and compaction.
type upkeep struct {
	chores    []*chore
	due       int64
	restUntil int64
	round     *round
	compacted uint64
	changed   bool // since Tend last looked
	trimAt    int64
	resident  int // waiting queue entries that are in memory
	// closedAt is above the numbers of closed queues' entries, which the index may still hold.
	closedAt uint64
}

func (u *upkeep) enlist(c *chore, step func(*round) bool) {
	if c.step = step; len(u.chores) == cap(u.chores) && u.round == nil {
		u.chores = slices.DeleteFunc(u.chores, func(c *chore) bool { return c.step == nil })
	}
	u.chores = append(u.chores, c)
}

// expect notes that a chore has work at a time, unless that is zero.
func (u *upkeep) expect(c *chore, at int64) {
	if at == 0 {
		return
	}
	if c.due == 0 || at < c.due {
		c.due = at
	}
	if u.due == 0 || at < u.due {
		u.due = at
	}
}

// Tend does a step of expiry and compaction. Call it after each commit, and when [Store.Due] says.
func (s *Store) Tend(now time.Time) {
	s.sweep(now.UnixNano())
	s.trimWhenIdle(now.UnixNano())
}

// Due returns when to call [Store.Tend], or the zero time if there is no need before the next commit.
func (s *Store) Due() time.Time {
	var at int64
	switch {
	case s.round != nil && s.Congested():
	case s.round != nil:
		at = s.round.now
	case s.compactionWanted():
		at = max(1, s.restUntil)
	case s.due != 0:
		at = max(s.due, s.restUntil)
	}
	if at == 0 || s.trimAt != 0 && s.trimAt < at {
		at = s.trimAt
	}
	if at == 0 {
		return time.Time{}
	}
	return time.Unix(0, at)
}

func (s *Store) compactionWanted() bool {
	return s.Persistent() && s.files.compactions.Load() != s.compacted
}

func (s *Store) trimWhenIdle(now int64) {
	switch {
	case s.changed:
		s.changed, s.trimAt = false, now+trimAfter
	case s.trimAt != 0 && s.trimAt <= now:
		s.trimAt, s.staged.trim, s.wanted = 0, true, true
	}
}

func (s *Store) sweep(now int64) {
	if s.round == nil && now >= s.restUntil {
		s.startRound(now)
	}
	if r := s.round; r != nil && !s.Congested() {
		if r.now, r.pauseAt = now, r.work+sweepStep; s.continueRound(r) {
			s.round, s.restUntil = nil, now+max(minRest, int64(r.work)*restPerRecord)
		}
	}
}

func (s *Store) startRound(now int64) {
	compact := s.compactionWanted()
	if compact {
		s.compacted = s.files.compactions.Load()
	}
	if compact || s.due != 0 && s.due <= now {
		s.round, s.due = &round{compact: compact && s.failure == nil}, 0
	}
}

func (s *Store) continueRound(r *round) (done bool) {
	for ; r.next < len(s.chores); r.next++ {
		c := s.chores[r.next]
		if c.step == nil {
			continue
		}
		if !c.underWay {
			if !r.compact && (c.due == 0 || c.due > r.now) {
				s.expect(c, c.due)
				continue
			}
			c.due = 0
		}
		if c.underWay = !c.step(r); c.underWay {
			return false
		}
	}
	return true
}

// relocate brings the parts of data that are in mostly dead files back into
// memory, so that putting it again frees those files.
func (s *Store) relocate(data *rope.Rope) (changed bool) {
	var moved rope.Builder
	budget := int(min(maxRelocation, max(s.room, minWaste)-s.uncommitted())) // a full store borrows from its reserve
	for part := range rope.Parts(*data) {
		if c := part.Source.(*chunk); budget > 0 && !s.Congested() && c.committed && s.files.isSparse(c.file) {
			if b, err := c.Load(); err == nil { // damage is reported when the entry is used
				part = rope.Part{Memory: append([]byte(nil), b[part.Offset:][:part.Len]...), Len: part.Len}
				budget, changed = budget-part.Len, true
			}
		}
		moved.AppendPart(part)
	}
	*data = moved.Rope()
	return changed
}
