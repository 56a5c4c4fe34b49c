// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import "sort"

// Past is a history at one moment. It needs no lock.
type Past struct{ volumes [2][]page }

// Past returns the endings so far.
func (h *History) Past() Past { return Past{[...][]page{h.losses.pages(), h.others.pages()}} }

// Search returns the endings that pass a filter, newest first: up to limit of those whose
// numbers are below before. If there are more, next is where to go on, and otherwise zero.
func (p Past) Search(f *Filter, before uint64, limit int) (found []Bundle, next uint64) {
	losses, others := rewind(p.volumes[0], before), rewind(p.volumes[1], before)
	if f.States&Lost == 0 {
		losses.pages = nil
	}
	if f.States&Ended&^Lost == 0 {
		others.pages = nil
	}
	for {
		newer := others
		if a, b := losses.peek(), others.peek(); a != nil && (b == nil || a.number > b.number) {
			newer = losses
		}
		e := newer.peek()
		if e == nil {
			return found, 0
		}
		if e.number < before && f.admits(e.state, e.peer) && f.passes(e.name) {
			if len(found) == limit {
				return found, e.number + 1
			}
			found = append(found, f.ended(e))
		}
		newer.left = newer.left[:len(newer.left)-1]
	}
}

// backwards reads a volume from its end.
type backwards struct {
	pages  []page
	reader pageReader
	left   []fields // of the page that was read last
}

// rewind starts at the last page that may have an ending below a number.
func rewind(pages []page, before uint64) *backwards {
	reaches := sort.Search(len(pages), func(i int) bool { return pages[i].count == 0 || pages[i].newest >= before })
	return &backwards{pages: pages[:min(reaches+1, len(pages))]}
}

func (b *backwards) peek() *fields {
	for len(b.left) == 0 {
		if len(b.pages) == 0 {
			return nil
		}
		last := len(b.pages) - 1
		b.left, b.pages = b.reader.read(b.pages[last].bytes), b.pages[:last]
	}
	return &b.left[len(b.left)-1]
}
