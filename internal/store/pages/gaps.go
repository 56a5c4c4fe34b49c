// SPDX-License-Identifier: GPL-3.0-or-later

package pages

import (
	"bytes"
	"slices"
)

// maxGaps bounds the gaps that are told apart.
const maxGaps = 256

// Gap is a range of keys in which records may be missing. It includes From and not To. Nil is no bound.
type Gap struct{ From, To []byte }

// Touches reports whether a key that starts with a prefix could lie in the gap.
func (g Gap) Touches(prefix []byte) bool {
	return (bytes.Compare(g.From, prefix) <= 0 || bytes.HasPrefix(g.From, prefix)) && g.endsAfter(prefix)
}

func (g Gap) endsAfter(key []byte) bool { return g.To == nil || bytes.Compare(key, g.To) < 0 }

// Gaps are in no order, and may overlap.
type Gaps []Gap

// Touch reports whether a key that starts with a prefix could lie in any of the gaps.
func (gs Gaps) Touch(prefix []byte) bool {
	return slices.ContainsFunc(gs, func(g Gap) bool { return g.Touches(prefix) })
}

func (gs Gaps) contain(key []byte) bool {
	return slices.ContainsFunc(gs, func(g Gap) bool { return bytes.Compare(g.From, key) <= 0 && g.endsAfter(key) })
}

func (gs *Gaps) add(g Gap) {
	switch n := len(*gs); {
	case n > 0 && (*gs)[0].From == nil && (*gs)[0].To == nil:
	case n == maxGaps || g.From == nil && g.To == nil:
		*gs = Gaps{{}}
	case n > 0 && g.From != nil && bytes.Equal((*gs)[n-1].To, g.From):
		(*gs)[n-1].To = bytes.Clone(g.To)
	default:
		*gs = append(*gs, Gap{bytes.Clone(g.From), bytes.Clone(g.To)})
	}
}
