// SPDX-License-Identifier: GPL-3.0-or-later

package ranges

import "iter"

// Range holds the integers from Start up to, but not including, End.
type Range struct{ Start, End uint64 }

// Len returns the number of integers in the range.
func (r Range) Len() uint64 { return r.End - r.Start }

// Set is a set of ranges that neither overlap nor abut. The zero value is empty.
type Set struct {
	last  Range    // the highest range; empty only if the set is
	lower *ordered // the others
}

// Count returns the number of ranges.
func (s *Set) Count() int {
	switch {
	case s.last.End == 0:
		return 0
	case s.lower == nil:
		return 1
	}
	return 1 + s.lower.len()
}

// End returns the end of the highest range, or zero.
func (s *Set) End() uint64 { return s.last.End }

// after returns the first range that ends above v.
func (s *Set) after(v uint64) (Range, bool) {
	if v >= s.last.End {
		return Range{}, false
	}
	if v < s.last.Start && s.lower != nil {
		if r, ok := s.lower.after(v); ok {
			return r, true
		}
	}
	return s.last, true
}

func (s *Set) insert(r Range) {
	if r.End > s.last.End {
		r, s.last = s.last, r
	}
	if r.End == 0 {
		return
	}
	if s.lower == nil {
		s.lower = &ordered{}
	}
	s.lower.insert(r)
}

func (s *Set) delete(r Range) {
	switch {
	case r != s.last:
		s.lower.delete(r)
	case s.lower == nil:
		s.last = Range{}
	default:
		s.last = s.lower.pop()
	}
}

// Add puts a range in the set.
func (s *Set) Add(start, end uint64) {
	if start >= end {
		return
	}
	if s.last.Start <= start && start <= s.last.End {
		s.last.End = max(s.last.End, end)
		return
	}
	for {
		r, ok := s.after(max(start, 1) - 1)
		if !ok || r.Start > end {
			break
		}
		s.delete(r)
		start, end = min(start, r.Start), max(end, r.End)
	}
	s.insert(Range{start, end})
}

// Remove takes a range out of the set.
func (s *Set) Remove(start, end uint64) {
	for start < end {
		r, ok := s.after(start)
		if !ok || r.Start >= end {
			return
		}
		s.delete(r)
		if r.Start < start {
			s.insert(Range{r.Start, start})
		}
		if r.End > end {
			s.insert(Range{end, r.End})
		}
	}
}

// Contains reports whether the whole of a range is in the set.
func (s *Set) Contains(start, end uint64) bool {
	r, ok := s.after(start)
	return start >= end || ok && r.Start <= start && end <= r.End
}

// Within yields, in order, the parts of a range that are in the set.
func (s *Set) Within(start, end uint64) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		for start < end {
			r, ok := s.after(start)
			if !ok || r.Start >= end || !yield(Range{max(r.Start, start), min(r.End, end)}) {
				return
			}
			start = r.End
		}
	}
}

// All yields the ranges in order.
func (s *Set) All() iter.Seq[Range] { return s.Within(0, s.End()) }

// Gaps yields, in order, the parts of a range that are not in the set.
func (s *Set) Gaps(start, end uint64) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		for start < end {
			r, ok := s.after(start)
			if !ok {
				r = Range{end, end}
			}
			if start < r.Start && !yield(Range{start, min(r.Start, end)}) {
				return
			}
			start = r.End
		}
	}
}
