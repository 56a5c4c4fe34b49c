// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import (
	"slices"
	"sort"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

// Change is the state of one direction from some time on.
type Change struct {
	At time.Time
	Up bool
	// LightTime replaces the configured delay if HasRange is set.
	LightTime time.Duration
	HasRange  bool
}

// Schedule lists changes in order of time. Before the first, the direction is up.
type Schedule []Change

// ScheduleOf returns a plan's outages and light times from one node to
// another. Outside its contacts, the direction is down.
func ScheduleOf(plan *contactplan.Plan, from, to uint64) Schedule {
	var contacts, ranges spans
	for _, c := range plan.Contacts {
		if c.From == from && c.To == to {
			contacts = append(contacts, span{start: c.Start, end: c.End})
		}
	}
	for _, r := range plan.Ranges {
		if r.From == from && r.To == to {
			ranges = append(ranges, span{r.Start, r.End, r.LightTime})
		}
	}
	edges := []time.Time{{}}
	for _, s := range slices.Concat(contacts, ranges) {
		edges = append(edges, s.start, s.end)
	}
	slices.SortFunc(edges, time.Time.Compare)
	var schedule Schedule
	for _, at := range slices.CompactFunc(edges, time.Time.Equal) {
		_, up := contacts.at(at)
		r, hasRange := ranges.at(at)
		schedule = append(schedule, Change{At: at, Up: up, LightTime: r.lightTime, HasRange: hasRange})
	}
	return schedule
}

// span is a contact or a range. A zero end is never reached.
type span struct {
	start, end time.Time
	lightTime  time.Duration
}

// spans are in order and do not overlap.
type spans []span

func (s spans) at(t time.Time) (span, bool) {
	i := sort.Search(len(s), func(i int) bool { return s[i].start.After(t) }) - 1
	if i < 0 || !s[i].end.IsZero() && !t.Before(s[i].end) {
		return span{}, false
	}
	return s[i], true
}
