// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
)

// Losses sums up the bundles that this node accepted, and that went no further.
type Losses struct {
	// ByState counts them since the start.
	ByState map[string]uint64 `json:"by_state"`
	Total   uint64            `json:"total"`
	// Recorded are those that the history still has, also from before the start. Latest is the last of them.
	Recorded int     `json:"recorded"`
	Latest   *Bundle `json:"latest,omitempty"`
}

// tally is the losses of one state. Each is in exactly one line of the log, though a line may have to wait.
type tally struct {
	total    uint64
	unlogged uint64
	first    Ending // of those
	loggedAt time.Time
}

func (h *History) count(e Ending) {
	t := &h.tallies[e.State-Expired]
	if t.total++; t.unlogged == 0 {
		t.first = e
		h.unlogged++
	}
	t.unlogged++
}

// Step logs the losses since the last line about their state, and returns when to call it next, or the zero time.
func (h *History) Step(now time.Time) (next time.Time) {
	for i := 0; h.unlogged > 0 && i < len(h.tallies); i++ {
		switch t := &h.tallies[i]; {
		case t.unlogged == 0:
		case now.Sub(t.loggedAt).Abs() < throttle.Every:
			next = agenda.Earliest(next, t.loggedAt.Add(throttle.Every))
		default:
			t.loggedAt = now
			h.write(t)
		}
	}
	return next
}

// Flush logs the losses that still wait for their line. It is for a node that has stopped.
func (h *History) Flush() {
	for i := range h.tallies {
		if t := &h.tallies[i]; t.unlogged > 0 {
			h.write(t)
		}
	}
}

func (h *History) write(t *tally) {
	e, message, key := t.first, "Deleted a bundle", "bundle"
	fields := logrus.Fields{"reason": e.State.String(), "count": t.unlogged, "total": t.total}
	if t.unlogged > 1 {
		message, key = "Deleted bundles", "first"
	}
	if id := e.Name.ID(); id != "" {
		fields[key] = id
	}
	if e.Peer != 0 {
		fields["peer"] = e.Peer
	}
	if e.Reason != "" {
		fields[logrus.ErrorKey] = e.Reason
	}
	h.log.WithFields(fields).Warn(message)
	t.unlogged, t.first = 0, Ending{}
	h.unlogged--
}

// Losses returns the sums.
func (h *History) Losses() Losses {
	v := &h.losses
	l := Losses{ByState: map[string]uint64{}, Recorded: v.count + v.open.count}
	for i, t := range h.tallies {
		l.ByState[(Expired+State(i)).String()], l.Total = t.total, l.Total+t.total
	}
	latest := v.open
	if latest.count == 0 && len(v.closed) > 0 {
		latest = v.closed[len(v.closed)-1]
	}
	if endings := new(pageReader).read(latest.bytes); len(endings) > 0 {
		l.Latest = new(new(Filter).ended(&endings[len(endings)-1]))
	}
	return l
}
