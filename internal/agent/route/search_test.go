// SPDX-License-Identifier: GPL-3.0-or-later

package route_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func at(seconds int) time.Time { return epoch.Add(time.Duration(seconds) * time.Second) }

// pass is a contact in seconds, with its rate in bytes a second.
type pass struct {
	from, to                uint64
	start, end, rate, light int
}

func planOf(passes ...pass) *contactplan.Plan {
	var plan contactplan.Plan
	for _, p := range slices.SortedFunc(slices.Values(passes), func(a, b pass) int {
		return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to), a.start-b.start)
	}) {
		plan.Contacts = append(plan.Contacts, contactplan.Contact{From: p.from, To: p.to, Start: at(p.start), End: at(p.end), BitsPerSecond: 8 * int64(p.rate)})
		plan.Ranges = append(plan.Ranges, contactplan.Range{From: p.from, To: p.to, Start: at(p.start), End: at(p.end), LightTime: time.Duration(p.light) * time.Second})
	}
	return &plan
}

// rank is the keys of CCSDS 734.3 3.2.8.1.4. Times are in quarters of a second, which the rates below divide.
type rank struct{ arrival, hops, termination, entry int }

func (a rank) before(b rank) bool {
	return cmp.Or(a.arrival-b.arrival, a.hops-b.hops, b.termination-a.termination, a.entry-b.entry) < 0
}

// send plays a transmission that starts in one pass, a quarter of a second at a time.
func send(passes []pass, first, ready, size int) (arrival int, done bool) {
	if ready >= 4*passes[first].end {
		return 0, false
	}
	for _, p := range passes[first:] {
		if p.from != passes[first].from || p.to != passes[first].to {
			break
		}
		for now := max(ready, 4*p.start); now < 4*p.end; now++ {
			if size == 0 {
				return now + 4*p.light, true
			}
			arrival = max(arrival, now+1+4*p.light)
			if size -= p.rate / 4; size <= 0 {
				return arrival, true
			}
		}
	}
	return 0, false
}

// exhaust tries every sequence of contacts that visits no node twice.
func exhaust(passes []pass, node, target uint64, size int, visited uint, so rank, best *rank) {
	if node == target {
		if best.hops == 0 || so.before(*best) {
			*best = so
		}
		return
	}
	for i, p := range passes {
		if p.from != node || visited&(1<<p.to) != 0 {
			continue
		}
		if arrival, done := send(passes, i, so.arrival, size); done {
			exhaust(passes, p.to, target, size, visited|1<<p.to, rank{arrival, so.hops + 1, min(so.termination, p.end), cmp.Or(so.entry, int(p.to))}, best)
		}
	}
}

// randomPasses has round times, so that ties are common. A link keeps its rate, so that a transmission ends on a quarter of a second.
func randomPasses(random *rand.Rand, nodes uint64) (passes []pass) {
	lights := [][]int{{0}, {1}, {0, 1, 2}, {0, 3, 25}}[random.IntN(4)]
	for from := uint64(1); from <= nodes; from++ {
		for to := uint64(1); to <= nodes; to++ {
			rate, end := 4<<random.IntN(3), 0
			for range random.IntN(4) * random.IntN(2) {
				start := end + 5*random.IntN(6)
				end = start + 5 + 5*random.IntN(6)
				passes = append(passes, pass{from, to, start, end, rate, lights[random.IntN(len(lights))]})
			}
		}
	}
	return passes
}

func TestRoutesEqualThoseOfAnExhaustiveSearch(t *testing.T) {
	var routes, relayed int
	for seed := range uint64(10_000) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := 3 + random.Uint64N(5)
		passes, start, size := randomPasses(random, nodes), random.IntN(20), 4*random.IntN(50)*random.IntN(2)
		var want rank
		exhaust(passes, 1, nodes, size, 1<<1, rank{arrival: 4 * start, termination: 1 << 30}, &want)

		got, err := route.NewGraph(planOf(passes...)).Find(1, nodes, at(start), int64(size))
		if want.hops == 0 {
			require.ErrorIs(t, err, route.ErrNoRoute, "seed %d", seed)
			continue
		}
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, epoch.Add(time.Duration(want.arrival)*time.Second/4), got.Arrival, "seed %d", seed)
		require.Len(t, got.Hops, want.hops, "seed %d", seed)
		require.EqualValues(t, want.entry, got.Hops[0].To, "seed %d", seed)
		routes, relayed = routes+1, relayed+min(1, want.hops-1)
	}
	assert.Greater(t, relayed, 2000)
	t.Logf("%d routes, %d through relays", routes, relayed)
}

func TestTheLightTimeIsThatOfTheMomentOfSending(t *testing.T) {
	plan := planOf(pass{1, 2, 0, 50, 1000, 7}, pass{1, 2, 50, 100, 1000, 9})
	plan.Contacts = plan.Contacts[:1]
	plan.Contacts[0].End, plan.Contacts[0].BitsPerSecond = time.Time{}, contactplan.Unlimited
	for sent, arrival := range map[int]int{10: 17, 60: 69, 5000: 5009} {
		got, err := route.NewGraph(plan).Find(1, 2, at(sent), 1<<40)
		require.NoError(t, err)
		assert.Equal(t, []route.Hop{{From: 1, To: 2, Departure: at(sent), Arrival: at(arrival), Contacts: 1}}, got.Hops)
	}
}

// BenchmarkRoute searches plans of 100 nodes and 100,000 contacts, in which each node meets a few others or all.
func BenchmarkRoute(b *testing.B) {
	for name, degree := range map[string]uint64{"sparse": 4, "dense": 99} {
		random := rand.New(rand.NewPCG(1, 0))
		var passes []pass
		for from := uint64(1); from <= 100; from++ {
			for step := range degree {
				for i, count := 0, int(1000/degree)+1; i < count; i++ {
					period := 30 * 86400 / count
					start := i*period + random.IntN(period-900)
					passes = append(passes, pass{from, (from+step)%100 + 1, start, start + 300 + random.IntN(600), 125_000, random.IntN(5)})
				}
			}
		}
		plan := planOf(passes...)
		b.Run(name+"/prepare", func(b *testing.B) {
			for b.Loop() {
				route.NewGraph(plan)
			}
		})
		b.Run(name+"/search", func(b *testing.B) {
			graph := route.NewGraph(plan)
			for b.Loop() {
				_, err := graph.Find(1, 2+random.Uint64N(99), at(random.IntN(86400)), 1e6)
				require.NoError(b, err)
			}
		})
	}
}
