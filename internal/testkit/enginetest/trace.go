// SPDX-License-Identifier: GPL-3.0-or-later

package enginetest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// line is one event, or a run of data.
type line struct {
	at         time.Duration
	head, tail string
	from, to   uint64 // a span, unless to is zero
	count      int    // zero if the line takes no run
}

func (l line) String() string {
	text := fmt.Sprintf("%.3f %s", l.at.Seconds(), l.head)
	if l.to != 0 {
		text += fmt.Sprintf(" %d-%d", l.from, l.to)
	}
	if l.count > 1 {
		text += fmt.Sprintf(" x%d", l.count)
	}
	return text + l.tail
}

// ordinals numbers values from 1 in order of appearance, and leaves zero as it is.
type ordinals []uint64

func (o *ordinals) of(value uint64) int {
	if value != 0 && !slices.Contains(*o, value) {
		*o = append(*o, value)
	}
	return slices.Index(*o, value) + 1
}

// value makes up values for ordinals that have not appeared.
func (o *ordinals) value(ordinal uint64) uint64 {
	for uint64(len(*o)) < ordinal {
		*o = append(*o, 20_001+uint64(len(*o)))
	}
	if ordinal == 0 {
		return 0
	}
	return (*o)[ordinal-1]
}

type session struct {
	id                   engine.SessionID
	mark                 string
	checkpoints, reports ordinals
}

type trace struct {
	lines    []line
	sessions []*session
	byID     map[engine.SessionID]*session
}

func (t *trace) session(id engine.SessionID) *session {
	if t.byID == nil {
		t.byID = map[engine.SessionID]*session{}
	}
	if t.byID[id] == nil {
		s := &session{id: id}
		if t.sessions = append(t.sessions, s); len(t.sessions) > 1 {
			s.mark = fmt.Sprintf(" #%d", len(t.sessions))
		}
		t.byID[id] = s
	}
	return t.byID[id]
}

func (t *trace) add(next line) {
	if n := len(t.lines); n > 0 && next.count > 0 {
		if l := &t.lines[n-1]; l.count > 0 && l.head == next.head && l.tail == next.tail && l.to == next.from {
			l.to = next.to
			l.count++
			return
		}
	}
	t.lines = append(t.lines, next)
}

func (t *trace) segment(s Sent) {
	session := t.session(s.Session)
	l := line{at: s.At, head: fmt.Sprintf("%s> %v%s", s.From.name, s.Type, session.mark)}
	cp, rs := session.checkpoints.of(s.CheckpointSerial), session.reports.of(s.ReportSerial)
	if s.Type.IsData() {
		l.from, l.to = s.Offset, s.End()
	}
	switch {
	case s.Type.IsCheckpoint():
		if l.tail = fmt.Sprintf(" cp=%d", cp); rs != 0 {
			l.tail += fmt.Sprintf(" rs=%d", rs)
		}
	case s.Type.IsData():
		l.count = 1
	case s.Type == segment.Report:
		l.tail = fmt.Sprintf(" rs=%d cp=%d scope=%d-%d", rs, cp, s.Lower, s.Upper)
		for _, c := range s.Claims {
			l.tail += fmt.Sprintf(" %d-%d", s.Lower+c.Offset, s.Lower+c.Offset+c.Length)
		}
	case s.Type == segment.ReportAck:
		l.tail = fmt.Sprintf(" rs=%d", rs)
	case s.Type.IsCancel():
		l.tail = " " + s.Reason.String()
	}
	if s.Lost {
		l.tail += " lost"
	}
	t.add(l)
}

func (t *trace) notice(n *Node, notice Notice) {
	l := line{at: notice.At, head: fmt.Sprintf("%s: %v%s", n.name, notice.Kind, t.session(notice.Session).mark)}
	switch notice.Kind {
	case engine.GreenSegmentArrived:
		l.count = 1
		fallthrough
	case engine.RedPartReceived:
		if l.from, l.to = uint64(notice.Offset), uint64(notice.Offset)+uint64(len(notice.Bytes)); notice.EndOfBlock {
			l.tail = " EOB"
		}
	case engine.TransmissionCancelled, engine.ReceptionCancelled:
		l.tail = " " + notice.Reason.String()
	}
	t.add(l)
}

// Expect checks the trace since the last call.
func (r *Rig) Expect(want string) {
	r.t.Helper()
	var wanted, got strings.Builder
	for text := range strings.Lines(strings.TrimSpace(want)) {
		wanted.WriteString(strings.TrimSpace(text) + "\n")
	}
	for _, l := range r.trace.lines {
		got.WriteString(l.String() + "\n")
	}
	if !assert.Equal(r.t, wanted.String(), got.String()) {
		r.t.Logf("the trace was:\n%s", &got)
	}
	r.Skip()
}

// Skip leaves the trace so far unchecked.
func (r *Rig) Skip() { r.trace.lines = nil }
