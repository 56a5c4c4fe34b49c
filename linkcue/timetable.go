// SPDX-License-Identifier: GPL-3.0-or-later

package linkcue

import (
	"sort"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
)

// Contact is a time in which one end transmits. A zero End means for ever, and a zero Rate the configured one.
type Contact struct {
	Start, End time.Time
	Rate       int64
}

// Range is a time for which a light time is known. A zero End means for ever.
// A [Schedule] uses it until the next range starts, and the first from the beginning.
type Range struct {
	Start, End time.Time
	LightTime  time.Duration
}

// Timeline is the plan for one direction of a link. Each list is in order and has no overlaps.
type Timeline struct {
	Contacts []Contact
	Ranges   []Range
}

// Link is the plan for both directions.
type Link struct{ Outbound, Inbound Timeline }

// Timetable holds the plan for each peer. A peer that it lacks is never in
// contact, but with a nil Timetable every link is always up.
type Timetable map[uint64]Link

// Upcoming returns the contacts that have not ended by now.
func (t Timeline) Upcoming(now time.Time) []Contact {
	return t.Contacts[sort.Search(len(t.Contacts), func(i int) bool { return !over(t.Contacts[i].End, now) }):]
}

func over(end, now time.Time) bool { return !end.IsZero() && !end.After(now) }

// state returns the cue in force, and when it next changes.
func (t Timeline) state(now time.Time) (cue engine.Cue, next time.Time) {
	upcoming := t.Upcoming(now)
	if past := len(t.Contacts) - len(upcoming); past > 0 {
		cue.Since = t.Contacts[past-1].End
	}
	if len(upcoming) > 0 {
		c := upcoming[0]
		if next = c.Start; !c.Start.After(now) {
			cue, next = engine.Cue{Up: true, Rate: c.Rate, Since: c.Start, Until: c.End}, c.End
		}
	}
	// Between ranges the last one holds, and before them the first: either is nearer the truth than none.
	if len(t.Ranges) > 0 {
		begun := max(1, sort.Search(len(t.Ranges), func(i int) bool { return t.Ranges[i].Start.After(now) }))
		cue.LightTime = new(t.Ranges[begun-1].LightTime)
		if begun < len(t.Ranges) {
			next = agenda.Earliest(next, t.Ranges[begun].Start)
		}
	}
	return cue, next
}
