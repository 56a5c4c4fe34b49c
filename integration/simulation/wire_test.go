// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// One segment in sample is checked against a power cut, since that takes a whole boot.
const sample = 8

// wire is what a node has sent.
type wire struct {
	blocks map[uint64]*sentBlock
	// These count all its bytes, those of parity, and the data in segments other than checkpoints that had crossed the link before.
	sent, parity, crossedAgain int

	// These start afresh at each boot.
	free        time.Time // the soonest, by its own clock, that its rate allows another segment
	busyUntil   time.Time // the latest that its last segment has left
	checkpoints map[[2]uint64]time.Time
	sentData    bool
	hadUrgent   bool // which may go before control segments
}

type sentBlock struct {
	bytes                       []byte
	known, crossed, checkpoints ranges.Set
}

func (w *wire) rebooted() {
	if w.blocks == nil {
		w.blocks = map[uint64]*sentBlock{}
	}
	w.free, w.checkpoints, w.sentData = time.Time{}, map[[2]uint64]time.Time{}, false
}

func (w *wire) clockStepped(by time.Duration) {
	w.free, w.busyUntil = w.free.Add(by), w.busyUntil.Add(by)
	clear(w.checkpoints)
}

func (w *wire) blocksWith(b *tracked) (n int) {
	for _, block := range w.blocks {
		n += bytes.Count(block.bytes, b.payload[:markLength])
	}
	return n
}

func (r *run) checkSegment(e *end, encoded []byte, fate emulator.Fate) {
	var s segment.Segment
	n, err := s.Parse(encoded)
	r.must(err)
	r.trace(e, "%v%s", &s, map[bool]string{true: " (lost)"}[fate.Lost])
	r.require(n == len(encoded) && n <= e.peer().SegmentSize, "%v takes %d bytes", &s, len(encoded))
	r.require(s.Session.Number >= 1 && max(s.Session.Number, s.CheckpointSerial, s.ReportSerial) < 1<<32, "%v has a number out of range", &s)
	r.checkPace(e, &s, n)
	e.sent += n
	switch {
	case s.Type.IsData() && !s.Type.IsRed():
		r.require(e.peer().Coding, "%v is green, and no parity", &s)
		e.sentData, e.parity = true, e.parity+n
	case s.Type.IsData():
		e.sentData = true
		r.checkData(e, &s)
		b := e.blocks[s.Session.Number]
		if s.Type.IsCheckpoint() {
			b.checkpoints.Add(s.Offset, s.End()) // it is sent again in pieces if the segment size shrinks
		}
		if !fate.Lost {
			if !b.checkpoints.Contains(s.Offset, s.End()) && b.crossed.Contains(s.Offset, s.End()) {
				e.crossedAgain += len(s.Data)
			}
			b.crossed.Add(s.Offset, s.End())
		}
	case s.Type == segment.Report:
		r.checkReport(e, &s)
	}
}

// checkPace is "nothing is sent outside a contact, or above its rate".
func (r *run) checkPace(e *end, s *segment.Segment, size int) {
	const catchUp = 20 * time.Millisecond
	now, rate := e.Now(), e.peer().Rate
	var contactEnd time.Time
	if r.plan != nil {
		contact, ok := inContact(e.Topology.Timetable[e.peer().ID].Outbound, now)
		r.require(ok, "%v was sent outside a contact", s)
		rate, contactEnd = contact.Rate, contact.End
	}
	if rate == engine.Unlimited {
		return
	}
	r.require(!e.free.After(now), "%v was sent %v early", s, e.free.Sub(now))
	if earliest := now.Add(-catchUp); e.free.Before(earliest) {
		e.free = earliest
	}
	takes := time.Duration(int64(size) * 8 * int64(time.Second) / rate)
	e.free, e.busyUntil = e.free.Add(takes), now.Add(takes)
	r.require(contactEnd.IsZero() || !now.Add(takes).After(contactEnd), "%v outlasts its contact", s)
}

// checkData finds a session number that is used for two blocks.
func (r *run) checkData(e *end, s *segment.Segment) {
	block := e.blocks[s.Session.Number]
	if block == nil {
		block = &sentBlock{}
		e.blocks[s.Session.Number] = block
		if e.medium != nil && (s.Session.Number+r.seed)%sample == 0 {
			r.afterPowerCut(e, s)
		}
	}
	if missing := int(s.End()) - len(block.bytes); missing > 0 {
		block.bytes = append(block.bytes, make([]byte, missing)...)
	}
	for k := range block.known.Within(s.Offset, s.End()) {
		r.require(bytes.Equal(block.bytes[k.Start:k.End], s.Data[k.Start-s.Offset:k.End-s.Offset]), "%v differs from what the session sent before", s)
	}
	copy(block.bytes[s.Offset:], s.Data)
	block.known.Add(s.Offset, s.End())

	if s.Type.IsCheckpoint() && e.peer().Repeat == 0 {
		key := [2]uint64{s.Session.Number, s.CheckpointSerial}
		if last, again := e.checkpoints[key]; again {
			r.checkRetry(e, s, last)
		}
		e.checkpoints[key] = e.Now()
	}
}

