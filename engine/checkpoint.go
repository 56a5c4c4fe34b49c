// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"slices"
	"sort"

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
	list := &t.checkpoints.primary
	if report != 0 {
		list = &t.checkpoints.secondary
	}
	*list = append(*list, cp)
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

// checkpoints are those that await a report, each list in order of serial number.
type checkpoints struct {
	primary   []*checkpoint // of the first transmission, and so in order of offset too
	secondary []*checkpoint // those that answer a report
}

func (c *checkpoints) count() int { return len(c.primary) + len(c.secondary) }

func (c *checkpoints) all() []*checkpoint { return slices.Concat(c.primary, c.secondary) }

// answer stops the timers of the checkpoints that a report makes needless.
func (t *transmission) answer(s *segment.Segment) {
	for _, list := range [...]*[]*checkpoint{&t.checkpoints.primary, &t.checkpoints.secondary} {
		i, found := slices.BinarySearchFunc(*list, s.CheckpointSerial, func(cp *checkpoint, serial uint64) int { return cmp.Compare(cp.serial, serial) })
		if found {
			(*list)[i].finish()
			*list = remove(*list, i, i+1)
		}
	}
	// A checkpoint that was overtaken gets no report of its own (RFC 5326 6.11), but its data is claimed.
	list := t.checkpoints.primary
	first := sort.Search(len(list), func(i int) bool { return list[i].span.End > s.Lower })
	end := sort.Search(len(list), func(i int) bool { return list[i].span.Start >= s.Upper })
	kept := slices.DeleteFunc(list[first:end], func(cp *checkpoint) bool {
		overtaken := t.acknowledged.Contains(cp.span.Start, cp.span.End)
		if overtaken {
			cp.finish()
		}
		return overtaken
	})
	t.checkpoints.primary = remove(list, first+len(kept), end)
}

// remove moves the shorter side of a list, so that answers in either order cost nothing.
func remove(list []*checkpoint, from, to int) []*checkpoint {
	if from == to || from >= len(list)-to {
		return slices.Delete(list, from, to)
	}
	copy(list[to-from:], list[:from])
	clear(list[:to-from])
	return list[to-from:]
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
