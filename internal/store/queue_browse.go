// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"cmp"
	"slices"
	"sort"
)

// Position is an entry's place in its queue. A later entry has a higher one, and it never changes.
func (e *Entry) Position() uint64 { return e.number }

// ByPosition orders entries as they were pushed.
func ByPosition(a, b Entry) int { return cmp.Compare(a.number, b.number) }

// Browse visits the waiting entries from a position on, in order, until visit returns false. It must not
// change the queue. An entry that is not in memory is seen only once it is committed.
func (q *Queue) Browse(from uint64, visit func(Entry) bool) error {
	for _, e := range q.returnedFrom(from) {
		if !visit(e) {
			return nil
		}
	}
	for i := q.residentBelow(max(from, q.reached)); i < q.resident.Len(); i++ {
		if !visit(*q.resident.At(i)) {
			return nil
		}
	}
	if q.spilled == 0 {
		return nil
	}
	return q.scan(max(from, q.from), visit)
}

// residentBelow counts the resident entries before a position, which is not below q.reached.
func (q *Queue) residentBelow(position uint64) int {
	return sort.Search(q.resident.Len(), func(i int) bool { return q.resident.At(i).number >= position })
}

// returnedFrom sorts the entries that were taken and returned, which lie at the front in any order.
func (q *Queue) returnedFrom(from uint64) (returned []Entry) {
	for i := 0; from < q.reached && i < q.resident.Len() && q.resident.At(i).number < q.reached; i++ {
		if e := q.resident.At(i); e.number >= from {
			returned = append(returned, *e)
		}
	}
	slices.SortFunc(returned, ByPosition)
	return returned
}

// RemoveAt deletes for good the waiting entries at some ascending positions, and returns those that it found.
func (q *Queue) RemoveAt(positions []uint64) (removed []Entry, err error) {
	removed = q.extractResident(positions)
	for _, e := range removed {
		q.delete(e)
	}
	for _, position := range positions {
		if position >= q.from && q.spilled > 0 && err == nil {
			err = q.scan(position, func(e Entry) bool {
				if e.number == position {
					removed = append(removed, e)
					q.spilled--
					q.delete(e)
				}
				return false
			})
		}
	}
	return removed, err
}

// extractResident closes the gaps from the front, so what lies behind the last position is not touched.
func (q *Queue) extractResident(positions []uint64) (extracted []Entry) {
	if len(positions) == 0 {
		return nil
	}
	for i := q.residentBelow(max(positions[len(positions)-1]+1, q.reached)) - 1; i >= 0; i-- {
		e := q.resident.At(i)
		if _, found := slices.BinarySearch(positions, e.number); found {
			extracted = append(extracted, *e)
		} else {
			*q.resident.At(i + len(extracted)) = *e
		}
	}
	for range extracted {
		q.resident.Pop()
	}
	q.store.resident -= len(extracted)
	slices.SortFunc(extracted, ByPosition)
	return extracted
}
