// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// reporting is the part of a reception that answers checkpoints.
type reporting struct {
	reports      []*report // every one issued, by serial number
	nextSerial   uint64
	outstanding  int        // reports that await their acknowledgement
	checkpoints  ranges.Set // the serial numbers of those seen
	primaryUpper uint64     // the upper bound of the last primary report
	acknowledged bool       // the sender knows that the red part is complete

	answers map[uint64][]*report // the first indexed reports, by checkpoint
	indexed int

	deferred     []scope // reports with gaps, which wait for reordered segments
	deferral     timer
	dirtyReports []*report
}

// scope is what a report is about.
type scope struct {
	checkpoint   uint64 // zero if the report is asynchronous
	lower, upper uint64
	cycle        int
	groups       uint64 // of coded segments, whose parity a report with gaps waits for
}

// report is one report segment.
type report struct {
	signal
	scope
	reception   *reception
	serial      uint64
	claims      []segment.Claim
	inQueue     bool // or held for the commit that makes its claims true
	replaced    bool // by a report that says more, or by shorter ones
	dirty       bool
	firstClaims [2]segment.Claim
}

func (r *reception) report(serial uint64) *report {
	if i := serial - (r.nextSerial - uint64(len(r.reports))); i < uint64(len(r.reports)) {
		return r.reports[i]
	}
	return nil
}

// receiveCheckpoint is Send Reception Report (RFC 5326 6.11), or Retransmit RS (6.8) for a checkpoint seen before.
func (r *reception) receiveCheckpoint(s *segment.Segment, completes bool) {
	repeated := r.checkpoints.Contains(asRange(s.CheckpointSerial))
	if repeated && !completes && r.answerAgain(s.CheckpointSerial) {
		return
	}
	if r.checkpoints.Add(asRange(s.CheckpointSerial)); r.checkpoints.Count() > r.peer.core.limits.Pieces {
		r.cancel(segment.SystemCancelled, errPieces)
		return
	}
	if r.delivered {
		r.reportCompletion(s.CheckpointSerial)
		return
	}
	next := scope{checkpoint: s.CheckpointSerial, lower: r.primaryUpper, upper: s.End(), groups: r.peer.decoder.groups()}
	if answered := r.report(s.ReportSerial); answered != nil {
		next.lower, next.cycle = answered.lower, answered.cycle+1
	} else {
		r.primaryUpper = max(r.primaryUpper, next.upper)
	}
	if next.lower >= next.upper {
		stalled := endsFirstTransmission(s) // nothing can have overtaken that
		if !repeated && !stalled {
			return // an earlier report covers it
		}
		// Its sender is still waiting. It needs to hear of no more than this, unless no other report is on its way.
		if next.lower = s.Offset; stalled && r.outstanding == 0 {
			next.lower = 0
		}
	}
	r.deferred = append(r.deferred, next)
	r.charge(reportCost)
	if r.answerFilled(); len(r.deferred) > 0 && !r.deferral.Running() {
		r.peer.core.timers.Start(&r.deferral, r.peer.core.now.Add(r.peer.ReorderDelay))
	}
}

// answerFilled issues the oldest deferred reports, as long as they have no gap left to wait for.
func (r *reception) answerFilled() {
	for len(r.deferred) > 0 && r.red.have.Contains(r.deferred[0].lower, r.deferred[0].upper) {
		if r.deferral.Running() {
			r.peer.counters.Events.FilledReports++
		}
		r.answerOldest()
	}
}

func (r *reception) answerOldest() {
	next := r.deferred[0]
	if r.deferred = r.deferred[1:]; len(r.deferred) == 0 {
		r.peer.core.timers.Stop(&r.deferral)
	}
	r.charge(-reportCost)
	r.issue(next)
}

// deferral is a reception as the owner of its deferral timer.
type deferral reception

func (d *deferral) expire() {
	r := (*reception)(d)
	for len(r.deferred) > 0 && !r.peer.decoder.detains(r, r.deferred[0]) {
		r.answerOldest()
		r.answerFilled()
	}
}

