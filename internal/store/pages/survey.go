// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import (
	"bytes"
	"errors"
	"fmt"
)

const (
	// maxDepth is far more than a tree can reach whose branches have two children or more.
	maxDepth = 64
	// maxFlaws bounds the flaws that are described.
	maxFlaws = 100
	// longList in place of the free list's count means that its first number is the count.
	longList = 0xFFFF
)

// Flaw is something wrong with the pages.
type Flaw struct {
	Text string
	// Harmless means that bbolt can use the file all the same, and loses nothing.
	Harmless bool
}

// Survey is what is known of a file's pages. Three things say which are in use: the
// tree, the list of free pages, and the number of records. Where one is damaged the others stand in.
type Survey struct {
	// Flaws are the first that were found.
	Flaws []Flaw

	*File
	head   head
	behind bool // the head of a later commit may have been destroyed

	free      pageSet // nil if the list is missing or damaged
	reached   pageSet
	leaves    []uint64 // those reached, in the order of their keys
	unreached Gaps     // the keys that lie behind a flaw in the tree
	contested bool     // the tree has a page that the list calls free

	records  uint64 // in the leaves reached
	expected uint64 // the bucket's sequence,
	counted  bool   // if that could be read
}

// Survey checks all but the records themselves. The bucket's sequence must be their number.
func (f *File) Survey() *Survey {
	s := &Survey{File: f, reached: f.newSet()}
	if s.chooseHead(); !s.head.legible {
		return s
	}
	if s.head.end > f.pages() {
		s.flaw(fmt.Errorf("it is cut short, at %d of its %d bytes", f.size, int64(s.head.end)*f.pageSize))
	}
	if s.head.freeList != noFreeList {
		s.flaw(s.readFreeList())
	}
	s.lose(s.walkTop(), Gap{})
	if s.unreached == nil && s.records != s.expected {
		s.flaw(fmt.Errorf("it has %d of its %d records", s.records, s.expected))
	}
	if n := s.leak(); n != 0 && s.Err() == nil && s.free != nil {
		s.harmless("page %d is neither in use nor listed as free", n)
	}
	return s
}

// Err returns the first flaw that is not harmless.
func (s *Survey) Err() error {
	for _, flaw := range s.Flaws {
		if !flaw.Harmless {
			return errors.New(flaw.Text)
		}
	}
	return nil
}

func (s *Survey) flaw(err error) {
	if err != nil && len(s.Flaws) < maxFlaws {
		s.Flaws = append(s.Flaws, Flaw{Text: err.Error()})
	}
}

func (s *Survey) harmless(format string, page uint64) {
	s.Flaws = append(s.Flaws, Flaw{Text: fmt.Sprintf(format, page), Harmless: true})
}

// lose notes a flaw that cuts some keys off.
func (s *Survey) lose(err error, keys Gap) {
	if err != nil {
		s.flaw(err)
		s.unreached.add(keys)
	}
}

// chooseHead finds the newest head. When that one is damaged bbolt falls back on the other in silence, which undoes a commit.
func (s *Survey) chooseHead() {
	heads, other := [2]head{s.headAt(0), s.headAt(s.pageSize)}, uint64(0)
	if heads[0].legible && (!heads[1].legible || heads[0].commit > heads[1].commit) {
		other = 1
	}
	switch s.head = heads[1-other]; {
	case !s.head.legible:
		s.behind = true
		s.flaw(errors.New("neither of its two head pages can be read"))
	case s.head.corrected:
		s.flaw(fmt.Errorf("page %d, the head of the last commit, fails its checksum", 1-other))
	}
	switch h := heads[other]; {
	case !s.head.legible || h.legible && !h.corrected:
	case h.framed && h.commit+1 == s.head.commit: // it is the older, or a crash tore the write that was to replace that
		s.harmless("page %d, the head of the commit before the last, fails its checksum", other)
	default:
		s.behind = true
		s.flaw(fmt.Errorf("page %d, which may have been the head of the last commit, is destroyed", other))
	}
}

