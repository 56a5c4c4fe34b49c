// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import (
	"bytes"
	"iter"
)

// Loss is what a salvage could not find.
type Loss struct {
	// Gaps is empty if every record of the last commit was found.
	Gaps Gaps
	// Records is how many are missing, or zero if that is not known.
	Records uint64
	// Behind means that the records found may be those of the commit before the last.
	Behind bool
}

// salvage is one reading of a file's records.
type salvage struct {
	*Survey
	sum   Checksum
	live  pageSet // the pages that are known to be of the head's commit
	whole bool    // and the tree leads to them all
	found uint64  // records on them
	gaps  Gaps
}

// Salvage visits the records of the last commit, nearly all in the order of their keys. A page that
// has been freed keeps its old records, checksums and all. Those are visited last and
// as unsure, and only where records are missing.
func (s *Survey) Salvage(sum Checksum, visit func(Record) error) (Loss, error) {
	v := &salvage{Survey: s, sum: sum}
	v.whole = v.chooseLive()
	for r := range v.liveRecords() {
		if err := visit(r); err != nil {
			return Loss{}, err
		}
	}
	loss := Loss{Behind: s.behind}
	switch {
	case s.behind:
		v.gaps = nil
	case s.counted && v.found == s.expected:
		return loss, nil
	case s.counted && v.found < s.expected && s.expected < s.head.end*uint64(s.pageSize/elementSize):
		loss.Records = s.expected - v.found
	}
	if loss.Gaps = v.gaps; loss.Gaps == nil {
		loss.Gaps.add(Gap{})
	}
	for r := range v.otherRecords() {
		if r.Unsure = true; loss.Gaps.contain(r.Key) {
			if err := visit(r); err != nil {
				return loss, err
			}
		}
	}
	return loss, nil
}

// chooseLive decides between the tree and the free list, and reports whether the tree is beyond doubt.
func (v *salvage) chooseLive() (whole bool) {
	walked := v.head.legible && v.unreached == nil
	if walked && !v.contested && v.records == v.expected {
		v.live = v.reached
		return true
	}
	var listed uint64 // the records on the pages that are not free
	if v.free != nil {
		v.live = v.where(func(n uint64) bool { return !v.free.has(n) })
		for range v.liveRecords() {
			listed++
		}
	}
	// A wrong page number in a branch can lead to an old copy of the right page. That looks just
	// like a wrong number in the list, and if both copies have as many records nothing tells which is.
	switch byTree := walked && v.records == v.expected; {
	case byTree && listed != v.expected:
		v.live = v.reached
		return true
	case byTree || v.free == nil || v.counted && listed > v.expected:
		v.live = v.where(func(n uint64) bool { return v.reached.has(n) && !v.free.has(n) })
	}
	return false
}

func (s *Survey) where(is func(page uint64) bool) pageSet {
	set := s.newSet()
	for n := uint64(2); n < min(s.head.end, s.pages()); n++ {
		if is(n) {
			set.add(n)
		}
	}
	return set
}

// liveRecords yields those that the tree leads to and then the rest, and notes the gaps between them.
func (v *salvage) liveRecords() iter.Seq[Record] {
	return func(yield func(Record) bool) {
		v.found, v.gaps = 0, nil
		for _, gap := range v.unreached {
			v.gaps.add(gap)
		}
		var last []byte
		missing := false
		for r := range v.reachedRecords() {
			if r.Key == nil {
				missing = true
				continue
			}
			if missing {
				v.gaps.add(Gap{From: after(last), To: r.Key})
			}
			if last, missing, v.found = r.Key, false, v.found+1; !yield(r) {
				return
			}
		}
		if missing {
			v.gaps.add(Gap{From: after(last)})
		}
		read := v.newSet()
		for _, n := range v.leaves {
			read.add(n)
		}
		for r := range v.scan(true, func(n uint64) bool { return !v.whole && v.live.has(n) && !read.has(n) && n != v.head.freeList }) {
			if v.found++; !yield(r) {
				return
			}
		}
	}
}

// after returns the lowest key above another.
func after(key []byte) []byte {
	if key == nil {
		return nil
	}
	return append(bytes.Clone(key), 0)
}

// reachedRecords yields one without a key for whatever it must pass over.
func (v *salvage) reachedRecords() iter.Seq[Record] {
	return func(yield func(Record) bool) {
		for _, n := range v.leaves {
			p, err := v.page(n)
			if err != nil || !v.live.has(n) {
				if !yield(Record{}) {
					return
				}
				continue
			}
			for r := range v.leafOf(p).records(v.sum, true) {
				if !yield(r) {
					return
				}
			}
		}
	}
}

func (v *salvage) otherRecords() iter.Seq[Record] {
	return v.scan(false, func(n uint64) bool { return !v.live.has(n) })
}

// scan yields the records that can be read on some pages, in the order of the file.
func (v *salvage) scan(live bool, wanted func(page uint64) bool) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		for n := uint64(2); n < v.pages(); n++ {
			if !wanted(n) {
				continue
			}
			p, err := v.page(n)
			if err != nil || !p.mayBeLeaf() {
				continue
			}
			for r := range v.leafOf(p).records(v.sum, live) {
				if r.Key != nil && !yield(r) {
					return
				}
			}
		}
	}
}

// mayBeLeaf passes over branches, and the pages that others overflow into.
func (p page) mayBeLeaf() bool {
	if p.kind() == kindBranch && p.sound() {
		return false
	}
	first := p.element(kindLeaf, 0)
	return p.kind() == kindLeaf || p.ownNumber() == p.number || first.flags == 0 && first.end() == p.element(kindLeaf, 1).start
}

// leafOf looks inside the top page, or an old copy of it.
func (s *Survey) leafOf(p page) page {
	if p.number == s.head.root || p.namesBucket() && p.element(kindLeaf, 0).flags == bucketFlag {
		_, _, p = p.bucket()
	}
	return p
}