// answerAgain resends the reports on a checkpoint, and returns false if there are none to go by.
func (r *reception) answerAgain(checkpoint uint64) bool {
	if slices.ContainsFunc(r.deferred, func(s scope) bool { return s.checkpoint == checkpoint }) {
		return true
	}
	var acknowledged *report
	for _, rs := range r.reportsOn(checkpoint) {
		switch {
		case rs.replaced:
		case rs.state == finished:
			acknowledged = rs
		case r.peer.OutlastSilence:
			// One segment stops the sender's timer. The others have their own, and the peer may not hear any.
			if !r.peer.away.silent {
				rs.enqueue()
			}
			return true
		default:
			r.resendAll(checkpoint)
			return true
		}
	}
	if acknowledged != nil {
		acknowledged.enqueue()
	}
	return acknowledged != nil
}

func (r *reception) resendAll(checkpoint uint64) {
	for _, rs := range r.reportsOn(checkpoint) {
		switch {
		case r.closed || rs.state == finished:
		case rs.state == counting && !rs.recent(r.peer.core.now):
			rs.unanswered(lapseTimeout)
		default:
			rs.enqueue() // a copy of the checkpoint is no sign of loss, and costs no retry
		}
	}
}

// reportsOn returns the reports that answer a checkpoint. Few sessions ever need the index that it builds.
func (r *reception) reportsOn(checkpoint uint64) []*report {
	if r.answers == nil {
		r.answers = map[uint64][]*report{}
	}
	for _, rs := range r.reports[r.indexed:] {
		r.answers[rs.checkpoint] = append(r.answers[rs.checkpoint], rs)
	}
	r.indexed = len(r.reports)
	return r.answers[checkpoint]
}

// reportCompletion claims the whole red part in one short report, which
// replaces all before it. RFC 5326 6.11 allows these bounds for any report.
func (r *reception) reportCompletion(checkpoint uint64) {
	r.peer.counters.Events.FilledReports += uint64(len(r.deferred))
	if n := len(r.deferred); checkpoint == 0 && n > 0 {
		checkpoint = r.deferred[n-1].checkpoint
	}
	if len(r.reports) == 0 || !r.reports[len(r.reports)-1].complete() {
		r.stopReports()
	}
	r.issue(scope{checkpoint: checkpoint, upper: r.redLength})
}

func (r *reception) stopReports() {
	for _, rs := range r.reports {
		rs.replace()
	}
	r.charge(-reportCost * int64(len(r.deferred)))
	r.deferred = nil
	r.peer.core.timers.Stop(&r.deferral)
}

// issue reports on a scope in as many segments as that takes.
func (r *reception) issue(s scope) {
	c := r.peer.core
	if s.cycle >= c.limits.Cycles && !r.red.have.Contains(s.lower, s.upper) {
		r.cancel(segment.CyclesExceeded, nil)
		return
	}
	for whole := s; s.lower < whole.upper && !r.closed; s.lower, s.upper = s.upper, whole.upper {
		switch {
		case len(r.reports) >= c.limits.ReceptionProblems:
			r.cancel(segment.LimitExceeded, nil)
		case r.nextSerial > maxSerial:
			r.cancel(segment.SystemCancelled, errSerials)
		case len(r.reports) > 0 && c.receiveBytes > c.limits.ReceiveBytes+c.limits.ReceiveBytes/4:
			r.cancel(segment.SystemCancelled, errReceiveBytes)
		case len(r.reports) > 0 && !r.delivered && c.overgrown():
			r.cancel(segment.SystemCancelled, errPieces)
		default:
			claims := r.claim(&s)
			rs := r.addReport(r.nextSerial, s, claims)
			rs.sends = 1
			r.outstanding++
			rs.touch()
			rs.inQueue = true
			c.hold(held{peer: r.peer, control: control{report: rs}})
		}
	}
}

