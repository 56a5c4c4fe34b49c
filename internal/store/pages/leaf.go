// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import (
	"bytes"
	"cmp"
	"iter"
)

const (
	// maxRecord bounds what is read on the word of a damaged page.
	maxRecord = 256 << 20
	// maxResized is the longest record whose sizes are guessed at, and maxCorrected the longest that is corrected.
	maxResized, maxCorrected = 64 << 10, 2 << 20
	// maxAttempts bounds the elements of a page that are worked on after they have failed.
	maxAttempts = 4
)

// Checksum tells a record from other bytes.
type Checksum interface {
	// Fits reports whether a record is as it was written.
	Fits(key, value []byte) bool
	// Correct changes one byte of a record so that it fits, if there is just one way to.
	Correct(key, value []byte) bool
}

// Record is a key and its value. They are valid only during a visit.
type Record struct {
	Key, Value []byte
	// Corrected means that one byte of it was wrong.
	Corrected bool
	// Unsure means that it is from a page that may be out of date. It may have been changed or deleted since.
	Unsure bool
}

// records yields what a page holds if it is taken for a leaf, whatever its header
// says. An element that cannot be read has no key. Only a live page is worth correcting.
func (p page) records(sum Checksum, live bool) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		count := p.likelyCount(sum)
		l := leaf{page: p, sum: sum, live: live, limit: maxRecord, next: int64(pageHeader + count*elementSize)}
		if p.sound() {
			l.limit = p.room()
		}
		for i := range count {
			if !yield(l.record(i)) {
				return
			}
		}
	}
}

// likelyCount has two witnesses: the header, and the first key, which starts where the table ends.
// If they differ, the header is right only if a record ends its table.
func (p page) likelyCount(sum Checksum) int {
	count, table := min(p.count(), p.maxCount()), p.element(kindLeaf, 0).start-pageHeader
	if table%elementSize != 0 || table == 0 || table/elementSize > int64(p.maxCount()) || table/elementSize == int64(count) {
		return count
	}
	if l := (leaf{page: p, sum: sum}); l.fits(l.at(0, int64(pageHeader+count*elementSize), min(p.room(), maxRecord))) {
		return count
	}
	return int(table / elementSize)
}

// leaf reads the records of a page in turn.
type leaf struct {
	page
	sum      Checksum
	live     bool
	limit    int64 // on the size of a record
	failures int
	next     int64  // where the last record ended, or zero if that one could not be read
	last     []byte // its key
}

func (l *leaf) record(i int) (r Record) {
	// Where the last one ended is the better witness: a wrong offset can lead to a neighbour, whose checksum fits too.
	own := l.element(kindLeaf, i).start
	start := cmp.Or(l.next, own)
	if r = l.at(i, start, l.limit); !l.fits(r) && own > start {
		if other := l.at(i, own, l.limit); l.fits(other) {
			r, start = other, own
		}
	}
	if !l.fits(r) {
		r = l.correct(i, start)
	}
	if l.next = 0; r.Key != nil {
		l.next, l.last = start+int64(len(r.Key)+len(r.Value)), r.Key
	}
	return r
}

func (l *leaf) fits(r Record) bool {
	return r.Key != nil && bytes.Compare(l.last, r.Key) < 0 && l.sum.Fits(r.Key, r.Value)
}

// correct looks for one wrong byte, in an element's sizes or in its record.
func (l *leaf) correct(i int, start int64) (r Record) {
	if l.failures++; l.failures > maxAttempts {
		l.limit = min(l.limit, maxResized)
	}
	if l.failures > maxAttempts || !l.live {
		return Record{}
	}
	if !vary(l.entry(i)[8:], func() bool { r = l.at(i, start, min(l.limit, maxResized)); return l.fits(r) }) {
		if r = l.at(i, start, maxCorrected); r.Key == nil || !l.sum.Correct(r.Key, r.Value) || !l.fits(r) {
			return Record{}
		}
	}
	r.Corrected = true
	return r
}

// at returns the bytes of an element if it starts at an offset, unless they are more than a limit.
func (l *leaf) at(i int, start, limit int64) Record {
	e := l.element(kindLeaf, i)
	if e.keySize == 0 || e.keySize > maxKey || e.keySize+e.valueSize > limit {
		return Record{}
	}
	b, err := l.read(start, e.keySize+e.valueSize)
	if err != nil {
		return Record{}
	}
	return Record{Key: b[:e.keySize], Value: b[e.keySize:]}
}
