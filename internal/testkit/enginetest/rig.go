// SPDX-License-Identifier: GPL-3.0-or-later

package enginetest

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Service is the client service that both engines have.
const Service = 6

// SerialRoom is what a data segment that is no checkpoint leaves unused of the segment size.
const SerialRoom = 13

// maxSteps turns a rig that never comes to rest into a failure.
const maxSteps = 1_000_000

// Start is when every rig begins.
var Start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// Options describe a rig.
type Options struct {
	// Peer is how each engine sees the other. The defaults are segments of 100
	// bytes and [SerialRoom], no pacing, 1 s of light time and margins of 0.5 s: a timeout of 3 s.
	Peer   engine.Peer
	Limits engine.Limits
	// A and B, unless nil, change one engine's configuration.
	A, B func(*engine.Config)
	// Apart has no segment arrive, so that a script can play the other end.
	Apart bool
	// Durable gives each engine a journal, whose commits take [CommitTime].
	Durable bool
	Seed    uint64
}

// Sent is a segment that an engine has sent.
type Sent struct {
	segment.Segment
	From  *Node
	At    time.Duration // since the start
	Bytes []byte
	Lost  bool
}

// Rig is two engines and the link between them.
type Rig struct {
	A, B *Node
	// Lose says which segments are lost.
	Lose func(Sent) bool
	// Delay is added to the light time of a segment.
	Delay func(Sent) time.Duration
	// Wire stands for the layers below, and returns what the far end gets from them.
	Wire func(Sent) []byte

	t       testing.TB
	options Options
	random  *rand.Rand
	now     time.Time
	flights []flight // in order of arrival
	blocks  map[engine.SessionID][]byte
	trace   trace
}

type flight struct {
	at    time.Time
	to    *Node
	bytes []byte
}

// New returns a rig in which A is engine 1 and B is engine 2.
func New(t testing.TB, o Options) *Rig {
	t.Helper()
	p := &o.Peer
	p.SegmentSize, p.Rate = cmp.Or(p.SegmentSize, 100+SerialRoom), cmp.Or(p.Rate, engine.Unlimited)
	p.LightTime, p.Margin = cmp.Or(p.LightTime, time.Second), cmp.Or(p.Margin, time.Second/2)
	r := &Rig{t: t, options: o, random: rand.New(rand.NewPCG(o.Seed, 1)), now: Start, blocks: map[engine.SessionID][]byte{}}
	r.A, r.B = r.newNode("A", 1, 2, o.A), r.newNode("B", 2, 1, o.B)
	r.A.other, r.B.other = r.B, r.A
	return r
}

// Now returns the virtual time.
func (r *Rig) Now() time.Time { return r.now }

// Elapsed returns the time since the start.
func (r *Rig) Elapsed() time.Duration { return r.now.Sub(Start) }

// LoseNth loses the segments of a node with the given ordinals, counted from 1 and from now.
func (r *Rig) LoseNth(from *Node, ordinals ...int) {
	before := len(from.Sent)
	r.Lose = func(s Sent) bool { return s.From == from && slices.Contains(ordinals, len(from.Sent)-before+1) }
}

// LoseShare loses a share of all segments, at random.
func (r *Rig) LoseShare(share float64) {
	r.Lose = func(Sent) bool { return r.random.Float64() < share }
}

// Block loses all that the nodes send, without telling anyone. With no node it ends all loss.
func (r *Rig) Block(from ...*Node) {
	r.Lose = func(s Sent) bool { return slices.Contains(from, s.From) }
}

// Run lets some time pass.
func (r *Rig) Run(d time.Duration) {
	r.t.Helper()
	end := r.now.Add(d)
	for steps := 0; ; steps++ {
		r.check(steps < maxSteps, "the engines never rest")
		next := r.act()
		if next.IsZero() || next.After(end) {
			break
		}
		r.now = next
	}
	r.now = end
}

// Step does what is due and moves to the next event, or returns false if there is none.
func (r *Rig) Step() bool {
	next := r.act()
	if !next.IsZero() {
		r.now = next
	}
	return !next.IsZero()
}

// Finish runs until nothing is left to happen, and checks that the engines then hold nothing.
func (r *Rig) Finish() {
	r.t.Helper()
	for steps := 0; r.Step(); steps++ {
		r.check(steps < maxSteps, "the engines never rest")
	}
	r.A.checkEmpty()
	r.B.checkEmpty()
}

// check is for what holds at every step, where testify would take most of the time.
func (r *Rig) check(ok bool, failure string) {
	if !ok {
		r.t.Fatalf("at %v: %s", r.Elapsed(), failure)
	}
}

// act does all that is due, and returns when more will be.
func (r *Rig) act() (next time.Time) {
	for len(r.flights) > 0 && !r.flights[0].at.After(r.now) {
		f := r.flights[0]
		r.flights = r.flights[1:]
		f.to.Core.Receive(r.now, link.Train{Peer: link.UnknownPeer, Bytes: f.bytes})
	}
	next = agenda.Earliest(r.A.act(), r.B.act())
	if len(r.flights) > 0 {
		next = agenda.Earliest(next, r.flights[0].at)
	}
	if !next.IsZero() && next.Before(r.now) {
		return r.now
	}
	return next
}

func (r *Rig) carry(s Sent) {
	s.Lost = r.Lose != nil && r.Lose(s)
	s.From.Sent = append(s.From.Sent, s)
	r.trace.segment(s)
	if s.Lost || r.options.Apart {
		return
	}
	f := flight{r.now.Add(r.options.Peer.LightTime), s.From.other, s.Bytes}
	if rate := s.From.Peer().Outbound.Rate; rate != engine.Unlimited {
		f.at = f.at.Add(time.Duration(int64(len(s.Bytes)) * 8 * int64(time.Second) / rate))
	}
	if r.Delay != nil {
		f.at = f.at.Add(r.Delay(s))
	}
	if r.Wire != nil {
		f.bytes = r.Wire(s)
	}
	r.flights = slices.Insert(r.flights, sort.Search(len(r.flights), func(i int) bool { return r.flights[i].at.After(f.at) }), f)
}

// Pattern returns a stretch of the bytes that the rig's blocks are made of.
func Pattern(from, to uint64) []byte {
	b := make([]byte, to-from)
	for i := range b {
		offset := from + uint64(i)
		b[i] = byte(offset*131 + offset>>8*7 + offset>>16)
	}
	return b
}
