// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Two rows of relays lie between nodes 1 and 6. They fail, are cued down and lose power at random, and in the end all links stay up.
func TestNothingIsLostWhateverBefallsTheRelays(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 1))
		var passes []string
		for _, pair := range []string{"1 2", "1 3", "2 3", "2 4", "2 5", "3 4", "3 5", "4 6", "5 6"} {
			for start := random.IntN(100); start < 500; start += 60 + random.IntN(150) {
				passes = append(passes, fmt.Sprintf("%s %d %d %d", pair, start, start+5+random.IntN(50), 1000<<random.IntN(4)))
			}
			passes = append(passes, pair+" 1000 9000 10000")
		}
		w := newPlanned(t, 6, planOf(t, passes...), func(n *node) { n.relayed = seed%2 == 0 })
		var sent []string
		for now := 0; now < 600; now += 20 {
			w.runTo(now)
			sent = append(sent, fmt.Sprintf("%03d", now)+strings.Repeat("x", random.IntN(30_000)))
			w.nodes[0].send(nil, message(6, sent[len(sent)-1]))
			switch n := w.nodes[1+random.IntN(4)]; random.IntN(4) {
			case 0:
				n.dead = !n.dead
			case 1:
				n.boot()
			case 2:
				require.NoError(t, n.adapter.Override(w.now, n.peers[random.IntN(len(n.peers))], engine.Both, linkcue.Override{Up: new(false)}))
			}
		}
		for _, n := range w.nodes[1:5] {
			n.dead = false
			n.boot()
		}
		w.runTo(3000)
		got := w.nodes[5].takeAll()
		slices.Sort(got)
		assert.True(t, slices.Equal(sent, got), "seed %d: %d of %d arrived", seed, len(got), len(sent))
		for _, n := range w.nodes {
			assert.Zero(t, n.Agent.Status().Parked, "seed %d, node %d: %s", seed, n.id, n.Agent.Status().ParkedBecause)
			assert.Zero(t, n.adapter.Report().QueuedBytes, "seed %d, node %d", seed, n.id)
		}
	}
}

// The return contact comes only after the other way would have delivered.
func TestABlockIsNotTakenBackBeforeItsReportCanHaveCome(t *testing.T) {
	plan := planOf(t, "1 2 0 100 10000", "1 2 1000 1100 10000", "2 4 300 400 10000", "2 4 1200 1300 10000", "1 3 500 600 10000", "3 4 700 800 10000")
	first := slices.IndexFunc(plan.Contacts, func(c contactplan.Contact) bool { return c.From == 2 && c.To == 1 })
	plan.Contacts = slices.Delete(plan.Contacts, first, first+1)
	w := newPlanned(t, 4, plan)
	sent := w.nodes[0].sendMany(nil, 4, 10, 10_000)
	w.runTo(1300)
	w.nodes[3].requireAll(sent)
	assert.Zero(t, w.nodes[2].forwarded())
}
