// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

func loadPlan(t testing.TB, path string) *contactplan.Plan {
	plan, err := contactplan.Load(path, contactplan.Options{Epoch: noon})
	require.NoError(t, err)
	return plan
}

// planOf reads passes such as "1 2 10 70 1000": two nodes, the start and end in seconds, and the bytes a second both ways.
// A sixth number is the light time in seconds.
func planOf(t testing.TB, passes ...string) *contactplan.Plan {
	var text strings.Builder
	for _, pass := range passes {
		f := strings.Fields(pass)
		fmt.Fprintf(&text, "a contact +%[3]s +%[4]s %[1]s %[2]s %[5]s\na contact +%[3]s +%[4]s %[2]s %[1]s %[5]s\n", f[0], f[1], f[2], f[3], f[4])
		if len(f) > 5 {
			fmt.Fprintf(&text, "a range +%[3]s +%[4]s %[1]s %[2]s %[5]s\n", f[0], f[1], f[2], f[3], f[5])
		}
	}
	path := filepath.Join(t.TempDir(), "plan.ionrc")
	require.NoError(t, os.WriteFile(path, []byte(text.String()), 0o600))
	return loadPlan(t, path)
}

// newPlanned boots nodes whose peers are those that they meet in a plan.
func newPlanned(t testing.TB, nodes uint64, plan *contactplan.Plan, prepare ...func(*node)) *network {
	w := newLine(t, nodes, 1)
	w.plan = plan
	for _, n := range w.nodes {
		n.peers = slices.Sorted(maps.Keys(plan.Timetable(n.id)))
		for _, change := range prepare {
			change(n)
		}
	}
	w.boot()
	return w
}

func relayed(n *node) { n.relayed = true }

// sendMany sends distinct payloads of a size.
func (n *node) sendMany(receipt *convergence.Receipt, to uint64, count, size int) (payloads []string) {
	var messages []agent.Message
	for i := range count {
		payloads = append(payloads, fmt.Sprintf("%0*d", size, i))
		messages = append(messages, message(to, payloads[i]))
	}
	n.send(receipt, messages...)
	return payloads
}

func (n *node) requireAll(payloads []string) {
	n.network.t.Helper()
	got := n.takeAll()
	slices.Sort(got)
	require.True(n.network.t, slices.Equal(payloads, got), "%d of %d arrived", len(got), len(payloads))
}

func (n *node) forwarded() int { return int(n.Agent.Status().Forwarded) }

func (w *network) runTo(seconds int) {
	w.run(noon.Add(time.Duration(seconds) * time.Second).Sub(w.now))
}

func requireAcknowledged(t *testing.T, receipt *convergence.Receipt) {
	outcomes, ended := receipt.Outcomes()
	require.True(t, ended)
	require.Equal(t, make([]error, receipt.Len()), outcomes)
}

func example(t *testing.T) *network {
	return newPlanned(t, 5, loadPlan(t, "../../../examples/relays/plan.ionrc"))
}

func TestTheExampleDeliversWhenItsStatusSays(t *testing.T) {
	w := example(t)
	lander, control := w.nodes[0], w.nodes[4]
	up, down := lander.sendMany(nil, 5, 100, 10_000), control.sendMany(nil, 1, 3, 100)
	forecasts := lander.Agent.Forecasts(w.now)
	require.Len(t, forecasts, 1)
	assert.Equal(t, []uint64{2, 4, 5}, forecasts[0].Path)
	require.True(t, w.runUntil(time.Minute, func() bool { return control.Agent.Status().Delivered == 100 }))
	assert.WithinDuration(t, *forecasts[0].Arrival, w.now, 500*time.Millisecond)
	w.runTo(76)
	control.requireAll(up)
	lander.requireAll(down)
	assert.Zero(t, lander.Agent.Status().Rerouted)
	assert.Empty(t, lander.Agent.Forecasts(w.now))
}

func TestTheExampleDeliversAllWhenARelayIsKilledBeforeItsPass(t *testing.T) {
	for _, c := range []struct{ dead, count, by int }{{2, 1, 43}, {2, 200, 52}, {2, 400, 112}, {3, 400, 97}} {
		w := example(t)
		lander, control := w.nodes[0], w.nodes[4]
		var receipt convergence.Receipt
		up, down := lander.sendMany(&receipt, 5, c.count, 10_000), control.sendMany(nil, 1, 3, 100)
		w.runTo(5)
		w.nodes[c.dead-1].dead = true
		w.runTo(c.by)
		control.requireAll(up)
		requireAcknowledged(t, &receipt)
		w.runTo(112)
		lander.requireAll(down)
	}
}

// diamond leads from 1 to 4 through 2, or later through 3.
var diamond = []string{"1 2 100 200 10000", "2 4 300 400 10000", "1 3 500 600 10000", "3 4 700 800 10000"}

