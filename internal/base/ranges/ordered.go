// SPDX-License-Identifier: GPL-3.0-or-later

package ranges

import (
	"slices"

	"github.com/tidwall/btree"
)

// fewRanges covers the gaps of a typical block, for which a tree costs more to make than it saves.
const fewRanges = 8

// ordered holds disjoint ranges: in an array while they are few, and in a tree from then on.
type ordered struct {
	tree  *btree.BTreeG[Range]
	count int // of few
	few   [fewRanges]Range
}

func (o *ordered) len() int {
	if o.tree != nil {
		return o.tree.Len()
	}
	return o.count
}

// index returns the place among the few of the first range that ends above v.
func (o *ordered) index(v uint64) (i int) {
	for i < o.count && o.few[i].End <= v {
		i++
	}
	return i
}

// after returns the first range that ends above v.
func (o *ordered) after(v uint64) (found Range, ok bool) {
	if o.tree != nil {
		o.tree.Ascend(Range{End: v + 1}, func(r Range) bool {
			found, ok = r, true
			return false
		})
	} else if i := o.index(v); i < o.count {
		return o.few[i], true
	}
	return found, ok
}

func (o *ordered) insert(r Range) {
	if o.count == fewRanges {
		o.plant()
	}
	if o.tree != nil {
		o.tree.Set(r)
		return
	}
	o.count = len(slices.Insert(o.few[:o.count], o.index(r.Start), r))
}

func (o *ordered) plant() {
	o.tree = btree.NewBTreeGOptions(func(a, b Range) bool { return a.End < b.End }, btree.Options{NoLocks: true})
	for _, r := range o.few {
		o.tree.Load(r)
	}
	o.count = 0
}

// delete takes out a range that is there.
func (o *ordered) delete(r Range) {
	if o.tree != nil {
		o.tree.Delete(r)
		return
	}
	i := o.index(r.Start)
	o.count = len(slices.Delete(o.few[:o.count], i, i+1))
}

// pop takes out the highest range, which is empty if there is none.
func (o *ordered) pop() (highest Range) {
	if o.tree != nil {
		highest, _ = o.tree.PopMax()
	} else if o.count > 0 {
		o.count--
		highest = o.few[o.count]
	}
	return highest
}
