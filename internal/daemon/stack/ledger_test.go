// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// bootKeeping is boot for nodes that keep a history.
func (w *network) bootKeeping() {
	w.boot()
	for _, n := range w.nodes {
		require.NoError(w.t, n.adapter.History().Keep(n.store, ledger.VolumeSize))
	}
}

// walk gives each held bundle that passes a filter one verdict, and returns them.
func (n *node) walk(f *ledger.Filter, verdict ledger.Verdict) (list []ledger.Bundle) {
	w := ledger.Walk{Holders: []ledger.Holder{n.Agent, n.adapter}, Filter: f, Visit: func(found ledger.Found) ledger.Verdict {
		list = append(list, found.Bundle)
		return verdict
	}}
	for done := false; !done; {
		var err error
		done, err = w.Step(n.now())
		require.NoError(n.network.t, err)
	}
	return list
}

func (n *node) held() []ledger.Bundle {
	return n.walk(&ledger.Filter{States: ledger.Held}, ledger.Leave)
}

func (n *node) order(verdict ledger.Verdict, ids ...string) []ledger.Bundle {
	return n.walk(ledger.WithIDs(ledger.Held, ids), verdict)
}

// ended returns the history, oldest first.
func (n *node) ended(states ledger.States) []ledger.Bundle {
	list, _ := n.adapter.History().Past().Search(&ledger.Filter{States: states}, math.MaxUint64, math.MaxInt)
	slices.Reverse(list)
	return list
}

func (n *node) hold(peer uint64, up bool) {
	require.NoError(n.network.t, n.adapter.Override(n.now(), peer, engine.Both, linkcue.Override{Up: &up}))
	n.step()
}

func requireStates(t *testing.T, list []ledger.Bundle, state ledger.State, ids ...string) {
	t.Helper()
	var got []string
	for _, b := range list {
		require.Equal(t, state, b.State, b.ID)
		got = append(got, b.ID)
	}
	require.Equal(t, ids, got)
}

func TestOneBadBundleIsDeletedBetweenTwoGoodOnesWhereverTheyAre(t *testing.T) {
	for name, c := range map[string]struct {
		state   ledger.State
		at      int
		prepare func(w *network)
	}{
		"queued":  {ledger.Queued, 0, func(w *network) { w.nodes[0].hold(2, false); w.run(time.Second) }},
		"packing": {ledger.Queued, 0, func(w *network) { w.nodes[0].step() }},
		"in one block": {ledger.Sending, 0, func(w *network) {
			w.nodes[1].dead = true
			w.run(time.Second)
		}},
		"retrying": {ledger.Retrying, 0, func(w *network) {
			w.nodes[1].dead = true
			w.run(time.Second)
			n := w.nodes[0]
			require.NoError(t, n.adapter.Cancel(n.now(), n.adapter.Transmissions()[0], false))
			n.step()
		}},
		"parked": {ledger.Parked, 0, func(w *network) {
			w.nodes[0].peers = nil
			w.nodes[0].reload()
			w.run(2 * time.Second)
		}},
		"in a mailbox": {ledger.Waiting, 1, func(w *network) { w.run(time.Second) }},
	} {
		for _, durable := range []bool{true, false} {
			t.Run(name, func(t *testing.T) {
				w := newLine(t, 2, 1)
				earth, moon, holder := w.nodes[0], w.nodes[1], w.nodes[c.at]
				if !durable {
					earth.medium, moon.medium = nil, nil
				}
				w.bootKeeping()
				receipt := new(convergence.Receipt)
				ids := earth.send(receipt, message(2, "good"), message(2, "bad"), message(2, "also good"))
				c.prepare(w)
				requireStates(t, holder.held(), c.state, ids...)
				requireStates(t, holder.order(ledger.Delete, ids[1]), c.state, ids[1])

				moon.dead, earth.peers = false, []uint64{2}
				earth.reload()
				earth.hold(2, true)
				w.run(time.Minute)
				assert.Equal(t, []string{"good", "also good"}, moon.takeAll())
				outcomes, ended := receipt.Outcomes()
				require.True(t, ended)
				if holder == earth {
					assert.ErrorIs(t, outcomes[1], ledger.ErrDeleted)
				}
				if w.run(time.Second); durable {
					w.bootKeeping()
				}
				requireStates(t, holder.ended(ledger.Lost), ledger.Deleted, ids[1])
				requireStates(t, moon.ended(1<<ledger.Delivered), ledger.Delivered, ids[0], ids[2])
				assert.Empty(t, append(earth.held(), moon.held()...))
				assert.Zero(t, earth.adapter.Report().QueuedBytes)
			})
		}
	}
}

func TestAFetchedBundleCanBeDeleted(t *testing.T) {
	w := newLine(t, 1, 1)
	w.bootKeeping()
	n := w.nodes[0]
	ids := n.send(nil, message(1, "a"), message(1, "b"), message(1, "c"))
	letters, err := n.Agent.Fetch(n.now(), new(agent.Borrower), bundle.IPN(1, 1), 2, 1<<20)
	require.NoError(t, err)
	requireStates(t, n.held()[:2], ledger.Fetched, ids[:2]...)
	n.order(ledger.Delete, ids[0])
	assert.Equal(t, 1, n.Agent.Release(n.now(), bundle.IPN(1, 1), []uint64{letters[0].Handle, letters[1].Handle}))
	requireStates(t, n.held(), ledger.Waiting, ids[2])
}

