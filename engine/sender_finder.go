// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/flow"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

const (
	// maxSearchTrip is the longest stated round trip on which a window is found. A search takes about ten.
	maxSearchTrip = time.Second
	// maxNudges bounds what is sent for one pause in the answers.
	maxNudges = 4
)

// finder holds red data to the window and the pace that [flow.Path] finds ([Peer.FindWindow]).
// Under a configured rate it only watches, to tell whether the peer is overrun.
type finder struct {
	*flow.Path
	peer *peer
	rate int64 // of the link when it began

	split split

	pause timer // runs until the pace allows more
	busy  bool  // since it last sent, data has waited for nothing but the pace

	nudge   timer // runs while a checkpoint is out
	eventAt instant
	nudges  int  // since the last answer
	ajar    bool // the window lets data through as far as the next checkpoint
}

// split is a report of which only the first segments have come.
type split struct {
	session     SessionID
	serial, end uint64 // of its checkpoint
	mark        flow.Mark
	repeatedAt  instant
}

// chooseFinder follows a change of the settings or the link. A new contact may be over another path.
func (p *peer) chooseFinder(afresh bool) {
	out := &p.outbound
	planned := out.cue.Rate != 0 && out.rate != Unlimited
	wanted := p.FindWindow && p.Window == 0 && !planned && p.roundTrip() <= maxSearchTrip && out.up && p.inbound.up
	if f := p.finder; f != nil && (afresh || !wanted || f.rate != out.rate) {
		p.core.timers.Stop(&f.pause)
		p.core.timers.Stop(&f.nudge)
		p.finder = nil
	}
	if wanted && p.finder == nil {
		f := &finder{Path: flow.New(p.core.now, p.SegmentSize, p.ReorderDelay), peer: p, rate: out.rate}
		f.pause.Owner, f.nudge.Owner, p.finder = p, f, f
	}
}

// governs reports that the finder, which may be nil, sets the window.
func (f *finder) governs() bool { return f != nil && f.rate == Unlimited }

// sent takes in red data that is leaving.
func (f *finder) sent(bytes int) {
	w := &f.peer.window
	if f.Sent(f.peer.core.now, bytes, w.sent == w.drained); f.governs() {
		f.Charge(bytes)
	}
}

// holds reports that red data must wait for the pace, and sees that the peer is woken. The finder may be nil.
func (f *finder) holds() bool {
	if !f.governs() {
		return false
	}
	c := f.peer.core
	free := f.Free(c.now, !f.busy)
	if f.busy = true; free > c.now && !f.pause.Running() {
		c.timers.Start(&f.pause, max(free, c.now.Add(minPause)))
	}
	return free > c.now
}

// rest notes that the peer has nothing that it may send.
func (f *finder) rest() {
	if f == nil {
		return
	}
	p := f.peer
	if f.busy = f.pause.Running(); p.urgent.Len()+p.bulk.Len()+p.repairs.Len() == 0 {
		f.Starved()
	}
}

// asked follows the sending of a checkpoint.
func (f *finder) asked(cp *checkpoint) {
	if cp.position == cp.firstPosition {
		cp.mark = f.Mark(f.peer.core.now)
	}
	f.ajar, f.eventAt = false, f.peer.core.now
	f.watch()
}

// report takes in a report segment, and the checkpoint that it is the first to answer, if any.
func (f *finder) report(s *segment.Segment, cp *checkpoint, claimed uint64, missing []ranges.Range) {
	if cp != nil {
		if f.split = (split{session: s.Session, serial: cp.serial, end: cp.span.End, mark: cp.mark}); cp.position != cp.firstPosition {
			f.split.repeatedAt = cp.sentAt
		}
	}
	r := flow.Report{Claimed: claimed, Missing: missing}
	if whole := &f.split; whole.session == s.Session && whole.serial == s.CheckpointSerial && whole.end <= s.Upper {
		r.Mark, r.RepeatedAt, whole.session = &whole.mark, whole.repeatedAt, SessionID{}
	}
	f.Report(f.peer.core.now, r)
	f.nudges, f.eventAt = 0, f.peer.core.now
	f.watch()
}

// nudgeAt returns when the answers will have paused for too long, or zero.
func (f *finder) nudgeAt() instant {
	p := f.peer
	wait := (f.Patience() + p.lateness()) << f.nudges
	if !f.governs() || p.window.checkpoints == 0 || f.nudges == maxNudges || f.Patience() == 0 || wait >= p.timeout() {
		return 0
	}
	return f.eventAt.Add(wait)
}

func (f *finder) watch() {
	if at := f.nudgeAt(); at != 0 && (!f.nudge.Running() || at < f.nudge.At) {
		f.peer.core.timers.Start(&f.nudge, at)
	}
}

// expire sends one more checkpoint when the answers have paused. If the last of a burst were
// lost, only the answer to a later one can show it before the margins have passed.
func (f *finder) expire() {
	p := f.peer
	if at := f.nudgeAt(); at != 0 && at <= p.core.now {
		f.nudges, f.eventAt = f.nudges+1, p.core.now
		if cp := p.newestOutstanding(); cp != nil {
			cp.retryEarly()
			cp.resend()
		} else {
			f.ajar = true
			p.wake()
		}
	}
	f.watch()
}

func (f *finder) status() PathStatus {
	if rate := f.Overrun(float64(f.rate) / 8); rate > 0 && !f.governs() {
		return PathStatus{Rate: int64(8 * rate), RoundTrip: f.RoundTrip(), Overrun: true}
	}
	return PathStatus{Rate: int64(8 * f.Rate()), RoundTrip: f.RoundTrip()}
}
