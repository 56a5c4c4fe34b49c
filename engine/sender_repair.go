// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

var errReportScope = errors.New("it reports on data that was not sent as red, or on a checkpoint that was not sent")

// repair is data to send again, ending in a checkpoint: a new one if a report
// asked for the data, or else one whose timer ran out.
type repair struct {
	timer        // runs while the repair waits for reordered segments
	transmission *transmission
	spans        []ranges.Range
	checkpoint   *checkpoint

	index    int          // in transmission.repairs, unless it resends a checkpoint
	revision int          // of the acknowledgements that spans leaves out
	last     ranges.Range // the segment that it sent last, if it has begun

	report uint64
	cycle  int
	asked  []ranges.Range // all that the report asked for, if it is to be repeated
}

// receiveReport is Retransmit Data (RFC 5326 6.13), after the acknowledgement.
func (t *transmission) receiveReport(s *segment.Segment) {
	whole := s.Lower == 0 && len(s.Claims) == 1 && s.Claims[0].Length == t.red
	if !whole && t.reports.Contains(asRange(s.ReportSerial)) || t.redArrived() {
		return
	}
	if whole {
		t.reports = ranges.Set{} // it needs no other, whoever made them
	}
	t.reports.Add(asRange(s.ReportSerial))
	t.touch()
	fresh, missing := t.takeClaims(s)
	if answered, f := t.answer(s), t.peer.finder; f != nil {
		f.report(s, answered, fresh, missing)
	}
	t.peer.answers()
	if t.claimed() {
		t.dropRetransmissions()
	}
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
	asked := s.CheckpointSerial == 0 || t.firstSerial <= s.CheckpointSerial && s.CheckpointSerial < t.nextSerial
	return s.Upper <= t.red && (asked && s.Upper <= t.sent || t.resumed) && t.reports.Count() < t.peer.core.limits.Pieces
}

// takeClaims notes what a report acknowledges, and returns how much of that is news, and what must be sent again.
func (t *transmission) takeClaims(s *segment.Segment) (fresh uint64, missing []ranges.Range) {
	if s.CheckpointSerial > t.newestAnswer && s.CheckpointSerial < t.nextSerial {
		t.newestAnswer = s.CheckpointSerial
	}
	before := t.acknowledgedWithin(s)
	if t.overrules(s) {
		t.acknowledged.Remove(s.Lower, s.Upper)
	}
	t.revision++
	var claimed uint64
	for _, claim := range s.Claims {
		t.acknowledged.Add(s.Lower+claim.Offset, s.Lower+claim.Offset+claim.Length)
		claimed += claim.Length
	}
	if s.CheckpointSerial != 0 && t.cycles[s.CheckpointSerial] == 0 {
		t.peer.observeLoss(s.Upper-s.Lower, claimed)
	}
	if t.acknowledged.Contains(s.Lower, s.Upper) {
		return s.Upper - s.Lower - before, nil
	}
	return max(before, t.acknowledgedWithin(s)) - before, slices.Collect(t.acknowledged.Gaps(s.Lower, s.Upper))
}

func (t *transmission) acknowledgedWithin(s *segment.Segment) (bytes uint64) {
	for r := range t.acknowledged.Within(s.Lower, s.Upper) {
		bytes += r.Len()
	}
	return bytes
}

// overrules reports whether a report's gaps are real even where data was claimed
// before, as they are if the receiver has lost its memory. That holds for the
// first report on a scope and for the newest of all; any other may be stale.
func (t *transmission) overrules(s *segment.Segment) bool {
	if s.CheckpointSerial == 0 {
		return false
	}
	return s.CheckpointSerial == t.newestAnswer || t.cycles[s.CheckpointSerial] == 0
}

func (t *transmission) scheduleRepair(s *segment.Segment, missing []ranges.Range) {
	p := t.peer
	cycle := t.cycles[s.CheckpointSerial] + 1
	if s.CheckpointSerial == 0 {
		cycle = max(1, t.lastCycle)
	}
	t.lastCycle = max(t.lastCycle, cycle)
	t.problems++
	t.asks = 0
	switch limits := &p.core.limits; {
	case t.problems > limits.TransmissionProblems || t.acknowledged.Count() > limits.Pieces:
		t.cancel(segment.LimitExceeded, nil)
	case cycle > limits.Cycles:
		t.cancel(segment.CyclesExceeded, nil)
	default:
		p.core.timers.Start(&t.addRepair(s.ReportSerial, cycle, missing).timer, p.core.now.Add(p.ReorderDelay))
	}
}

func (t *transmission) addRepair(report uint64, cycle int, spans []ranges.Range) *repair {
	r := &repair{transmission: t, spans: spans, report: report, cycle: cycle, index: len(t.repairs), revision: t.revision}
	r.Owner = r
	if t.peer.Repeat&RepeatRepairs != 0 {
		r.asked = slices.Clone(spans)
	}
	t.repairs = append(t.repairs, r)
	return r
}

// expire ends the wait for reordered segments.
func (r *repair) expire() {
	p := r.transmission.peer
	if r.transmission.urgent {
		p.urgentRepairs.Push(r)
	} else {
		p.repairs.Push(r)
	}
	p.wake()
}

// prune takes out what has been acknowledged since the repair was asked for.
func (r *repair) prune() {
	t := r.transmission
	r.spans, r.revision = t.unacknowledged(r.spans), t.revision
	switch {
	case len(r.spans) > 0:
	case r.begun(): // what has left still needs its checkpoint
		r.spans = []ranges.Range{r.last}
	default:
		t.peer.counters.Events.FilledRepairs++
		r.unlist()
		t.touch()
		t.watch()
	}
}

func (r *repair) begun() bool { return r.last.Len() > 0 }

// waitsForWindow is never true of a fixed window, which has room for all that it has lost.
func (r *repair) waitsForWindow() bool {
	p := r.transmission.peer
	return r.checkpoint == nil && (p.finder.governs() && !r.begun() && p.windowShut() || p.finder.holds())
}

func (r *repair) unlist() {
	t := r.transmission
	last := len(t.repairs) - 1
	t.repairs[r.index], t.repairs[last].index = t.repairs[last], r.index
	t.repairs[last], t.repairs = nil, t.repairs[:last]
}

func (t *transmission) unacknowledged(spans []ranges.Range) (left []ranges.Range) {
	for _, span := range spans {
		left = slices.AppendSeq(left, t.acknowledged.Gaps(span.Start, span.End))
	}
	return left
}

func (r *repair) discard() {
	if t := r.transmission; !r.begun() && t.claimed() {
		t.peer.counters.Events.FilledRepairs++
	}
	r.spans = nil
	r.transmission.peer.core.timers.Stop(&r.timer)
}

func (r *repair) needed() bool {
	if r.checkpoint != nil {
		return len(r.spans) > 0 && r.checkpoint.state == queued
	}
	if len(r.spans) > 0 && r.revision != r.transmission.revision {
		r.prune()
	}
	return len(r.spans) > 0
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
	s := t.recut(r.spans[0], room, last, serial, report)
	if s == nil {
		return t.closed
	}
	r.spans, r.last = consume(r.spans, s.End()), ranges.Range{Start: s.Offset, End: s.End()}
	t.peer.counters.Events.RetransmittedSegments++
	t.peer.counters.RetransmittedBytes += uint64(len(s.Data))
	if !s.Type.IsCheckpoint() {
		t.emit(s, nil)
		return true
	}
	if cp == nil {
		cp = t.newCheckpoint(s, r.cycle)
		r.unlist()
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