func TestAPowerCutAtAnyStepOfTakingBackLosesNothing(t *testing.T) {
	for cutAt, cut := 1, true; cut; cutAt += 4 {
		w := newPlanned(t, 4, planOf(t, "1 2 1 2 10000", "2 4 3 4 10000", "1 3 5 6 10000", "3 4 7 8 10000"))
		w.nodes[1].dead = true
		sent := w.nodes[0].sendMany(nil, 4, 3, 2000)
		steps := 0
		cut = w.runUntil(4*time.Second, func() bool { steps++; return steps == cutAt })
		w.nodes[0].boot()
		w.runTo(8)
		w.nodes[3].requireAll(sent)
	}
}

func TestARelayGetsNoMoreThanItCanPassOn(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, "1 2 100 200 10000", "2 4 300 310 10000", "1 3 500 600 10000", "3 4 700 800 10000"))
	sent := w.nodes[0].sendMany(nil, 4, 30, 10_000)
	w.runTo(800)
	w.nodes[3].requireAll(sent)
	assert.Equal(t, []int{9, 21}, []int{w.nodes[1].forwarded(), w.nodes[2].forwarded()})
}

func TestStaticRoutesAndNeighboursComeBeforeThePlan(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*node)
		through []int
	}{
		"auto":         {func(*node) {}, []int{0, 0}},
		"plan":         {relayed, []int{1, 0}},
		"a route":      {func(n *node) { n.relayed, n.routes = true, map[uint64]route.Static{1: via(3, 4)}[n.id] }, []int{0, 1}},
		"to its owner": {func(n *node) { n.relayed, n.routes = true, via(4, 4) }, []int{0, 0}},
	} {
		w := newPlanned(t, 4, planOf(t, append([]string{"1 4 900 1000 10000"}, diamond...)...), c.prepare)
		sent := w.nodes[0].sendMany(nil, 4, 1, 100)
		w.runTo(1000)
		w.nodes[3].requireAll(sent)
		assert.Equal(t, c.through, []int{w.nodes[1].forwarded(), w.nodes[2].forwarded()}, name)
	}
}

func TestABundleThatCannotArriveInTimeIsRefusedWithTheReason(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, diamond...), relayed)
	submit := func(to uint64) error {
		m := message(to, "soon")
		m.Lifetime = time.Minute
		draft, err := w.nodes[0].Agent.Compose(w.now, []agent.Message{m})
		require.NoError(t, err)
		return w.nodes[0].Agent.Submit(w.now, draft, nil)
	}
	require.ErrorIs(t, submit(4), route.ErrNoRoute)
	assert.ErrorContains(t, submit(4), "it would arrive at 2030-01-01T12:05:00Z, but it expires at 2030-01-01T12:01:00Z")
	assert.ErrorContains(t, submit(9), "no contacts of the plan lead there")
	assert.NoError(t, submit(2), "a neighbour always has a route")
	assert.Contains(t, w.nodes[0].Agent.Forecasts(w.now)[0].Problem, "expires at 2030-01-01T12:01:00Z, and cannot arrive before 2030-01-01T12:01:40Z")
}

func TestWaitingBundlesFollowACueAndANewPlan(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, diamond...))
	n := w.nodes[0]
	sent := n.sendMany(nil, 4, 300, 100)
	nextHop := func() string {
		w.run(time.Second)
		forecasts := n.Agent.Forecasts(w.now)
		require.Len(t, forecasts, 1)
		return forecasts[0].Via
	}
	require.NoError(t, n.adapter.Override(w.now, 2, engine.Both, linkcue.Override{Up: new(false)}))
	assert.Equal(t, "ipn:3.0", nextHop())
	require.NoError(t, n.adapter.Override(w.now, 2, engine.Both, linkcue.Override{}))
	assert.Equal(t, "ipn:2.0", nextHop())

	w.plan = planOf(t, append([]string{"1 3 10 20 10000", "3 4 30 40 10000"}, diamond...)...)
	for _, each := range w.nodes {
		each.reload()
	}
	w.runTo(40)
	w.nodes[3].requireAll(sent)
	assert.EqualValues(t, 900, n.Agent.Status().Rerouted)
}

func TestWhatWasQueuedTakesAStaticRouteThatHasMoved(t *testing.T) {
	for name, change := range map[string]func(*node){
		"reload":       (*node).reload,
		"restart":      (*node).boot,
		"peer removed": func(n *node) { n.peers = []uint64{3}; n.reload() },
		"both":         func(n *node) { n.peers = []uint64{3}; n.boot() },
	} {
		t.Run(name, func(t *testing.T) {
			w := newLine(t, 4, 1)
			n := w.nodes[0]
			n.peers, n.routes, w.nodes[2].peers, w.nodes[1].dead = []uint64{2, 3}, via(2, 4), []uint64{1, 4}, true
			w.boot()
			sent := n.sendMany(nil, 4, 300, 10_000)
			w.run(time.Second)
			n.routes = via(3, 4)
			change(n)
			w.run(time.Minute)
			w.nodes[3].requireAll(sent)
			assert.Zero(t, n.adapter.Report().QueuedBytes)
		})
	}
}

