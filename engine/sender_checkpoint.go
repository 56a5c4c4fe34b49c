// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"slices"
	"sort"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/flow"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// checkpoint is one that awaits its report.
type checkpoint struct {
	signal
	transmission  *transmission
	serial        uint64
	report        uint64 // the report that it answers, or zero
	span          ranges.Range
	position      int64 // in the window, when it last left
	firstPosition int64
	mark          flow.Mark
	earlyRetries  int
}

func (t *transmission) newCheckpoint(s *segment.Segment, cycle int) *checkpoint {
	cp := t.addCheckpoint(t.nextSerial, s.ReportSerial, ranges.Range{Start: s.Offset, End: s.End()})
	cp.sends = 1
	t.nextSerial++
	t.setCycle(cp.serial, cycle)
	return cp
}

func (t *transmission) setCycle(serial uint64, cycle int) {
	if cycle == 0 {
		return
	}
	if t.cycles == nil {
		t.cycles = map[uint64]int{}
	}
	t.cycles[serial] = cycle
}

func (t *transmission) addCheckpoint(serial, report uint64, span ranges.Range) *checkpoint {
	list := &t.checkpoints.primary
	if report != 0 {
		list = &t.checkpoints.secondary
	}
	cp := &t.first
	if cp.transmission == nil {
		list.items = t.firstList[:0]
	} else {
		cp = new(checkpoint)
	}
	*cp = checkpoint{transmission: t, serial: serial, report: report, span: span}
	cp.init(t.peer, cp)
	list.items = append(list.items, cp)
	list.open++
	t.peer.window.checkpoints++
	return cp
}

// emit sends the checkpoint's segment, and starts its timer.
func (cp *checkpoint) emit(s *segment.Segment) {
	cp.transmission.emit(s, &cp.signal)
	cp.position = cp.peer.window.sent
	cp.firstPosition = cmp.Or(cp.firstPosition, cp.position)
	if f := cp.peer.finder; f != nil {
		f.asked(cp)
	}
	cp.lineUp()
	cp.transmission.touch()
	cp.peer.repeat(RepeatCheckpoints, repeater{checkpoint: cp})
}

// unanswered is Retransmit Checkpoint (RFC 5326 6.7).
func (cp *checkpoint) unanswered(why lapse) {
	t, limit := cp.transmission, cp.peer.core.limits.CheckpointRetries
	if t.claimed() {
		limit = confirmRetries
	}
	cp.peer.window.drain(cp.position)
	switch {
	case why == lapseEarly:
		cp.retryEarly()
	case cp.retry(why, limit):
		cp.peer.counters.Events.CheckpointRetries++
	default:
		t.giveUp(segment.LimitExceeded, nil)
		return
	}
	cp.resend()
	t.touch()
}

func (cp *checkpoint) resend() {
	p, queue := cp.peer, &cp.peer.retries
	// Under a found window the urgent repairs may wait for an answer to this very checkpoint.
	if cp.transmission.urgent && !p.away.silent && !p.finder.governs() {
		queue = &p.urgentRepairs
	}
	cp.borrowed = true
	queue.Push(&repair{transmission: cp.transmission, spans: []ranges.Range{cp.span}, checkpoint: cp})
	p.wake()
}

func (cp *checkpoint) finish() {
	cp.leave(finished)
	cp.peer.window.checkpoints--
	cp.peer.window.drain(cp.position)
	cp.peer.wake()
}

// checkpoints are those that await a report.
type checkpoints struct {
	primary   checkpointList // of the first transmission, and so in order of offset too
	secondary checkpointList // those that answer a report
}

func (c *checkpoints) count() int { return c.primary.open + c.secondary.open }

func (c *checkpoints) all() []*checkpoint {
	return slices.DeleteFunc(slices.Concat(c.primary.items, c.secondary.items), (*checkpoint).done)
}

// checkpointList is in order of serial number. Finished checkpoints are taken
// out in bulk, so that answers cost the same in any order.
type checkpointList struct {
	items []*checkpoint
	open  int
}

func (cp *checkpoint) done() bool { return cp.state == finished }

func (l *checkpointList) finish(cp *checkpoint) {
	if !cp.done() {
		cp.finish()
		l.open--
	}
}

// answer returns the checkpoint with a serial number, if it still awaited its report.
func (l *checkpointList) answer(serial uint64) (answered *checkpoint) {
	i, found := slices.BinarySearchFunc(l.items, serial, func(cp *checkpoint, serial uint64) int { return cmp.Compare(cp.serial, serial) })
	if found && !l.items[i].done() {
		answered = l.items[i]
		answered.answered()
		answered.hastenEarlier()
		l.finish(answered)
	}
	for len(l.items) > 0 && l.items[0].done() {
		l.items[0], l.items = nil, l.items[1:]
	}
	if len(l.items) > 2*l.open {
		l.items = slices.DeleteFunc(l.items, (*checkpoint).done)
	}
	return answered
}

// answer stops the timers of the checkpoints that a report makes needless, and returns the one that it names.
func (t *transmission) answer(s *segment.Segment) *checkpoint {
	// A checkpoint that was overtaken gets no report of its own (RFC 5326 6.11), but its data is claimed.
	primary := &t.checkpoints.primary
	for _, cp := range primary.items[sort.Search(len(primary.items), func(i int) bool { return primary.items[i].span.End > s.Lower }):] {
		if cp.span.Start >= s.Upper {
			break
		}
		if !cp.done() && cp.serial != s.CheckpointSerial && t.acknowledged.Contains(cp.span.Start, cp.span.End) {
			t.peer.counters.Events.OvertakenCheckpoints++
			primary.finish(cp)
		}
	}
	return cmp.Or(primary.answer(s.CheckpointSerial), t.checkpoints.secondary.answer(s.CheckpointSerial))
}

func (t *transmission) dropRetransmissions() {
	for _, cp := range t.checkpoints.all() {
		cp.finish()
	}
	for _, r := range t.repairs {
		r.discard()
	}
	t.checkpoints, t.repairs = checkpoints{}, nil
}
