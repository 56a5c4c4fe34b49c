// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Reassemble returns the bundle that fragments came from (RFC 9171 5.9), with the
// extension blocks and CRC types of the first at offset zero. They may overlap and
// come in any order. While there is a gap it returns ErrIncomplete, and reads no payload.
// Verify the fragments first: the result's CRC vouches for whatever they hold.
func Reassemble(fragments []*Bundle) (rope.Rope, error) {
	if len(fragments) == 0 {
		return rope.Rope{}, ErrIncomplete
	}
	for _, f := range fragments {
		if !f.sibling(&fragments[0].Primary) {
			return rope.Rope{}, fmt.Errorf("%w: %s and %s", errMismatch, fragments[0].ID(), f.ID())
		}
	}
	sorted := slices.Clone(fragments)
	slices.SortStableFunc(sorted, func(a, b *Bundle) int { return cmp.Compare(a.FragmentOffset, b.FragmentOffset) })
	payload := contiguous(sorted)
	if first := sorted[0]; uint64(payload.Len()) == first.TotalLength {
		return first.whole(payload)
	}
	return rope.Rope{}, fmt.Errorf("%w: nothing at offset %d", ErrIncomplete, payload.Len())
}

// sibling reports whether p is a fragment of the same bundle as q.
func (p *Primary) sibling(q *Primary) bool {
	return p.IsFragment() && p.Source == q.Source && p.Created == q.Created && p.Sequence == q.Sequence &&
		p.Destination == q.Destination && p.TotalLength == q.TotalLength
}

// contiguous joins the payloads of sorted fragments, up to the first gap.
func contiguous(sorted []*Bundle) rope.Rope {
	var out rope.Builder
	for _, f := range sorted {
		if f.FragmentOffset > uint64(out.Len()) {
			break
		}
		k := f.payload()
		if overlap := out.Len() - int64(f.FragmentOffset); overlap < k.dataLength() {
			out.Append(k.in.Slice(k.dataStart+overlap, k.dataEnd))
		}
	}
	return out.Rope()
}

// whole turns the first fragment back into the bundle that had a payload.
func (b *Bundle) whole(payload rope.Rope) (rope.Rope, error) {
	p := b.Primary
	p.Flags &^= IsFragment
	return b.rebuild(&p, payload, func(*Block) bool { return true })
}