func TestABlockSpansPassesThoughSmallBundlesHaveASoonerWay(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, "1 2 0 60 10000", "1 2 1000 1060 10000", "2 4 1100 1300 10000", "1 3 100 110 10000", "3 4 120 130 10000"))
	sent := w.nodes[0].sendMany(nil, 4, 1, 900_000)
	w.runTo(1300)
	w.nodes[3].requireAll(sent)
	assert.Zero(t, w.nodes[0].Agent.Status().Fragmented)
	assert.Less(t, w.nodes[0].adapter.Report().Peers[0].Counters.Sent.RedBytes, uint64(910_000))
}

func TestAPeerThatHasHadNothingToAnswerKeepsItsPartOfABlock(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, "1 2 0 60 10000", "1 2 1000 1040 10000", "2 4 1100 1300 10000", "1 3 2000 2100 10000", "3 4 2200 2300 10000"))
	sent := w.nodes[0].sendMany(nil, 4, 1, 900_000)
	w.runTo(1300)
	w.nodes[3].requireAll(sent)
}

func TestABriefOutageDoesNotWasteWhatHasCrossed(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, "1 2 0 900 2000", "2 4 1000 1100 10000", "1 3 2000 2100 10000", "3 4 2200 2300 10000"))
	sent := w.nodes[0].sendMany(nil, 4, 1, 900_000)
	w.runTo(300)
	w.nodes[1].dead = true
	w.runTo(400)
	require.False(t, w.nodes[0].adapter.Report().Peers[0].SilentSince.IsZero())
	w.nodes[1].dead = false
	w.runTo(1100)
	w.nodes[3].requireAll(sent)
	assert.Zero(t, w.nodes[0].adapter.Report().Peers[0].Counters.Transmissions.Cancelled)
}

func TestARelayWithNoWayOnSendsBundlesBackOnce(t *testing.T) {
	w := newPlanned(t, 5, planOf(t, "1 2 0 2000 10000", "2 3 0 2000 10000", "3 5 100 200 10000", "2 4 500 600 10000", "4 5 700 800 10000"), relayed)
	sent := w.nodes[0].sendMany(nil, 5, 5, 1000)
	w.nodes[4].dead = true
	w.runTo(300)
	w.nodes[4].dead = false
	w.runTo(800)
	w.nodes[4].requireAll(sent)
	assert.Equal(t, 5, w.nodes[2].forwarded())
}

func TestNodesThatDisagreeNeitherLoseABundleNorChaseItRound(t *testing.T) {
	ring := []string{"1 2 0 9000 10000", "2 3 0 9000 10000", "1 3 0 9000 10000"}
	w := newPlanned(t, 4, planOf(t, append(ring, "1 4 4000 5000 10000")...), relayed)
	truth := w.plan
	for i, n := range w.nodes[:3] { // each believes that the next meets node 4
		w.plan = planOf(t, append(ring, fmt.Sprintf("%d 4 3000 4000 10000", (i+1)%3+1))...)
		n.reload()
	}
	sent := w.nodes[0].sendMany(nil, 4, 1, 100)
	w.runTo(500)
	assert.Equal(t, 2, w.nodes[1].forwarded())
	assert.Contains(t, w.nodes[1].Agent.Status().ParkedBecause, "same plan")

	w.plan = truth
	for _, n := range w.nodes {
		n.reload()
	}
	w.runTo(5000)
	w.nodes[3].requireAll(sent)
}

func TestABundleIsFragmentedOnlyIfNoRouteCanTakeItWhole(t *testing.T) {
	for size, fragments := range map[int]int{900_000: 1, 1_500_000: 2} {
		w := newPlanned(t, 4, planOf(t, diamond...))
		var receipt convergence.Receipt
		sent := []string{strings.Repeat("0123456789", size/10)}
		w.nodes[0].send(&receipt, message(4, sent[0]))
		w.runTo(400)
		_, ended := receipt.Outcomes()
		assert.Equal(t, fragments == 1, ended, "a sender waits for every fragment")
		w.runTo(800)
		w.nodes[3].requireAll(sent)
		requireAcknowledged(t, &receipt)
		assert.Equal(t, fragments, w.nodes[1].forwarded()+w.nodes[2].forwarded())
	}
}

func TestABundleIsFragmentedToItsPeersLimitIfItsFlagsAllow(t *testing.T) {
	w := newLine(t, 3, 1)
	w.nodes[0].routes, w.nodes[0].maxBundle, w.nodes[1].maxBundle = via(2, 3), 40_000, 15_000
	w.boot()
	sent := w.nodes[0].sendMany(nil, 3, 1, 100_000)
	w.run(time.Minute)
	w.nodes[2].requireAll(sent)
	assert.EqualValues(t, 3, w.nodes[1].adapter.Report().Peers[0].Bundles.Received)
	assert.EqualValues(t, 8, w.nodes[2].adapter.Report().Peers[0].Bundles.Received)

	whole := message(3, sent[0])
	whole.Flags = bundle.MustNotFragment
	draft, err := w.nodes[0].Agent.Compose(w.now, []agent.Message{whole})
	require.NoError(t, err)
	assert.ErrorIs(t, w.nodes[0].Agent.Submit(w.now, draft, nil), engine.ErrTooLarge)
}