// claim lists as much of a scope as fits one segment, and lowers its upper bound to match. The list is the core's.
func (r *reception) claim(s *scope) []segment.Claim {
	claims := r.peer.core.claims[:0]
	head := r.peer.segment(segment.Report, r.id)
	head.ReportSerial, head.CheckpointSerial, head.Lower, head.Upper = r.nextSerial, s.checkpoint, s.lower, s.upper
	room := r.peer.segmentSize() - head.Len() - 2 // the count of claims may grow
	var claimed, end uint64
	if w := r.witness; w.Len() > 0 {
		r.red.have.Remove(w.Start, w.End)
		defer r.red.have.Add(w.Start, w.End)
	}
	for have := range r.red.have.Within(s.lower, s.upper) {
		claim := segment.Claim{Offset: have.Start - s.lower, Length: have.Len()}
		if room -= claim.Len(); room < 0 && len(claims) > 0 {
			r.peer.counters.Events.SplitReports++
			s.upper = end
			break
		}
		claims, claimed, end = append(claims, claim), claimed+claim.Length, have.End
	}
	if s.cycle == 0 && (len(r.reports) == 0 || !r.delivered) { // it shows the fate of a first transmission
		r.peer.observeLoss(s.upper-s.lower, claimed)
	}
	r.peer.core.claims = claims
	return claims
}

func (r *reception) addReport(serial uint64, s scope, claims []segment.Claim) *report {
	rs := &r.first
	if rs.reception != nil {
		rs = new(report)
	}
	rs.scope, rs.reception, rs.serial, rs.claims = s, r, serial, append(rs.firstClaims[:0], claims...)
	rs.init(r.peer, rs)
	r.reports, r.nextSerial = append(r.reports, rs), serial+1
	r.charge(reportCost + claimCost*int64(len(claims)))
	return rs
}

// complete reports whether the segment claims the whole red part.
func (rs *report) complete() bool {
	return rs.lower == 0 && len(rs.claims) == 1 && rs.claims[0].Length == rs.reception.redLength
}

func (rs *report) enqueue() {
	if !rs.inQueue {
		rs.inQueue = true
		rs.peer.queue(control{report: rs})
	}
}

func (rs *report) segment() *segment.Segment {
	s := rs.peer.segment(segment.Report, rs.reception.id)
	s.ReportSerial, s.CheckpointSerial, s.Lower, s.Upper, s.Claims = rs.serial, rs.checkpoint, rs.lower, rs.upper, rs.claims
	return s
}

func (rs *report) send(room int) bool {
	if rs.replaced {
		return true
	}
	s, first := rs.segment(), rs.state == queued
	switch {
	case s.Len() > rs.peer.segmentSize() && len(rs.claims) > 1: // segments have become smaller
		needed := rs.state != finished
		if rs.replace(); needed {
			rs.reception.issue(rs.scope)
		}
	case s.Len() > room:
		return false
	default:
		rs.peer.decoder.tell(s, room)
		if rs.peer.emit(s, &rs.signal); first {
			rs.touch()
			rs.peer.repeat(RepeatReports, repeater{report: rs})
		}
	}
	rs.inQueue = false
	return true
}

// unanswered is Retransmit RS (RFC 5326 6.8).
func (rs *report) unanswered(why lapse) {
	if !rs.retry(why, rs.peer.core.limits.ReportRetries) {
		rs.reception.cancel(segment.LimitExceeded, nil)
		return
	}
	rs.peer.counters.Events.ReportRetries++
	rs.touch()
	rs.enqueue()
}

func (rs *report) finish() {
	if rs.state != finished {
		rs.leave(finished)
		rs.reception.outstanding--
		rs.touch()
	}
}

func (rs *report) replace() {
	if !rs.replaced {
		rs.finish()
		rs.reception.charge(-claimCost * int64(len(rs.claims)))
		rs.replaced, rs.claims = true, nil
		rs.touch()
	}
}

// receiveReportAck is Stop RS Timer (RFC 5326 6.14).
func (r *reception) receiveReportAck(serial uint64) {
	rs := r.report(serial)
	if rs == nil {
		return
	}
	r.heard(r.clock())
	if rs.state != finished {
		rs.answered()
	}
	rs.finish()
	if rs.complete() && !r.acknowledged {
		r.acknowledged = true
		for _, other := range r.reports {
			other.finish()
		}
		r.settle()
	}
}
