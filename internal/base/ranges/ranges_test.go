// SPDX-License-Identifier: GPL-3.0-or-later

package ranges_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// runs lists the stretches of model[start:end] that have a value.
func runs(model []bool, start, end uint64, value bool) (found []ranges.Range) {
	for i := start; i < end; i++ {
		switch last := len(found) - 1; {
		case model[i] != value:
		case last >= 0 && found[last].End == i:
			found[last].End++
		default:
			found = append(found, ranges.Range{Start: i, End: i + 1})
		}
	}
	return found
}

func TestSetAgreesWithABitmap(t *testing.T) {
	const size = 80
	rapid.Check(t, func(t *rapid.T) {
		var set ranges.Set
		model := make([]bool, size)
		longest := rapid.SampledFrom([]uint64{1, 3, 20}).Draw(t, "longest") // short ranges leave many
		for range 60 {
			start := rapid.Uint64Range(0, size).Draw(t, "start")
			end := min(size, start+rapid.Uint64Range(0, longest).Draw(t, "length"))
			gaps := runs(model, start, end, false)
			require.Equal(t, gaps, slices.Collect(set.Gaps(start, end)))
			require.Equal(t, runs(model, start, end, true), slices.Collect(set.Within(start, end)))
			require.Equal(t, gaps == nil, set.Contains(start, end))

			add := rapid.IntRange(0, 2).Draw(t, "operation") > 0
			if add {
				set.Add(start, end)
			} else {
				set.Remove(start, end)
			}
			for i := start; i < end; i++ {
				model[i] = add
			}
			require.Equal(t, runs(model, 0, size, true), slices.Collect(set.All()))
			require.Len(t, runs(model, 0, size, true), set.Count())
		}
	})
}
