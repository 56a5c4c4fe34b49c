// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// forever stands for an open end, so that ends can be compared. It is later than any time read.
var forever = time.Date(10000, time.January, 1, 0, 0, 0, 0, time.UTC)

type direction struct{ from, to uint64 }

func (d direction) String() string     { return fmt.Sprintf("%d -> %d", d.from, d.to) }
func (d direction) reverse() direction { return direction{d.to, d.from} }

// entry is a contact or a range.
type entry struct {
	direction
	start, end time.Time
	value      int64 // bits per second, or light time in nanoseconds
	line       int   // 0 for a copy that a loop made
}

func (e entry) publicEnd() time.Time {
	if e.end.Equal(forever) {
		return time.Time{}
	}
	return e.end
}

func (d *draft) finalContacts() []Contact {
	flat := flatten(d.contacts, func(earlier, later entry) { d.warnOverlap("contact", earlier, later) })
	contacts := make([]Contact, len(flat))
	for i, e := range flat {
		contacts[i] = Contact{From: e.from, To: e.to, Start: e.start, End: e.publicEnd(), BitsPerSecond: e.value}
	}
	return contacts
}

func (d *draft) finalRanges() []Range {
	flat := flatten(d.ranges, func(earlier, later entry) {
		if d.symmetric { // else a range is part of its contact, which has had its warning
			d.warnOverlap("range", earlier, later)
		}
	})
	if d.symmetric {
		flat = withImplied(flat)
	}
	ranges := make([]Range, len(flat))
	for i, e := range flat {
		ranges[i] = Range{From: e.from, To: e.to, Start: e.start, End: e.publicEnd(), LightTime: time.Duration(e.value)}
	}
	return ranges
}

func (d *draft) warnOverlap(kind string, earlier, later entry) {
	if earlier.line == 0 || later.line == 0 { // a loop's first round has had the warning
		return
	}
	d.warn(later.line, "%s %v overlaps the one on line %d, and replaces it from %s while both last", kind, later.direction, earlier.line, stamp(later.start))
}

// sortEntries keeps the file's order among entries that start together.
func sortEntries(entries []entry) {
	slices.SortStableFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to), a.start.Compare(b.start))
	})
}

// flatten sorts entries and removes their overlaps: at each instant, the entry
// that started last is in force.
func flatten(entries []entry, overlap func(earlier, later entry)) []entry {
	sortEntries(entries)
	s := sweep{flat: make([]entry, 0, len(entries))}
	for i, e := range entries {
		if i > 0 && entries[i-1].direction != e.direction {
			s.advance(forever)
		}
		s.advance(e.start)
		if len(s.open) > 0 {
			overlap(s.open[len(s.open)-1], e)
		}
		s.open = append(s.open, e)
	}
	s.advance(forever)
	return s.flat
}

// sweep moves through time in one direction of one link.
type sweep struct {
	now  time.Time
	open []entry // the entries that have started, with the one in force last
	flat []entry
}

// advance records what is in force from now until a later time.
func (s *sweep) advance(to time.Time) {
	for len(s.open) > 0 {
		top := s.open[len(s.open)-1]
		piece := top
		piece.start, piece.end = s.now, earliest(top.end, to)
		if piece.end.After(piece.start) {
			s.flat, s.now = append(s.flat, piece), piece.end
		}
		if top.end.After(to) {
			break
		}
		s.open = s.open[:len(s.open)-1]
	}
	s.now = to
}

// withImplied adds the way back of each flat range from a lower to a higher
// node, for the times at which that direction has no range of its own.
func withImplied(ranges []entry) []entry {
	reversed := map[direction][]entry{}
	for _, e := range ranges {
		if e.from > e.to {
			reversed[e.direction] = append(reversed[e.direction], e)
		}
	}
	for _, e := range ranges {
		if e.from < e.to {
			e.direction = e.reverse()
			ranges = append(ranges, subtract(e, reversed[e.direction])...)
		}
	}
	sortEntries(ranges)
	return ranges
}

// subtract returns the pieces of e that the flat entries of cover leave free.
func subtract(e entry, cover []entry) []entry {
	var pieces []entry
	first, _ := slices.BinarySearchFunc(cover, e.start, func(c entry, t time.Time) int { return c.end.Compare(t) })
	for _, c := range cover[first:] {
		if !c.start.Before(e.end) {
			break
		}
		if c.start.After(e.start) {
			piece := e
			piece.end = c.start
			pieces = append(pieces, piece)
		}
		e.start = c.end
	}
	if e.end.After(e.start) {
		pieces = append(pieces, e)
	}
	return pieces
}

func earliest(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
