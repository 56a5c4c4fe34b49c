// SPDX-License-Identifier: GPL-3.0-or-later

package deque_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
)

func TestOrderSurvivesGrowingAndShrinking(t *testing.T) {
	const n = 10_000
	var d deque.Deque[int]
	for i := range n {
		d.Push(i)
		d.PushFront(-i - 1)
	}
	d.Filter(func(v int) bool { return v%2 == 0 })
	for want := -n; want < n; want += 2 {
		require.Equal(t, want, d.Pop())
	}
	require.Zero(t, d.Len())
}
