// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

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
	r.submitSome(r.ends[0])
	r.sometimes(6, r.submitSome)
	r.sometimes(pick(r.Rand, 0, 3), r.cancel)
	r.sometimes(pick(r.Rand, 0, 2, 6), r.crashSoon)
	r.sometimes(pick(r.Rand, 0, 0, 2), r.failDisk)
	r.sometimes(pick(r.Rand, 0, 0, 2), r.resize)
	r.sometimes(2, r.receiveJunk)
	r.sometimes(pick(r.Rand, 0, 0, 2), r.stepClock)
	for range pick(r.Rand, 0, 0, 1, 2) {
		from := r.moment()
		r.blackOut(from, r.upTo(r.calm.Sub(from)-1))
	}
	r.at(r.calm, func() {
		for _, e := range r.ends {
			c := e.Path.Conditions()
			e.Path.SetConditions(emulator.Conditions{Delay: c.Delay, BitsPerSecond: c.BitsPerSecond})
		}
	})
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
	down := pick(r.Rand, 10*time.Millisecond, time.Second, r.unit) + r.upTo(time.Second)
	if r.counts(e) {
		down += r.longestDetour() + 5*time.Second // no protocol can tell its segments apart if those of two boots cross
	}
	r.at(r.world.Now.Add(down), func() {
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
	e.peer().SegmentSize = r.segmentSize(e.peer())
	r.trace(e, "segment size %d", e.peer().SegmentSize)
	r.must(e.Machine.SetTopology(e.Now(), e.Topology))
}

func (r *run) receiveJunk(e *end) {
	before := e.Machine.Status().Drops["malformed"]
	e.Receive(link.Train{Peer: link.UnknownPeer, Bytes: pick(r.Rand, []byte{0}, []byte{0x05, 1, 1, 0}, []byte{0x13, 1, 1, 0})})
	r.require(e.Machine.Status().Drops["malformed"] == before+1, "junk was not counted")
}

// stepClock corrects a node's clock, or puts it wrong.
func (r *run) stepClock(e *end) {
	by := pick[time.Duration](r.Rand, -1, 1) * r.upTo(pick(r.Rand, time.Second, 5*time.Minute, time.Hour))
	r.trace(e, "clock steps by %v", by)
	e.StepClock(by)
	e.clockStepped(by)
}

// blackOut has nothing get through from one node, or from either, and tells neither.
func (r *run) blackOut(from time.Time, length time.Duration) {
	for _, e := range pick(r.Rand, r.ends[:], r.ends[:1], r.ends[1:]) {
		r.at(from, func() { r.darken(e, 1) })
		r.at(from.Add(length), func() { r.darken(e, -1) })
	}
}

func (r *run) darken(e *end, by int) {
	c := e.Path.Conditions()
	if e.blackouts += by; e.blackouts > 0 {
		c.Loss = 1
	} else {
		c.Loss = e.loss
	}
	r.trace(e, "loss %v", c.Loss)
	e.Path.SetConditions(c)
}

// countFromOne has a node's sessions appear on the link as if it counted them from 1 at each boot.
func (r *run) countFromOne(e *end) {
	var shift uint32
	e.Translate = func(encoded []byte, outbound bool) []byte {
		var s segment.Segment
		if _, err := s.Parse(encoded); err != nil || s.Session.Originator != e.Config.Engine {
			return encoded
		}
		if shift == 0 && outbound && (s.Type.IsData() || s.Type == segment.CancelBySender) {
			shift = uint32(s.Session.Number)&^0xff - 1
		}
		if outbound {
			s.Session.Number = uint64(uint32(s.Session.Number) - shift)
		} else {
			s.Session.Number = uint64(uint32(s.Session.Number) + shift)
		}
		return s.Append(nil)
	}
}
