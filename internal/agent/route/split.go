// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"slices"
	"time"
)

const (
	maxPieces = 256
	// leastPiece is the payload below which a fragment is not worth its headers.
	leastPiece = 512
)

// Split is for a bundle that has no route. It returns the sizes of the payloads of a few fragments that
// all have one, or nil. Each fragment takes header bytes beside its payload. Nothing stays booked.
func (r *Router) Split(now time.Time, b Request, payload, header int64) []int64 {
	at, key := instantOf(now), questionOf(&b, terms{})
	b.Overbook, b.MayReturn, b.Size = false, false, header+max(leastPiece, payload/maxPieces)
	if failed, has := r.cache.unsplit[key]; has && fresh(failed, at) || r.choose(at, b) == nil {
		return nil
	}
	for count := int64(2); count <= maxPieces && payload/count >= leastPiece; count *= 2 {
		even := make([]int64, count)
		for i := range count {
			even[i] = (payload + i) / count
		}
		switch joined := r.try(at, b, even, header); {
		case joined == nil:
		case len(joined) > 1 && r.try(at, b, joined, header) != nil:
			return joined
		default:
			return even // on one path, they overlap in time as the whole cannot
		}
	}
	if len(r.cache.unsplit) >= maxChoices {
		clear(r.cache.unsplit)
	}
	r.cache.unsplit[key] = at
	return nil
}

// try returns nil unless all the pieces have routes, and otherwise the sum of those that take each path.
func (r *Router) try(now instant, b Request, pieces []int64, header int64) (sums []int64) {
	var paths []path
	booked := map[*neighbour]int64{}
	defer func() {
		for n, bytes := range booked {
			r.undo(now, n, bytes)
		}
		r.cache.clear()
	}()
	for _, piece := range pieces {
		b.Size = header + piece
		c := r.choose(now, b)
		if c == nil {
			return nil
		}
		r.book(now, c, b.Size)
		booked[c.entry] += b.Size
		i := slices.IndexFunc(paths, func(p path) bool {
			return slices.EqualFunc(p, c.found, func(a, b passage) bool { return a.link == b.link })
		})
		if i < 0 {
			i, paths, sums = len(paths), append(paths, c.found), append(sums, 0)
		}
		sums[i] += piece
	}
	return sums
}
