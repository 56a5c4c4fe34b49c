// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import "iter"

const (
	// maxRecord bounds what is read on the word of a damaged page.
	maxRecord = 256 << 20
	// maxCorrected is the longest record in which a wrong byte is looked for. The longer a
	// record, the likelier that worse damage passes for that: 1 in 17 million for each of its bytes.
	maxCorrected = 16 << 10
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
		l := leaf{page: p, sum: sum, live: live, limit: maxRecord}
		if p.sound() {
			l.limit = p.room()
		}
		for i := range p.likelyCount() {
			if !yield(l.record(i)) {
				return
			}
		}
	}
}

// likelyCount has two witnesses: the header, and the first key, which starts where the table ends.
func (p page) likelyCount() int {
	table := p.element(kindLeaf, 0).start - pageHeader
	count := int(min(table/elementSize, int64(p.maxCount())+1))
	if table%elementSize != 0 || count == 0 || count > p.maxCount() || p.endsTable(p.count()) {
		count = p.count()
	}
	return min(count, p.maxCount())
}

// endsTable reports whether the second element agrees with a count of elements.
func (p page) endsTable(count int) bool {
	first := p.element(kindLeaf, 0)
	return count > 1 && p.element(kindLeaf, 1).start == int64(pageHeader+count*elementSize)+first.keySize+first.valueSize
}

type leaf struct {
	page
	sum      Checksum
	live     bool
	limit    int64
	failures int
}

func (l *leaf) record(i int) Record {
	if r := l.at(i, l.limit); r.Key != nil && l.sum.Fits(r.Key, r.Value) {
		return r
	}
	if l.failures++; l.failures > maxAttempts {
		l.limit = min(l.limit, maxCorrected)
		return Record{}
	}
	if !l.live {
		return Record{}
	}
	var r Record
	if vary(l.entry(i)[4:], func() bool { r = l.at(i, maxCorrected); return r.Key != nil && l.sum.Fits(r.Key, r.Value) }) {
		r.Corrected = true
		return r
	}
	if r = l.at(i, maxCorrected); r.Key != nil && l.sum.Correct(r.Key, r.Value) {
		r.Corrected = true
		return r
	}
	return Record{}
}

// at returns the bytes that an element points to, unless they are more than a limit.
func (l *leaf) at(i int, limit int64) Record {
	e := l.element(kindLeaf, i)
	if e.keySize == 0 || e.keySize > maxKey || e.keySize+e.valueSize > limit || e.start > max(l.limit, l.room()) {
		return Record{}
	}
	b, err := l.read(e.start, e.keySize+e.valueSize)
	if err != nil {
		return Record{}
	}
	return Record{Key: b[:e.keySize], Value: b[e.keySize:]}
}