func TestEachBundleThatExpiresIsNamedWithItsReason(t *testing.T) {
	w := newLine(t, 3, 1)
	earth, relay := w.nodes[0], w.nodes[1]
	earth.routes = via(2, 9)
	w.bootKeeping()
	unrouted, untaken := earth.send(nil, message(9, "no way on")), earth.send(nil, message(2, "nobody asks"))
	w.run(time.Minute)
	assert.Contains(t, relay.held()[0].Reason, "no route")
	earth.hold(2, false)
	queued := earth.send(nil, slices.Repeat([]agent.Message{message(2, "x")}, 50)...)
	w.run(25 * time.Hour)
	assert.EqualValues(t, 50, earth.adapter.History().Losses().ByState["expired"])

	w.bootKeeping()
	requireStates(t, earth.ended(ledger.Lost), ledger.Expired, queued...)
	lost := relay.ended(ledger.Lost)
	requireStates(t, lost, ledger.Expired, unrouted[0], untaken[0])
	assert.Contains(t, lost[0].Reason, "no route")
	assert.Contains(t, lost[1].Reason, "before an application took it")
}

func TestABundleInARoutingLoopIsNamed(t *testing.T) {
	w := newLine(t, 3, 1)
	w.nodes[0].routes, w.nodes[1].routes = via(2, 9), via(1, 9)
	w.bootKeeping()
	ids := w.nodes[0].send(nil, message(9, "round"))
	w.run(time.Minute)
	lost := w.nodes[1].ended(ledger.Lost)
	requireStates(t, lost, ledger.Looped, ids...)
	assert.Equal(t, "this node and ipn:1.0 each route ipn:9.1 through the other", lost[0].Reason)
}

func TestFragmentsGoByTheIDOfTheirBundle(t *testing.T) {
	w := newLine(t, 2, 1)
	earth, moon := w.nodes[0], w.nodes[1]
	earth.maxBundle = 1000
	w.bootKeeping()
	earth.hold(2, false)
	large := message(2, strings.Repeat("x", 2500))
	ids := earth.send(nil, large, large, large)
	w.run(time.Second)
	requireStates(t, earth.ended(ledger.Ended), ledger.Fragmented, ids...)
	assert.Len(t, earth.order(ledger.Delete, ids[0]), 3)
	fragments := earth.order(ledger.Leave, ids[1])
	assert.Len(t, earth.order(ledger.Delete, fragments[1].ID), 1)

	earth.hold(2, true)
	w.run(time.Minute)
	assert.Len(t, moon.takeAll(), 1)
	requireStates(t, moon.held(), ledger.Reassembling, fragments[0].ID, fragments[2].ID)
	moon.order(ledger.Delete, fragments[0].ID)
	requireStates(t, moon.held(), ledger.Reassembling, fragments[2].ID)
	w.run(25 * time.Hour)
	requireStates(t, moon.ended(1<<ledger.Expired), ledger.Expired, ids[1])
	assert.Empty(t, moon.held())
}

func TestReroutingEndsThePauseOfExactlyThoseBundles(t *testing.T) {
	w := newLine(t, 2, 1)
	w.bootKeeping()
	earth, moon := w.nodes[0], w.nodes[1]
	moon.dead = true
	ids := earth.send(nil, message(2, "a"), message(2, "b"), message(2, "c"))
	w.run(time.Second)
	require.NoError(t, earth.adapter.Cancel(earth.now(), earth.adapter.Transmissions()[0], false))
	earth.hold(2, false)

	earth.order(ledger.Reroute, ids[1])
	w.run(time.Millisecond)
	requireStates(t, earth.held()[:2], ledger.Retrying, ids[0], ids[2])
	earth.Agent.Reroute(earth.now())
	w.run(time.Millisecond)
	requireStates(t, earth.held(), ledger.Queued, ids[0], ids[2], ids[1])

	moon.dead = false
	earth.hold(2, true)
	w.run(time.Minute)
	assert.ElementsMatch(t, []string{"a", "b", "c"}, moon.takeAll())
}

func TestAWalkInStepsMeetsEachOfManyBundlesOnce(t *testing.T) {
	w := newLine(t, 2, 1)
	w.bootKeeping()
	earth := w.nodes[0]
	w.nodes[1].dead = true
	ids := earth.send(nil, slices.Repeat([]agent.Message{message(2, "x")}, 6000)...)
	w.run(100 * time.Millisecond)
	var got []string
	states := map[ledger.State]bool{}
	for _, b := range earth.held() {
		got, states[b.State] = append(got, b.ID), true
	}
	assert.Len(t, states, 2, "some are in sessions")
	slices.Sort(got)
	assert.Equal(t, slices.Sorted(slices.Values(ids)), got)
}

func TestASearchOfAStoredQueueFindsExactlyItsBundles(t *testing.T) {
	w := newLine(t, 2, 1)
	w.bootKeeping()
	earth := w.nodes[0]
	earth.hold(2, false)
	ids := earth.send(nil, slices.Repeat([]agent.Message{message(2, "x")}, 20_000)...)
	w.bootKeeping()
	earth.hold(2, false)
	for _, places := range [][]int{{19_999}, {0}, {8191, 8192}, {63, 64, 65, 200, 9000, 9001, 9100, 17_000, 19_998}} {
		var chosen []string
		for _, i := range places {
			chosen = append(chosen, ids[i])
		}
		requireStates(t, earth.order(ledger.Delete, chosen...), ledger.Queued, chosen...)
		assert.Empty(t, earth.order(ledger.Leave, chosen...), "before the commit")
		w.run(time.Second)
	}
	assert.Len(t, earth.ended(ledger.Lost), 13)
	assert.Len(t, earth.held(), len(ids)-13)
}
