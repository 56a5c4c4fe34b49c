// SPDX-License-Identifier: GPL-3.0-or-later

package route_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
)

// station is node 1, whose backlogs the test keeps.
type station struct {
	*route.Router
	backlog map[uint64]int64
}

func newStation(passes ...pass) *station {
	s := &station{backlog: map[uint64]int64{}}
	s.Router = route.NewRouter(route.NewGraph(planOf(passes...)), 1, func(n uint64) int64 { return s.backlog[n] })
	s.SetNeighbours([]route.Neighbour{{Number: 2, Scheduled: true}, {Number: 3, Scheduled: true}})
	return s
}

// send returns how many of some bundles went to each neighbour. Zero stands for none.
func (s *station) send(now, count int, b route.Request) map[uint64]int {
	went := map[uint64]int{}
	for range count {
		n, _ := s.Book(at(now), b)
		s.Confirm()
		s.backlog[n] += b.Size
		went[n]++
	}
	return went
}

// relays lead to node 4. Node 2 is first, and can pass on 10 bundles of 1000 bytes; node 3 can pass on 100.
var relays = []pass{{1, 2, 10, 110, 1030, 0}, {2, 4, 200, 210, 1030, 0}, {1, 3, 20, 120, 1030, 0}, {3, 4, 300, 400, 1030, 0}}

var kilobyte = route.Request{To: 4, Size: 1000}

func TestBookedVolumeSendsTheRestAnotherWay(t *testing.T) {
	s := newStation(relays...)
	assert.Equal(t, map[uint64]int{2: 10, 3: 100, 0: 5}, s.send(0, 115, kilobyte))
	assert.Equal(t, map[uint64]int{2: 1}, s.send(0, 1, route.Request{To: 4, Size: 1000, Overbook: true}))

	s = newStation(relays...)
	s.send(0, 10, kilobyte)
	s.backlog[2] = 0
	assert.Equal(t, map[uint64]int{3: 1}, s.send(21, 1, kilobyte), "what has left still fills the relay's contact")
}

func TestBacklogsShareTheLoad(t *testing.T) {
	s := newStation(pass{1, 2, 0, 9000, 1030, 0}, pass{1, 3, 0, 9000, 3090, 0}, pass{2, 4, 0, 9000, 1e9, 0}, pass{3, 4, 0, 9000, 1e9, 0})
	went := s.send(0, 4000, kilobyte)
	assert.InDelta(t, 1000, went[2], 15)
	assert.Equal(t, 4000, went[2]+went[3])
}

func TestVolumeComesBackWhenBundlesDo(t *testing.T) {
	s := newStation(relays...)
	for range 10 {
		s.Book(at(0), kilobyte)
	}
	s.Cancel(at(0))
	require.Equal(t, map[uint64]int{2: 10}, s.send(0, 10, kilobyte))

	s.backlog[2] = 4000
	assert.False(t, s.Missed(at(109), 2))
	s.Withdraw(2)
	s.backlog[2] = 0
	assert.Equal(t, map[uint64]int{2: 4, 3: 1}, s.send(16, 5, kilobyte))
	assert.True(t, s.Missed(at(110), 2))
}

func TestABookingForTomorrowLeavesTodayFree(t *testing.T) {
	s := newStation(pass{1, 2, 5000, 6000, 1e6, 0}, pass{2, 3, 0, 9000, 1e6, 0}, pass{3, 4, 0, 9000, 1030, 0}, pass{1, 3, 0, 9000, 1e6, 0})
	require.Equal(t, map[uint64]int{2: 1}, s.send(0, 1, route.Request{To: 2, Size: 1000}))
	s.SetNeighbours([]route.Neighbour{{Number: 2, Scheduled: true}})
	require.Equal(t, map[uint64]int{2: 50}, s.send(0, 50, kilobyte))
	s.SetNeighbours([]route.Neighbour{{Number: 2, Scheduled: true}, {Number: 3, Scheduled: true}})
	assert.Equal(t, map[uint64]int{3: 1}, s.send(0, 1, route.Request{To: 4, Size: 1000, Expiry: at(5)}))
}

func TestWhyThereIsNoRoute(t *testing.T) {
	for why, b := range map[string]route.Request{
		"it would arrive at 2030-01-01T00:03:21Z, but it expires at 2030-01-01T00:03:00Z": {To: 4, Size: 1000, Expiry: at(180)},
		"too short for its size": {To: 4, Size: 200_000},
		"no contacts":            {To: 9},
		"leads back":             {To: 5, From: 2},
	} {
		s := newStation(append([]pass{{2, 5, 0, 500, 1000, 0}}, relays...)...)
		assert.Equal(t, map[uint64]int{0: 1}, s.send(0, 1, b), why)
		assert.ErrorContains(t, s.Why(at(0), b), why)
	}
}

func TestABundleGoesBackOrToANeighbourThatIsAwayOnlyAsALastResort(t *testing.T) {
	s := newStation(relays...)
	assert.Equal(t, map[uint64]int{3: 1}, s.send(0, 1, route.Request{To: 4, From: 2, MayReturn: true}))
	assert.Equal(t, map[uint64]int{2: 1}, s.send(0, 1, route.Request{To: 4, From: 2, MayReturn: true, Expiry: at(250)}))
	assert.Zero(t, s.Gain(at(0), kilobyte, 2, 1000))
	assert.Equal(t, 100*time.Second, s.Gain(at(0), kilobyte, 3, 1000))

	s.SetNeighbours([]route.Neighbour{{Number: 2, Scheduled: true, Away: true}, {Number: 3, Scheduled: true}})
	assert.Equal(t, route.Forever, s.Gain(at(0), kilobyte, 2, 1000))
	assert.Equal(t, map[uint64]int{3: 1}, s.send(0, 1, kilobyte))
	assert.Equal(t, map[uint64]int{2: 1}, s.send(0, 1, route.Request{To: 4, Expiry: at(250)}))
}

func TestANeighbourThatFollowsNoPlanIsAlwaysInContact(t *testing.T) {
	s := newStation(pass{3, 4, 300, 400, 1000, 2})
	assert.Empty(t, s.Destinations())
	s.SetNeighbours([]route.Neighbour{{Number: 3}})
	assert.Equal(t, map[uint64]bool{3: true, 4: true}, s.Destinations())
	require.Equal(t, map[uint64]int{3: 1}, s.send(0, 1, kilobyte))
	forecast, err := s.Forecast(at(0), 3, 4)
	require.NoError(t, err)
	assert.Equal(t, at(303).Add(30*time.Millisecond), forecast.Arrival)
}

func TestSplitMakesAsFewFragmentsAsItCan(t *testing.T) {
	s := newStation(relays...)
	pieces := s.Split(at(0), route.Request{To: 4, Size: 105_050}, 105_000, 70)
	require.Len(t, pieces, 2)
	assert.EqualValues(t, 105_000, pieces[0]+pieces[1])
	for i, piece := range pieces {
		assert.Equal(t, map[uint64]int{uint64(2 + i): 1}, s.send(0, 1, route.Request{To: 4, Size: piece + 70}))
	}
	assert.Nil(t, newStation(relays...).Split(at(0), route.Request{To: 4, Size: 111_050}, 111_000, 70))

	s = newStation(pass{1, 2, 0, 100, 1030, 0}, pass{2, 4, 0, 100, 1030, 0})
	assert.Len(t, s.Split(at(0), route.Request{To: 4, Size: 75_050}, 75_000, 70), 4, "the relay sends one while it receives the next")
}
