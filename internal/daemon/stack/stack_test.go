// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

func TestTheSameSeedGivesTheSameRun(t *testing.T) {
	run := func(seed uint64) []byte {
		w := newLine(t, 3, seed)
		w.nodes[0].routes = via(2, 3)
		w.boot()
		large := strings.Repeat("x", 100_000)
		var receipt convergence.Receipt
		w.nodes[0].send(&receipt, message(3, "far"), message(2, "near"), message(3, large))
		w.run(time.Minute)
		outcomes, _ := receipt.Outcomes()
		assert.Equal(t, []error{nil, nil, nil}, outcomes)
		assert.Equal(t, []string{"near"}, w.nodes[1].takeAll())
		assert.Equal(t, []string{"far", large}, w.nodes[2].takeAll())
		return w.wire.Sum(nil)
	}
	assert.Equal(t, run(1), run(1))
	assert.NotEqual(t, run(1), run(2))
}

func TestAPowerCutAtAnyStepOfARelayNeitherLosesNorDoubles(t *testing.T) {
	for cutAt, cut := 1, true; cut; cutAt++ {
		w := newLine(t, 3, 1)
		w.nodes[0].routes = via(2, 3)
		w.boot()
		w.nodes[0].send(nil, message(3, "far"), message(2, "near"))
		steps := 0
		cut = w.runUntil(time.Second, func() bool { steps++; return steps == cutAt })
		w.nodes[1].boot()
		w.run(time.Hour)
		require.Equal(t, []string{"near"}, w.nodes[1].takeAll(), cutAt)
		require.Equal(t, []string{"far"}, w.nodes[2].takeAll(), cutAt)
		require.Zero(t, w.nodes[2].Agent.Status().Deleted["duplicate"], cutAt)
	}
}

func TestIDsNeverRepeatThoughEachBootStartsAtTheSameTime(t *testing.T) {
	const boots, each = 20, 200
	for _, bootTime := range []time.Time{time.Unix(5, 0), noon} {
		for _, kept := range []bool{true, false} {
			for _, untimed := range []bool{true, false} {
				n := newLine(t, 1, 1).nodes[0]
				if n.behind = noon.Sub(bootTime); !kept {
					n.medium = nil
				}
				m := message(1, "")
				m.Untimed = untimed
				ids := map[string]bool{}
				for range boots {
					n.boot()
					for _, id := range n.send(nil, slices.Repeat([]agent.Message{m}, each)...) {
						ids[id] = true
					}
					n.takeAll()
					require.NoError(t, n.store.Commit())
				}
				assert.Equal(t, boots*each, len(ids), "boot at %v, store %v, untimed %v", bootTime, kept, untimed)
			}
		}
	}
}

// A board with no battery may well lack entropy too.
func TestAStoreKeepsIDsApartWithoutAClockOrLuck(t *testing.T) {
	w := newLine(t, 2, 1)
	board := w.nodes[0]
	w.nodes[1].boot()
	for boot := range 3 {
		board.behind, w.random = w.now.Sub(time.Unix(5, 0)), newLine(t, 0, 1).random
		board.boot()
		var want []string
		for i := range 100 {
			want = append(want, fmt.Sprint(boot, i))
			board.send(nil, message(2, want[i]))
		}
		w.run(time.Minute)
		require.Equal(t, want, w.nodes[1].takeAll())
	}
}
