// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const (
	segmentSize = 1400
	// What a bundle's own framing and its report come to, at most.
	bundleCost, reportCost = 100, 30
)

// mission is a run on which the nodes are held to making progress.
type mission struct {
	loss    float64
	outages int
	dark    time.Duration // the length of all outages
	// From calm on there is no outage, restart or new bundle.
	calm   time.Time
	urgent *tracked
}

// drawMission has node 1 send at up to 5,000 times the rate of node 2.
func (s *scenario) drawMission() {
	s.mission = &mission{loss: pick(s.Rand, 0, 0, 0.01, 0.1)}
	light := pick(s.Rand, 0, 1300*time.Millisecond, time.Minute, 20*time.Minute)
	s.lightTimes = [2]time.Duration{light, light}
	s.rates[0] = pick[int64](s.Rand, 256e3, 2e6, 10e6)
	s.rates[1] = max(400, s.rates[0]/pick[int64](s.Rand, 1, 10, 100, 1000, 5000))
	s.unit = 2*light + 4*time.Second + s.takes(1, 4*segmentSize)
	s.calm = start.Add(8 * s.unit)

	pass, pause := s.unit/2+s.upTo(4*s.unit), s.upTo(8*s.unit)
	switch s.IntN(5) {
	case 0: // both directions in each pass
		s.planPasses(0, 0, pass, pause)
		s.planPasses(1, 0, pass, pause)
	case 1: // they take turns
		s.planPasses(0, 0, pass, pass+pause)
		s.planPasses(1, pass+pause/2, pass, pass+pause)
	case 2: // the return link opens late
		s.planPasses(0, 0, pass, 0)
		s.planPasses(1, pass+pause, pass, 0)
	}
}

// planPasses has a direction open again and again, and in the end for good.
func (s *scenario) planPasses(i int, after, length, pause time.Duration) {
	if s.plan == nil {
		s.plan = &contactplan.Plan{}
	}
	contact := contactplan.Contact{From: uint64(1 + i), To: uint64(2 - i), Start: start.Add(after), BitsPerSecond: s.rates[i]}
	for n := 0; n < 60 && pause > 0; n++ {
		contact.End = contact.Start.Add(length)
		s.plan.Contacts = append(s.plan.Contacts, contact)
		contact.Start = contact.End.Add(pause)
	}
	contact.End = time.Time{}
	s.plan.Contacts = append(s.plan.Contacts, contact)
}

func (s *scenario) takes(direction, bytes int) time.Duration {
	return time.Duration(int64(bytes) * 8 * int64(time.Second) / s.rates[direction])
}

