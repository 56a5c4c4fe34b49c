// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestGroupsLeaveNoScratchMemoryBehind(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	Prepare()
	live() // pools take two collections to empty
	before, segment := live(), make([]byte, 30_000)
	var e Encoder
	for range 40 {
		e.Begin(symbolSize(len(segment)))
		e.Add(segment)
		_, _, err := e.End(17) // with 2 MB of scratch memory
		require.NoError(t, err)
	}
	assert.Less(t, live()-before, int64(55e6), "of 80 MB; under the race detector a pool drops a quarter of what it is given")
}