// checkRetry finds a checkpoint that is sent again before its peer could answer.
func (r *run) checkRetry(e *end, s *segment.Segment, last time.Time) {
	p := e.peer()
	status, _ := e.Machine.Peer(p.ID)
	if p.EarlyRetries > 0 && !status.LastHeard.Before(last.Add(p.LightTime+p.InboundLightTime)) {
		return // it has spoken a round trip later, and needs no margin
	}
	if trip := status.Path.RoundTrip; p.EarlyRetries > 0 && status.Window > 0 && trip > 0 && e.Now().Sub(last) > trip {
		return // a found window asks again by the round trip that it has measured
	}
	answerDue := last.Add(p.LightTime + p.Margin)
	r.require(e.Now().After(answerDue), "%v was sent again too soon", s)
	if r.plan != nil {
		chances := e.Topology.Timetable[p.ID].Inbound.Upcoming(answerDue.Add(-time.Nanosecond))
		r.require(chances[0].Start.Before(e.Now()), "%v was sent again before the peer could answer", s)
	}
}

// checkReport is "a claim is binding": what a power cut would leave now must hold all that the report claims.
func (r *run) checkReport(e *end, s *segment.Segment) {
	for i := 1; i < len(s.Claims); i++ {
		r.require(s.Claims[i].Offset > s.Claims[i-1].Offset+s.Claims[i-1].Length, "%v has claims that abut", s)
	}
	r.require(len(s.Claims) > 0, "%v claims nothing", s)
	if e.medium == nil || (s.ReportSerial+r.seed)%sample != 0 {
		return
	}
	durable := r.afterPowerCut(e, s).Received
	for _, c := range s.Claims {
		r.require(slices.ContainsFunc(durable, func(have [2]uint64) bool {
			return have[0] <= s.Lower+c.Offset && s.Lower+c.Offset+c.Length <= have[1]
		}), "%v claims more than the durable %v", s, durable)
	}
}

// afterPowerCut returns a segment's session as the node would find it if the power failed now.
func (r *run) afterPowerCut(e *end, s *segment.Segment) engine.SessionStatus {
	remains, err := store.New(e.medium.PowerCut())
	r.must(err)
	core, err := engine.NewCore(e.Now(), engine.Config{ID: e.Config.Engine}, rand.NewPCG(0, 0), remains)
	r.must(err)
	sessions := core.Sessions(1000)
	i := slices.IndexFunc(sessions, func(open engine.SessionStatus) bool { return open.ID == s.Session })
	r.require(i >= 0, "%v is about a session that is not durable", s)
	return sessions[i]
}

// checkStep is "no session waits without a timer", "control segments go before data" and "memory is bounded".
func (r *run) checkStep(e *end) {
	p, _ := e.Machine.Peer(e.peer().ID)
	if e.sentData && e.medium == nil && !e.hadUrgent && p.Counters.Received.Reports != p.Counters.Sent.ReportAcks {
		waiting := p.Counters.Received.Reports - p.Counters.Sent.ReportAcks - e.Machine.Status().Drops["inconsistent"]
		r.require(waiting == 0, "data went before %d report acknowledgements", waiting)
	}
	e.sentData = false

	limits := e.Machine.Limits()
	r.require(e.Machine.SendBytes() <= limits.SendBytes, "more bytes are held for sending than the limit")
	if limits.ReceiveBytes < 1e6 && p.Receiving > 0 {
		r.require(e.Machine.Status().ReceiveBytes <= 2*limits.ReceiveBytes, "more bytes are held for reception than the limit")
	}
	r.require(max(p.Sending, p.Receiving) <= limits.Sessions, "there are more sessions than the limit")

	if p.Sending+p.Receiving == 0 || !p.Outbound.Up || !p.Inbound.Up || e.Committing() || !r.linkIsIdle(e, p) {
		return
	}
	timed := func(s engine.SessionStatus) bool { return !s.Deadline.IsZero() && s.Deadline.Sub(e.Now()) < forever/2 }
	sessions := e.Machine.Sessions(1000)
	windowWillOpen := p.Window > 0 && slices.ContainsFunc(sessions, func(s engine.SessionStatus) bool { return s.Sending && timed(s) })
	for _, s := range sessions {
		r.require(timed(s) || (s.Progress < s.Length || len(s.Missing) > 0) && windowWillOpen, "session %+v waits with no timer", s)
	}
}

// linkIsIdle reports that anything queued could have been sent by now.
func (r *run) linkIsIdle(e *end, p engine.PeerStatus) bool {
	if r.plan != nil && p.Outbound.Rate != engine.Unlimited {
		contact, _ := inContact(e.Topology.Timetable[p.ID].Outbound, e.Now())
		longest := time.Duration(9000 * 8 * int64(time.Second) / p.Outbound.Rate)
		if !contact.End.IsZero() && e.Now().Add(longest).After(contact.End) {
			return false
		}
	}
	return e.Now().After(e.busyUntil.Add(time.Millisecond))
}