// claim reads a page that the head or the tree refers to, which nothing else may.
func (s *Survey) claim(number uint64, check func(page) error) (page, error) {
	if number < 2 || number >= s.head.end {
		return page{}, fmt.Errorf("it refers to page %d, and has only %d", number, s.head.end)
	}
	p, err := s.page(number)
	if err != nil {
		return p, err
	}
	if err = p.checkHeader(); err == nil {
		err = check(p)
	}
	for n := number; err == nil && n <= number+p.overflow(); n++ {
		if s.reached.has(n) || n >= s.head.end {
			err = errors.New("takes a place that is not its own")
		}
	}
	if err != nil {
		return p, fmt.Errorf("page %d %w", number, err)
	}
	for n := number; n <= number+p.overflow(); n++ {
		if s.reached.add(n); s.free.has(n) && !s.contested {
			s.contested = true
			s.flaw(fmt.Errorf("page %d is both in use and listed as free", n))
		}
	}
	return p, nil
}

func (s *Survey) readFreeList() error {
	free := s.newSet()
	_, err := s.claim(s.head.freeList, func(p page) error {
		at, count := int64(pageHeader), uint64(p.count())
		if count == longList {
			at, count = at+8, order.Uint64(p.bytes[at:])
		}
		if p.kind() != kindFreeList || count > uint64(p.room()-at)/8 {
			return errors.New("is not the list of free pages that it should be")
		}
		list, err := p.read(at, 8*int64(min(count, s.head.end)))
		for last := uint64(1); len(list) > 0; list = list[8:] {
			n := order.Uint64(list)
			if n <= last || n >= s.head.end || n-p.number <= p.overflow() {
				return fmt.Errorf("cannot be right in listing page %d as free", n)
			}
			free.add(n)
			last = n
		}
		return err
	})
	if err == nil {
		s.free = free
	}
	return err
}

func (s *Survey) walkTop() error {
	top, err := s.claim(s.head.root, func(p page) error {
		if _, err := p.keys(bucketFlag); err != nil {
			return err
		}
		if p.kind() != kindLeaf || p.count() != 1 || !p.namesBucket() || p.element(kindLeaf, 0).keySize != int64(len(s.bucket)) {
			return fmt.Errorf("does not hold the bucket %q", s.bucket)
		}
		return nil
	})
	if top.bytes == nil {
		return err
	}
	root, sequence, inline := top.bucket()
	if s.expected, s.counted = sequence, err == nil || top.namesBucket() || top.ownNumber() == top.number; err != nil {
		return err
	}
	size := top.element(kindLeaf, 0).valueSize - bucketHeader
	switch {
	case root != 0 && size == 0:
		s.walk(root, Gap{}, 0)
		return nil
	case root != 0 || size < pageHeader || size > int64(len(inline.bytes)):
		return fmt.Errorf("page %d gives the bucket a wrong size", top.number)
	}
	inline.bytes = inline.bytes[:size]
	if _, err := inline.keys(0); err != nil || inline.kind() != kindLeaf || inline.ownNumber() != 0 || inline.overflow() != 0 {
		return fmt.Errorf("page %d has its records out of place", top.number)
	}
	s.leaves, s.records = []uint64{top.number}, uint64(inline.count())
	return nil
}

// walk checks a subtree. Its first key must be the very one that its parent has for it, or bbolt would not find it there again.
func (s *Survey) walk(number uint64, within Gap, depth int) {
	var keys [][]byte
	p, err := s.claim(number, func(p page) (err error) {
		switch keys, err = p.keys(0); {
		case err != nil || depth == 0:
			return err
		case depth > maxDepth || len(keys) == 0 || !bytes.Equal(keys[0], within.From) ||
			within.To != nil && bytes.Compare(keys[len(keys)-1], within.To) >= 0:
			return errors.New("does not have the keys that its parent says")
		}
		return nil
	})
	if s.lose(err, within); err != nil {
		return
	}
	if p.kind() == kindLeaf {
		s.leaves, s.records = append(s.leaves, number), s.records+uint64(len(keys))
		return
	}
	keys = append(keys, within.To)
	for i := range p.count() {
		s.walk(p.element(kindBranch, i).child, Gap{From: keys[i], To: keys[i+1]}, depth+1)
	}
}

// leak returns the first page that is neither in use nor free, or zero.
func (s *Survey) leak() uint64 {
	for n := uint64(2); n < min(s.head.end, s.pages()); n++ {
		if !s.reached.has(n) && !s.free.has(n) {
			return n
		}
	}
	return 0
}
