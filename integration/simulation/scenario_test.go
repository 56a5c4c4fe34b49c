// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"io"
	"math/rand/v2"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// scenario is the conditions of one run, drawn from its seed.
type scenario struct {
	*rand.Rand
	lightTimes [2]time.Duration
	rates      [2]int64
	// unit is about a round trip. Trouble lasts until calm, and then the link is up and clean for good.
	unit time.Duration
	calm time.Time
	plan *contactplan.Plan
	auth auth.Policy
	// counter is the index of a node that counts its sessions from 1 at each boot, as ION does, or -1.
	counter int
	mission *mission // nil if the run is hostile
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func (s *scenario) chance(p float64) bool { return s.Float64() < p }

func (s *scenario) upTo(d time.Duration) time.Duration { return time.Duration(s.Int64N(int64(d) + 1)) }

// moment returns a time in the troubled period, more often an early one.
func (s *scenario) moment() time.Time { return start.Add(s.upTo(s.upTo(s.calm.Sub(start)))) }

func newScenario(seed uint64) *scenario {
	s := &scenario{Rand: rand.New(rand.NewPCG(seed, 0))}
	if s.counter = pick(s.Rand, -1, -1, -1, -1, -1, -1, 0, 1); seed%2 == 0 {
		s.drawMission()
		return s
	}
	light := pick(s.Rand, 0, 5*time.Millisecond, time.Second, time.Minute, 20*time.Minute, 4*time.Hour)
	s.lightTimes = [2]time.Duration{light, pick(s.Rand, light, light, light/3)}
	for i := range s.rates {
		s.rates[i] = pick[int64](s.Rand, 2000, 64e3, 64e3, 2e6, 1e9, engine.Unlimited)
	}
	if 2*light < time.Second && s.chance(0.4) { // where a window is found
		s.rates[s.IntN(2)] = engine.Unlimited
	}
	s.unit = 2*light + 4*time.Second + time.Duration(20e3*8*int64(time.Second)/min(s.rates[0], s.rates[1]))
	s.calm = start.Add(time.Duration(2+s.IntN(20)) * s.unit)
	if s.chance(0.6) {
		s.plan = &contactplan.Plan{}
		s.planDirection(0)
		s.planDirection(1)
	}
	if s.chance(0.1) && s.counter < 0 {
		key, _ := auth.NewKey(auth.Null, nil, nil) // it takes no material, so it cannot fail
		s.auth = auth.Policy{Send: []auth.Key{key}, Receive: []auth.Key{key}}
	}
	return s
}

// planDirection draws each direction's contacts apart, so many are one-way. Some abut, at another rate.
func (s *scenario) planDirection(i int) {
	from, to := uint64(1+i), uint64(2-i)
	at := start.Add(pick(s.Rand, -time.Hour, s.upTo(s.unit)))
	for at.Before(s.calm) {
		end := at.Add(time.Millisecond + s.upTo(pick(s.Rand, s.unit/10, s.unit, 4*s.unit)))
		if end.Before(start) {
			end = start.Add(s.upTo(s.unit))
		}
		s.plan.Contacts = append(s.plan.Contacts, contactplan.Contact{
			From: from, To: to, Start: at, End: end, BitsPerSecond: pick(s.Rand, s.rates[i], s.rates[i], min(s.rates[i], 1e9)/2),
		})
		at = end.Add(pick(s.Rand, 0, s.upTo(s.unit), s.upTo(5*s.unit)))
	}
	s.plan.Contacts = append(s.plan.Contacts, contactplan.Contact{From: from, To: to, Start: at, BitsPerSecond: s.rates[i]})
	s.plan.Ranges = append(s.plan.Ranges, contactplan.Range{From: from, To: to, Start: start, LightTime: s.lightTimes[i]})
}

func (s *scenario) conditions(i int) emulator.Conditions {
	if s.mission != nil {
		return emulator.Conditions{Delay: s.lightTimes[i], Loss: s.mission.loss, BitsPerSecond: uint64(s.rates[i])}
	}
	c := emulator.Conditions{
		Delay: s.lightTimes[i], Jitter: pick(s.Rand, 0, time.Millisecond, time.Second),
		Loss: pick(s.Rand, 0, 0.02, 0.1, 0.3, 0.6), Burst: pick(s.Rand, 0, 0, 4.0), Duplicate: pick(s.Rand, 0, 0, 0.2),
		Reorder: pick(s.Rand, 0, 0, 0.1, 0.5), ReorderDelay: pick(s.Rand, 5*time.Millisecond, time.Second, s.longestDetour()),
	}
	if s.rates[i] != engine.Unlimited {
		c.BitsPerSecond = uint64(s.rates[i])
	}
	return c
}

// longestDetour stays within the time for which a closed session is remembered.
func (s *scenario) longestDetour() time.Duration { return 3*s.lightTimes[0] + 20*time.Second }

// node returns a node with the daemon's defaults, and for a hostile run changes many of them.
func (s *scenario) node(i int) *sim.Node {
	local, remote := uint64(1+i), uint64(2-i)
	n := &sim.Node{
		Config: adapter.Config{Node: bundle.IPN(local, 0), Engine: local, Log: &logrus.Logger{Out: io.Discard}},
		Topology: adapter.Topology{Peers: []adapter.Peer{{
			Peer: engine.Peer{
				ID: remote, Rate: s.rates[i], InboundRate: s.rates[1-i], LightTime: s.lightTimes[i], InboundLightTime: s.lightTimes[1-i],
				Margin: 2 * time.Second, SegmentSize: 1400, Auth: s.auth,
				OutlastSilence: true, ConfirmWhole: true, AnnounceLength: true, ReusesNumbers: s.counter == 1-i, FindWindow: true,
			},
			Node: bundle.IPN(remote, 0), Service: adapter.BundleService,
		}}},
		CommitTime: pick(s.Rand, time.Millisecond, 30*time.Millisecond),
	}
	p := &n.Topology.Peers[0]
	if p.Coding = s.counter < 0 && s.chance(0.25); s.mission == nil {
		s.derange(n, p)
	} else if s.chance(0.3) {
		p.Aggregation.Size = 1 // as for HDTN
	}
	if s.counter == i {
		p.CheckpointEvery, p.Window = -1, 0
	}
	if s.plan != nil {
		n.Topology.Timetable = s.plan.Timetable(local)
	}
	return n
}

func (s *scenario) derange(n *sim.Node, p *adapter.Peer) {
	p.SegmentSize, p.ReorderDelay = s.segmentSize(p), pick(s.Rand, 0, -1, 500*time.Millisecond)
	p.CheckpointEvery, p.Window = pick[int64](s.Rand, 0, 0, -1, 700, 3000), pick[int64](s.Rand, 0, 0, 0, 2500)
	p.Repeat, p.EarlyRetries = pick(s.Rand, 0, 0, engine.RepeatAll), pick(s.Rand, -1, 2)
	p.OutlastSilence, p.Wrapped, p.FindWindow = s.chance(0.7), s.chance(0.1), s.chance(0.8)
	p.Aggregation = sda.Settings{Size: pick[int64](s.Rand, 1, 2000, 0), Time: pick(s.Rand, 0, -1, s.unit), Bare: s.chance(0.3)}
	n.Config.Limits = engine.Limits{
		CheckpointRetries: pick(s.Rand, 0, 0, 2), ReportRetries: pick(s.Rand, 0, 0, 2), CancelRetries: pick(s.Rand, 0, 1),
		Cycles: pick(s.Rand, 0, 0, 2), Sessions: pick(s.Rand, 0, 0, 0, 2), SendBytes: pick[int64](s.Rand, 0, 0, 40e3),
		ReceiveBytes: pick[int64](s.Rand, 0, 0, 0, 120e3),
	}
	n.ClockOffset = pick(s.Rand, 0, 0, 300*time.Millisecond, -1500*time.Millisecond, 5*time.Second)
	n.CommitTime = pick(s.Rand, n.CommitTime, n.CommitTime, 800*time.Millisecond)
}

func (s *scenario) segmentSize(p *adapter.Peer) int {
	size := pick(s.Rand, 130, 500, 1400, 1400, 9000)
	if p.Coding {
		return max(size, 260)
	}
	return size
}
