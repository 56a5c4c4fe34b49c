// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ranges"
)

var errReportScope = errors.New("it reports on data that was not sent as red")

// repair is data to send again, ending in a checkpoint: a new one if a report
// asked for the data, or else one whose timer ran out.
type repair struct {
	timer        // runs while the repair waits for reordered segments
	transmission *transmission
	spans        []ranges.Range
	checkpoint   *checkpoint

	report uint64
	cycle  int
	asked  []ranges.Range // all that the report asked for, if it is to be repeated
}

// receiveReport is Retransmit Data (RFC 5326 6.13), after the acknowledgement.
func (t *transmission) receiveReport(s *segment.Segment) {
	if t.reports.Contains(asRange(s.ReportSerial)) {
		return
	}
	t.reports.Add(asRange(s.ReportSerial))
	t.touch()
	missing := t.takeClaims(s)
	t.answer(s.CheckpointSerial)
	if t.acknowledged.Contains(0, t.red) {
		t.dropRetransmissions()
	}
	t.repairs = slices.DeleteFunc(t.repairs, func(r *repair) bool { return r.prune(s.Lower, s.Upper) })
	if len(missing) > 0 {
		t.scheduleRepair(s, missing)
	}
	switch {
	case t.closed:
	case s.Upper > t.sent:
		t.lastCheckpoint = s.Upper
		if t.advance(s.Upper); !t.closed { // it was sent before a restart
			t.settle()
		}
	default:
		t.settle()
	}
}

// plausible reports whether a report can be about this session's red part.
func (t *transmission) plausible(s *segment.Segment) bool {
	return s.Upper <= t.red && (s.Upper <= t.sent || t.resumed) && t.reports.Count() < t.peer.core.limits.Pieces
}

// takeClaims notes what a report acknowledges, and returns what must be sent again.
func (t *transmission) takeClaims(s *segment.Segment) (missing []ranges.Range) {
	// A gap in an older report may have been filled since. In the newest it is
	// real even if it was claimed before: the receiver has lost its memory.
	if s.CheckpointSerial > t.newestAnswer && s.CheckpointSerial < t.nextSerial {
		t.newestAnswer = s.CheckpointSerial
	}
	if s.CheckpointSerial != 0 && s.CheckpointSerial == t.newestAnswer {
		t.acknowledged.Remove(s.Lower, s.Upper)
	}
	var claimed uint64
	for _, claim := range s.Claims {
		t.acknowledged.Add(s.Lower+claim.Offset, s.Lower+claim.Offset+claim.Length)
		claimed += claim.Length
	}
	if s.CheckpointSerial != 0 && t.cycles[s.CheckpointSerial] == 0 {
		t.peer.observeLoss(s.Upper-s.Lower, claimed)
	}
	if t.acknowledged.Contains(s.Lower, s.Upper) {
		return nil
	}
	return slices.Collect(t.acknowledged.Gaps(s.Lower, s.Upper))
}

func (t *transmission) scheduleRepair(s *segment.Segment, missing []ranges.Range) {
	p := t.peer
	cycle := t.cycles[s.CheckpointSerial] + 1
	if s.CheckpointSerial == 0 {
		cycle = max(1, t.lastCycle)
	}
	t.lastCycle = max(t.lastCycle, cycle)
	t.problems++
	switch limits := &p.core.limits; {
	case t.problems > limits.TransmissionProblems || t.acknowledged.Count() > limits.Pieces:
		t.cancel(segment.LimitExceeded, nil)
	case cycle > limits.Cycles:
		t.cancel(segment.CyclesExceeded, nil)
	default:
		p.core.timers.start(&t.addRepair(s.ReportSerial, cycle, missing).timer, p.core.now.add(p.ReorderDelay))
	}
}

func (t *transmission) addRepair(report uint64, cycle int, spans []ranges.Range) *repair {
	r := &repair{transmission: t, spans: spans, report: report, cycle: cycle}
	r.owner = r
	if t.peer.Repeat&RepeatRepairs != 0 {
		r.asked = slices.Clone(spans)
	}
	t.repairs = append(t.repairs, r)
	return r
}

// expire ends the wait for reordered segments.
func (r *repair) expire() {
	r.transmission.peer.repairs.Push(r)
	r.transmission.peer.wake()
}

// prune takes out what has been acknowledged within a scope, and reports whether nothing is left.
func (r *repair) prune(lower, upper uint64) (empty bool) {
	if r.spans[0].Start >= upper || r.spans[len(r.spans)-1].End <= lower {
		return false
	}
	if r.spans = r.transmission.unacknowledged(r.spans); len(r.spans) == 0 {
		r.discard()
	}
	return len(r.spans) == 0
}

func (t *transmission) unacknowledged(spans []ranges.Range) (left []ranges.Range) {
	for _, span := range spans {
		left = slices.AppendSeq(left, t.acknowledged.Gaps(span.Start, span.End))
	}
	return left
}

func (r *repair) discard() {
	r.spans = nil
	r.transmission.peer.core.timers.stop(&r.timer)
}

func (r *repair) needed() bool {
	return len(r.spans) > 0 && (r.checkpoint == nil || r.checkpoint.state == queued)
}

func (r *repair) send(room int) bool {
	t, cp := r.transmission, r.checkpoint
	last, serial, report := segment.Red, t.nextSerial, r.report
	if cp != nil {
		serial, report = cp.serial, cp.report
	}
	if len(r.spans) == 1 {
		last = t.checkpointType(r.spans[0].End)
	}
	if serial > maxSerial {
		t.cancel(segment.SystemCancelled, errSerials)
		return true
	}
	s := t.cut(r.spans[0], room, last, serial, report)
	if s == nil {
		return t.closed
	}
	r.spans = consume(r.spans, s.End())
	t.peer.counters.RetransmittedBytes += uint64(len(s.Data))
	if !s.Type.IsCheckpoint() {
		t.emit(s, nil)
		return true
	}
	if cp == nil {
		cp = t.newCheckpoint(s, r.cycle)
		t.repairs = slices.DeleteFunc(t.repairs, func(other *repair) bool { return other == r })
		t.peer.repeat(RepeatRepairs, repeater{checkpoint: cp, spans: r.asked})
	}
	cp.emit(s)
	return true
}

// consume returns the spans that are left once the first was sent up to an offset.
func consume(spans []ranges.Range, sent uint64) []ranges.Range {
	if spans[0].Start = sent; spans[0].Len() == 0 {
		return spans[1:]
	}
	return spans
}
