// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

var (
	seeds     = flag.Uint64("seeds", 300, "how many seeds to run")
	firstSeed = flag.Uint64("first-seed", 1, "the seed to start from")
	replay    = flag.Uint64("seed", 0, "run only this seed, and log its trace")
)

const (
	forever = 50 * 365 * 24 * time.Hour
	// maxSteps is far beyond any run that makes progress.
	maxSteps = 500_000
)

func TestGuaranteesHoldInEverySeed(t *testing.T) {
	if *replay != 0 {
		newRun(t, *replay).play()
		return
	}
	workers := uint64(runtime.GOMAXPROCS(0))
	for worker := range workers {
		t.Run(fmt.Sprint(worker), func(t *testing.T) {
			t.Parallel()
			for seed := *firstSeed + worker; seed < *firstSeed+*seeds; seed += workers {
				t.Run(fmt.Sprint(seed), func(t *testing.T) { newRun(t, seed).play() })
			}
		})
	}
}

// These draw what the first few hundred do not.
func TestRareSeeds(t *testing.T) {
	for name, seed := range map[string]uint64{
		"a repair waits for the window":                   4729,
		"an urgent checkpoint is retried behind a repair": 53335,
		"checkpoints are cut up after a one-way outage":   81260,
	} {
		t.Run(name, func(t *testing.T) { newRun(t, seed).play() })
	}
}

// run is one scenario under way.
type run struct {
	*scenario
	t       *testing.T
	seed    uint64
	world   *sim.World
	ends    [2]*end
	events  agenda.Agenda[*func()]
	bundles []*tracked
}

// end is a node, and what the checks know of it.
type end struct {
	*sim.Node
	other  *end
	medium *storetest.Medium // nil if it keeps nothing
	// forgot is set once a node that keeps nothing has restarted.
	forgot    bool
	stepsLeft int     // before a power cut, unless it is zero or less
	loss      float64 // of what it sends, outside blackouts
	blackouts int
	borrower  agent.Borrower
	ledger
	wire
}

func (e *end) peer() *adapter.Peer { return &e.Topology.Peers[0] }

func newRun(t *testing.T, seed uint64) *run {
	r := &run{scenario: newScenario(seed), t: t, seed: seed}
	for i := range r.ends {
		e := &end{Node: r.node(i)}
		if r.chance(0.5) {
			e.Deliver = func(d convergence.Delivery) { r.must(d.Err); r.delivered(e, d.Bundle) }
		} else {
			e.Application = func(now time.Time) bool { return r.fetch(e, now) }
		}
		e.Handed = func(p convergence.Parcel) { r.bundles[len(r.bundles)-1].id = p.ID }
		e.Config.Ended = func(id uint64, err error) { r.ended(e, id, err) }
		if r.ends[i] = e; r.chance(0.7) && !r.counts(e) {
			e.medium = storetest.New()
		}
	}
	r.ends[0].other, r.ends[1].other = r.ends[1], r.ends[0]
	r.world = sim.NewWorld(start, [2]*sim.Node{r.ends[0].Node, r.ends[1].Node},
		[2]emulator.Conditions{r.conditions(0), r.conditions(1)}, r.ends[0].Topology.Timetable, seed)
	r.world.Sent = func(n *sim.Node, segment []byte, fate emulator.Fate) { r.checkSegment(r.endOf(n), segment, fate) }
	r.world.Stepped = func(n *sim.Node) {
		e := r.endOf(n)
		r.checkStep(e)
		if e.stepsLeft--; e.stepsLeft == 0 {
			r.crash(e)
		}
	}
	for _, e := range r.ends {
		e.loss = e.Path.Conditions().Loss
		r.boot(e)
	}
	if r.mission != nil {
		r.planMission()
	} else {
		r.planTrouble()
	}
	return r
}

func (r *run) endOf(n *sim.Node) *end { return r.ends[n.Config.Engine-1] }

func (r *run) counts(e *end) bool { return int(e.Config.Engine-1) == r.counter }

func (r *run) require(ok bool, format string, args ...any) {
	if !ok {
		r.t.Helper()
		r.t.Fatalf("at %v: %s\nreplay with: go test ./integration/simulation -seed %d -v", r.world.Now.Sub(start), fmt.Sprintf(format, args...), r.seed)
	}
}

func (r *run) must(err error) {
	if err != nil {
		r.t.Helper()
		r.require(false, "%v", err)
	}
}

func (r *run) trace(e *end, format string, args ...any) {
	if *replay != 0 {
		r.t.Logf("%14v node %d: %s", r.world.Now.Sub(start), e.Config.Engine, fmt.Sprintf(format, args...))
	}
}

func (r *run) at(when time.Time, event func()) { r.events.Set(&event, when) }

func (r *run) boot(e *end) {
	s := store.Memory()
	if e.medium != nil {
		var err error
		s, err = store.New(e.medium)
		r.must(err)
	}
	r.rollBack(e, s)
	e.rebooted()
	if e.borrower = (agent.Borrower{}); r.counts(e) {
		r.countFromOne(e)
	}
	r.must(e.Start(s, r.Uint64()))
}

// play runs until nothing more can happen.
func (r *run) play() {
	for steps := 0; ; steps++ {
		next := agenda.Earliest(r.world.Next(), r.events.Next())
		if next.IsZero() || next.Sub(start) > forever/2 {
			break
		}
		r.require(steps < maxSteps, "the run does not end")
		r.world.Advance(next)
		if event, ok := r.events.Due(r.world.Now); ok {
			(*event)()
		}
	}
	r.checkOutcomes()
	if r.mission != nil {
		r.checkProgress()
		r.checkCost()
	}
	r.checkNothingIsLeft()
}

func inContact(timeline linkcue.Timeline, at time.Time) (linkcue.Contact, bool) {
	upcoming := timeline.Upcoming(at)
	if len(upcoming) == 0 || upcoming[0].Start.After(at) {
		return linkcue.Contact{}, false
	}
	return upcoming[0], true
}

func TestScenariosMeetEveryKindOfTrouble(t *testing.T) {
	unmet := []string{"timeout", "copy", "early retry", "duplicate", "repair", "expiry", "retry", "silence", "reused number", "rebuilt segment"}
	for seed := uint64(1); seed <= 1000 && len(unmet) > 0; seed++ {
		r := newRun(t, seed)
		r.play()
		for _, e := range r.ends {
			p := e.Machine.Report().Peers[0]
			c := p.Counters
			counts := map[string]uint64{
				"timeout": c.Timeouts, "copy": c.Copies, "early retry": c.Events.EarlyRetries, "duplicate": c.DuplicateBytes,
				"repair": c.RetransmittedBytes, "expiry": p.Bundles.Expired, "retry": p.Bundles.Retried,
				"silence": c.Events.Silences, "reused number": c.Events.ReusedNumbers, "rebuilt segment": c.Coding.RebuiltSegments,
			}
			unmet = slices.DeleteFunc(unmet, func(kind string) bool { return counts[kind] > 0 })
		}
	}
	require.Empty(t, unmet)
}
