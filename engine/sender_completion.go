// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

const (
	// maxSkippedReports is how many reports may be lost or late without casting doubt on the others.
	maxSkippedReports = 16
	// maxAsks is how often a stalled sender asks for a report before it waits out the idle timeout.
	maxAsks = asksPerTimeout - 1
	// confirmRetries is the retry limit of a checkpoint that only asks for a report of the whole red part.
	confirmRetries = 4
)

// settle completes the session if it can (RFC 5326 6.12), and otherwise sees that it has a timer.
func (t *transmission) settle() {
	if t.sent == t.size && t.redArrived() {
		t.complete()
		return
	}
	t.heard(&t.peer.twoWay)
	t.watch()
}

func (t *transmission) complete() {
	t.peer.counters.Transmissions.Completed++
	t.indicate(TransmissionCompleted)
	t.close()
}

func (t *transmission) claimed() bool { return t.acknowledged.Contains(0, t.red) }

// redArrived reports that one receiver has the whole red part. One that
// restarts without a store forgets what it had claimed, so claims that cover
// it only together may be those of two.
func (t *transmission) redArrived() bool {
	if !t.claimed() {
		return false
	}
	if p := t.peer; p.ConfirmWhole && !p.reportsInParts {
		last := t.reports.End()
		return last == 0 || t.reports.Count() == 1 && !t.reports.Contains(last-2, last-1)
	}
	return t.reportsFollow()
}

// reportsFollow looks for the jump of a receiver that has numbered its reports afresh (RFC 5326 3.2.2).
func (t *transmission) reportsFollow() bool {
	var skipped uint64
	for gap := range t.reports.Gaps(0, t.reports.End()) {
		if gap.Start > 0 {
			skipped += gap.Len()
		}
	}
	return skipped <= maxSkippedReports
}

// stalled reports that only the peer can move the session on: it owes a report, or a part of one.
func (t *transmission) stalled() bool {
	return t.sent == t.size && t.checkpoints.count() == 0 && len(t.repairs) == 0
}

// stallLeft returns how long a stalled session waits before it asks again or, at last, gives up.
func (t *transmission) stallLeft() time.Duration {
	p := t.peer
	switch waited := t.waited(&p.twoWay); {
	case t.asks == 0 && t.claimed():
		return 0
	case t.asks < maxAsks:
		return p.idleTimeout()/asksPerTimeout - waited
	default:
		return p.idleLeft(&p.twoWay, waited)
	}
}

// watch keeps the session's own timer running, for its expiry or for a stall.
func (t *transmission) watch() {
	p, c := t.peer, t.peer.core
	at := c.steady(t.expiry)
	if t.stalled() {
		at = timing.Earlier(at, p.twoWay.WakeFor(c.now, t.stallLeft(), p.idleTimeout()))
	}
	if at != 0 && (!t.Running() || at < t.At) {
		c.timers.Start(&t.timer, at)
	}
}

func (t *transmission) expire() {
	switch c := t.peer.core; {
	case t.expiry != 0 && c.steady(t.expiry) <= c.now:
		t.cancel(segment.UserCancelled, nil)
		return
	case !t.stalled() || t.stallLeft() > 0:
	case t.asks < maxAsks:
		t.askAgain()
	default:
		t.giveUp(segment.SystemCancelled, errIdle)
		return
	}
	t.watch()
}

// askAgain sends the end of the red part as a new checkpoint.
func (t *transmission) askAgain() {
	cp := t.addCheckpoint(t.nextSerial, 0, ranges.Range{Start: t.tail, End: t.red})
	cp.sends = 1
	t.nextSerial++
	t.asks++
	cp.resend()
	t.touch()
}

// giveUp falls back on RFC 5326 6.12 for a peer that will not report the whole of what it has claimed.
func (t *transmission) giveUp(reason segment.Reason, cause error) {
	if t.sent == t.size && t.claimed() && t.reportsFollow() {
		t.peer.reportsInParts = true
		t.complete()
		return
	}
	t.cancel(reason, cause)
}