// during has something happen before the mission is calm.
func (r *run) during(at time.Time, event func()) {
	r.at(at, event)
	r.mission.calm = latest(r.mission.calm, at)
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func (r *run) planMission() {
	m, offer := r.mission, func(e *end, size int, urgent bool) *tracked {
		if e.Machine == nil {
			return nil
		}
		return r.submit(e, size, agent.Message{Lifetime: forever, Urgent: urgent})
	}
	// A stream of small bundles, or a backlog of large ones.
	count, size, every := 20+r.IntN(100), r.IntN(1000), r.upTo(r.unit/10)
	if r.chance(0.5) {
		count, size, every = 1+r.IntN(4), r.IntN(100_000), 0
	}
	for n := range count {
		r.during(start.Add(time.Duration(n)*every), func() { offer(r.ends[0], size, false) })
	}
	e := pick(r.Rand, r.ends[:]...)
	r.during(r.moment(), func() { m.urgent = offer(e, 200, true) })

	for m.outages = 0; m.outages < 2 && r.chance(0.4); m.outages++ {
		longest := pick(r.Rand, 10*time.Second, 10*time.Minute, 10*time.Minute, 200*r.unit)
		if r.chance(0.02) {
			longest = 4 * 24 * time.Hour
		}
		from, length := r.moment(), r.upTo(min(longest, 4*24*time.Hour))
		r.blackOut(from, length)
		m.dark, m.calm = m.dark+length, latest(m.calm, from.Add(length))
	}
	if r.plan == nil {
		r.sometimes(pick(r.Rand, 0, 2), r.stepClock)
	}
	for n := 0; r.counter >= 0 && n < 3; n++ {
		at := r.moment()
		r.at(at, func() {
			if e := r.ends[r.counter]; e.Machine != nil {
				r.crash(e)
			}
		})
		m.calm = latest(m.calm, at.Add(r.unit+r.longestDetour()+7*time.Second))
	}
}

// least returns the bytes of a node's bundles, and how many they are.
func (r *run) least(e *end) (bytes, bundles int) {
	for _, b := range r.bundles {
		if b.from == e {
			bytes, bundles = bytes+len(b.payload)+bundleCost, bundles+1
		}
	}
	return bytes, bundles
}

// passing returns when a node has had so much time to send, from a moment on, and that has arrived.
func (r *run) passing(e *end, from time.Time, needs time.Duration) time.Time {
	contacts := []linkcue.Contact{{Start: from}}
	if r.plan != nil {
		contacts = e.Topology.Timetable[e.peer().ID].Outbound.Upcoming(from)
	}
	for _, c := range contacts {
		if from = latest(from, c.Start); c.End.IsZero() || c.End.Sub(from) >= needs {
			break
		}
		needs -= c.End.Sub(from)
	}
	return from.Add(needs + e.peer().LightTime)
}

// checkProgress is "what fits in the contacts arrives". The time allowed is that of
// sending everything once, and of as many exchanges as loss or an outage can need.
func (r *run) checkProgress() {
	m, exchanges := r.mission, 0
	if m.outages > 0 || r.counter >= 0 {
		exchanges = 6
	}
	if m.loss > 0 {
		exchanges += 8 + int(200*m.loss)
	}
	bytes, bundles := r.least(r.ends[0])
	if r.ends[0].peer().Coding {
		bytes *= 2
	}
	deadline := m.calm.Add(time.Minute)
	for round := 0; round <= exchanges; round++ {
		for i, e := range r.ends {
			load := [2]int{bytes * 11 / 10, bundles*reportCost + bytes/100}[i] >> max(0, round-2)
			deadline = r.passing(e, deadline, r.takes(i, load+2*segmentSize)+r.takes(1, 2*segmentSize)+4*time.Second)
		}
	}
	for _, b := range r.bundles {
		r.require(!b.arrived.IsZero() || b.from.forgot, "bundle %d never arrived", b.number)
		r.require(b.arrived.Before(deadline) || r.counter >= 0 && b.arrived.Before(deadline.Add(r.ends[0].Machine.Status().Peers[0].Timeout*30)),
			"bundle %d arrived at %v, but had time to by %v", b.number, b.arrived.Sub(start), deadline.Sub(start))
	}
	if b := m.urgent; b != nil && exchanges == 0 {
		i := int(b.from.Config.Engine - 1)
		deadline := r.passing(b.from, b.submitted, r.takes(i, 3*segmentSize)+time.Second)
		r.require(b.arrived.Before(deadline), "the urgent bundle arrived %v late", b.arrived.Sub(deadline))
	}
}

// checkCost is "link time is the scarce thing". A node sends at most 1.3 times the least that
// the loss allows, once more for each outage, 1% of the rate during those, and a few segments.
func (r *run) checkCost() {
	if r.counter >= 0 {
		return // what a restart has lost is sent again
	}
	m := r.mission
	for i, e := range r.ends {
		c := e.Machine.Status().Peers[0].Counters
		r.require(c.Transmissions.Cancelled+c.Receptions.Cancelled == 0, "node %d cancelled a session", i+1)
		r.require(c.Timeouts == 0 || m.loss > 0 || m.outages > 0, "node %d made %d retries on a clean link", i+1, c.Timeouts)
		own, _ := r.least(e)
		theirs, bundles := r.least(e.other)
		least := float64(own+bundles*reportCost+theirs/100) / (1 - m.loss) / (1 - m.loss)
		probes := m.dark.Seconds() * float64(r.rates[i]) / 8 / 100
		allowed := least*(1.3+float64(m.outages)) + probes + 200*m.loss*segmentSize + float64(4*m.outages*segmentSize)
		if e.peer().Coding { // on an idle link, the parity of a lone segment is several times its size
			allowed += float64(min(e.parity, 12*(e.sent-e.parity))) + least/10
		}
		r.require(float64(e.sent) <= allowed, "node %d sent %d bytes, where %.0f would do", i+1, e.sent, least)
		r.require(e.crossedAgain <= own/20+segmentSize, "node %d sent %d bytes that had crossed the link", i+1, e.crossedAgain)
	}
}
