// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ranges"
)

// checkpoint is one that awaits its report.
type checkpoint struct {
	signal
	transmission *transmission
	serial       uint64
	report       uint64 // the report that it answers, or zero
	span         ranges.Range
	position     int64 // in the window, when it last left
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
	cp := &checkpoint{transmission: t, serial: serial, report: report, span: span}
	cp.peer, cp.owner = t.peer, cp
	t.checkpoints = append(t.checkpoints, cp)
	t.peer.window.checkpoints++
	return cp
}

// emit sends the checkpoint's segment, and starts its timer.
func (cp *checkpoint) emit(s *segment.Segment) {
	cp.transmission.emit(s, &cp.signal)
	cp.position = cp.peer.window.sent
	cp.transmission.touch()
	cp.peer.repeat(RepeatCheckpoints, repeater{checkpoint: cp})
}

// expire is Retransmit Checkpoint (RFC 5326 6.7).
func (cp *checkpoint) expire() {
	t := cp.transmission
	cp.peer.window.drain(cp.position)
	if !cp.retry(cp.peer.core.limits.CheckpointRetries) {
		t.cancel(segment.LimitExceeded, nil)
		return
	}
	cp.resend()
	t.touch()
}

func (cp *checkpoint) resend() {
	cp.peer.repairs.Push(&repair{transmission: cp.transmission, spans: []ranges.Range{cp.span}, checkpoint: cp})
	cp.peer.wake()
}

func (cp *checkpoint) finish() {
	cp.leave(finished)
	cp.peer.window.checkpoints--
	cp.peer.window.drain(cp.position)
	cp.peer.wake()
}

// answer stops the timers of the checkpoints that a report makes needless.
func (t *transmission) answer(serial uint64) {
	i, found := slices.BinarySearchFunc(t.checkpoints, serial, func(cp *checkpoint, serial uint64) int { return cmp.Compare(cp.serial, serial) })
	if found {
		t.checkpoints[i].finish()
		t.checkpoints = slices.Delete(t.checkpoints, i, i+1)
	}
	// A checkpoint that was overtaken gets no report of its own (RFC 5326 6.11), but its data is claimed.
	t.checkpoints = slices.DeleteFunc(t.checkpoints, func(cp *checkpoint) bool {
		overtaken := cp.report == 0 && t.acknowledged.Contains(cp.span.Start, cp.span.End)
		if overtaken {
			cp.finish()
		}
		return overtaken
	})
}

func (t *transmission) dropRetransmissions() {
	for _, cp := range t.checkpoints {
		cp.finish()
	}
	for _, r := range t.repairs {
		r.discard()
	}
	t.checkpoints, t.repairs = nil, nil
}
