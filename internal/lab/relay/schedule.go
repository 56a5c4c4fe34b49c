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
	// BitsPerSecond, unless zero, is a rate that holds if it is below the configured one.
	BitsPerSecond uint64
	// LightTime replaces the configured delay if HasRange is set.
	LightTime time.Duration
	HasRange  bool
}

// Schedule lists changes in order of time. Before the first, the direction is up.
type Schedule []Change

// EverUp reports whether the schedule has a contact.
func (s Schedule) EverUp() bool { return slices.ContainsFunc(s, func(c Change) bool { return c.Up }) }

// ScheduleOf returns a plan's outages, rates and light times from one node to
// another. Outside its contacts, the direction is down.
func ScheduleOf(plan *contactplan.Plan, from, to uint64) Schedule {
	var contacts, ranges spans
	for _, c := range plan.Contacts {
		if c.From == from && c.To == to {
			contact := span{start: c.Start, end: c.End}
			if c.BitsPerSecond != contactplan.Unlimited {
				contact.rate = uint64(c.BitsPerSecond)
			}
			contacts = append(contacts, contact)
		}
	}
	for _, r := range plan.Ranges {
		if r.From == from && r.To == to {
			ranges = append(ranges, span{start: r.Start, end: r.End, lightTime: r.LightTime})
		}
	}
	edges := []time.Time{{}}
	for _, s := range slices.Concat(contacts, ranges) {
		edges = append(edges, s.start, s.end)
	}
	slices.SortFunc(edges, time.Time.Compare)
	var schedule Schedule
	for _, at := range slices.CompactFunc(edges, time.Time.Equal) {
		c, up := contacts.at(at)
		r, hasRange := ranges.at(at)
		schedule = append(schedule, Change{At: at, Up: up, BitsPerSecond: c.rate, LightTime: r.lightTime, HasRange: hasRange})
	}
	return schedule
}

// span is a contact or a range. A zero end is never reached.
type span struct {
	start, end time.Time
	rate       uint64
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
