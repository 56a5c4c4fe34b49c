// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"encoding/binary"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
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
				newRun(t, seed).play()
			}
		})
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
	stepsLeft int // before a power cut, unless it is zero or less
	ledger
	wire
}

func (e *end) peer() *adapter.Peer { return &e.Topology.Peers[0] }

func newRun(t *testing.T, seed uint64) *run {
	r := &run{scenario: newScenario(seed), t: t, seed: seed}
	for i := range r.ends {
		e := &end{Node: r.node(i)}
		e.Deliver = func(d adapter.Delivery) { r.delivered(e, d) }
		e.Config.Ended = func(id uint64, err error) { r.ended(e, id, err) }
		if r.ends[i] = e; r.chance(0.7) {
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
		r.boot(e)
	}
	r.planTrouble()
	return r
}

func (r *run) endOf(n *sim.Node) *end { return r.ends[n.Config.Engine-1] }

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

// sometimes has something happen to a running node, up to some times.
func (r *run) sometimes(most int, event func(*end)) {
	for range r.IntN(most + 1) {
		e := pick(r.Rand, r.ends[:]...)
		r.at(r.moment(), func() {
			if e.Machine != nil {
				event(e)
				e.Wake()
			}
		})
	}
}

func (r *run) planTrouble() {
	r.submit(r.ends[0])
	r.sometimes(6, r.submit)
	r.sometimes(pick(r.Rand, 0, 3), r.cancel)
	r.sometimes(pick(r.Rand, 0, 2, 6), r.crashSoon)
	r.sometimes(pick(r.Rand, 0, 0, 2), r.failDisk)
	r.sometimes(pick(r.Rand, 0, 0, 2), r.resize)
	r.sometimes(2, r.receiveJunk)
	r.at(r.calm, func() {
		for _, e := range r.ends {
			c := e.Path.Conditions()
			e.Path.SetConditions(emulator.Conditions{Delay: c.Delay, BitsPerSecond: c.BitsPerSecond})
		}
	})
}

func (r *run) boot(e *end) {
	s := store.Memory()
	if e.medium != nil {
		var err error
		s, err = store.New(e.medium)
		r.must(err)
	}
	r.rollBack(e, s)
	e.rebooted()
	r.must(e.Start(s, r.Uint64()))
}

// crashSoon cuts the power a few steps from now, which is when a commit is likely to be under way.
func (r *run) crashSoon(e *end) { e.stepsLeft = 1 + r.IntN(12) }

func (r *run) crash(e *end) {
	r.trace(e, "power cut")
	if e.Crash(); e.medium != nil {
		e.medium = e.medium.PowerCut()
	} else {
		e.forgot = true
	}
	r.at(r.world.Now.Add(pick(r.Rand, 10*time.Millisecond, time.Second, r.unit)+r.upTo(time.Second)), func() {
		r.trace(e, "boot")
		r.boot(e)
	})
}

func (r *run) failDisk(e *end) {
	if medium := e.medium; medium != nil {
		r.trace(e, "disk fails")
		medium.FailAfter(r.IntN(6))
		r.at(r.world.Now.Add(r.upTo(10*time.Second)), func() { medium.FailAfter(-1) })
	}
}

func (r *run) cancel(e *end) {
	if sessions := e.Machine.Sessions(100); len(sessions) > 0 {
		id := pick(r.Rand, sessions...).ID
		r.trace(e, "cancel %v", id)
		r.must(e.Machine.Cancel(e.Now(), id, false))
	}
}

func (r *run) resize(e *end) {
	e.Topology.Peers = slices.Clone(e.Topology.Peers)
	e.peer().SegmentSize = r.segmentSize()
	r.trace(e, "segment size %d", e.peer().SegmentSize)
	r.must(e.Machine.SetTopology(e.Now(), e.Topology))
}

func (r *run) receiveJunk(e *end) {
	before := e.Machine.Status().Drops["malformed"]
	e.Receive(link.Train{Peer: link.UnknownPeer, Bytes: pick(r.Rand, []byte{0}, []byte{0x05, 1, 1, 0}, []byte{0x13, 1, 1, 0})})
	r.require(e.Machine.Status().Drops["malformed"] == before+1, "junk was not counted")
}

func (r *run) submit(e *end) {
	for range 1 + r.IntN(4) {
		b := &tracked{from: e, mortal: r.chance(0.1)}
		payload := make([]byte, markLength+r.IntN(pick(r.Rand, 10, 1500, 15000)))
		for i := range payload {
			payload[i] = byte(i*7 + len(r.bundles))
		}
		binary.BigEndian.PutUint32(payload[copy(payload, markPrefix):], uint32(len(r.bundles)))
		lifetime := forever
		if b.mortal {
			lifetime = time.Millisecond + r.upTo(4*r.unit)
		}
		options := bundle.Options{Age: pick(r.Rand, 0, 0, time.Millisecond)}
		data, err := bundle.New(bundle.Primary{
			Source: e.Config.Node, Destination: e.peer().Node, Created: bundle.TimeOf(e.Now()),
			Sequence: uint64(len(r.bundles)), Lifetime: bundle.MillisOf(lifetime),
		}, options, rope.Of(payload))
		r.must(err)
		var parsed bundle.Bundle
		r.must(parsed.Parse(data))
		parcel := adapter.NewParcel(e.peer().ID, &parsed, e.Now())
		parcel.Urgent, parcel.Flush = r.chance(0.15), r.chance(0.2)
		if e.Machine.Admit([]adapter.Parcel{parcel}) != nil {
			return
		}
		parcel.ID = uint64(len(r.bundles)) + 1
		e.Machine.Hand(e.Now(), parcel)
		b.payload, b.expiry, b.id = payload, parcel.Expiry, parcel.ID
		r.trace(e, "submit bundle %d of %d bytes", len(r.bundles), data.Len())
		r.bundles = append(r.bundles, b)
		e.note(entry{b, accepted})
	}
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
	var total engine.Counters
	var expired, retried uint64
	for seed := range uint64(100) {
		r := newRun(t, seed+1)
		r.play()
		for _, e := range r.ends {
			p := e.Machine.Report().Peers[0]
			total.Timeouts += p.Counters.Timeouts
			total.Copies += p.Counters.Copies
			total.Events.EarlyRetries += p.Counters.Events.EarlyRetries
			total.DuplicateBytes += p.Counters.DuplicateBytes
			total.RetransmittedBytes += p.Counters.RetransmittedBytes
			expired, retried = expired+p.Bundles.Expired, retried+p.Bundles.Retried
		}
	}
	require.NotContains(t, []uint64{
		total.Timeouts, total.Copies, total.Events.EarlyRetries, total.DuplicateBytes, total.RetransmittedBytes, expired, retried,
	}, uint64(0))
}
