// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"sort"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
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

// Skip passes over about limit entries at most that are only in the index, and whose Meta is not wanted. It returns where
// to go on, and how many it passed. That is far quicker than [Queue.Browse], to which it leaves whatever is unusual.
func (q *Queue) Skip(from uint64, limit int, wanted func(meta []byte) bool) (next uint64, skipped int) {
	if next = from; q.spilled == 0 || from < q.from {
		return next, 0
	}
	q.store.savePostponed()
	_ = q.store.medium.Scan(record.Key(q.prefix, from-min(from, runLength-1)), func(key, encoded []byte) bool { // Browse meets the same error
		number, own := bytes.CutPrefix(key, []byte(q.prefix))
		if !own || len(number) != 8 || len(encoded) < 4 || binary.BigEndian.Uint32(encoded) != checksum(key, encoded[4:]) {
			return false
		}
		stored := record.Read(encoded[4:])
		value := stored.Bytes()
		if c, changed := q.store.pending(key); changed && c.deleted {
			return true
		} else if changed {
			value = c.value
		}
		fields := record.Read(value)
		if fields.Int() != runMark {
			return false
		}
		for len(fields.Rest()) > 0 {
			i, _, _, meta := fields.Uint(), fields.Uint(), fields.Int(), fields.Bytes()
			position := binary.BigEndian.Uint64(number) + i
			if fields.Err() != nil || position >= from && wanted(meta) {
				return false
			}
			next, skipped = max(next, position+1), skipped+1
		}
		return skipped < limit || next == from
	})
	return next, skipped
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
	first, _ := slices.BinarySearch(positions, q.from)
	for left := positions[first:]; len(left) > 0 && q.spilled > 0 && err == nil; {
		more := true
		err = q.scan(left[0], func(e Entry) bool { // one scan serves all positions that lie close together
			i, found := slices.BinarySearch(left, e.number)
			if left = left[i:]; found {
				removed, left = append(removed, e), left[1:]
				q.spilled--
				q.delete(e)
			}
			more = len(left) > 0 && left[0]-e.number <= runLength
			return more
		})
		if more { // and yet the queue has ended
			break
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
