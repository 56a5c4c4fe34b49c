// SPDX-License-Identifier: GPL-3.0-or-later

package sim

import (
	"cmp"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// World is two nodes and the link between them.
type World struct {
	Now   time.Time
	Nodes [2]*Node
	// Sent, unless nil, sees each segment that a node sends, and what becomes of it.
	Sent func(from *Node, segment []byte, fate emulator.Fate)
	// Stepped, unless nil, is called when a node has done all that it can for now.
	Stepped func(*Node)

	nominal [2]emulator.Conditions
	physics linkcue.Schedule
}

// NewWorld joins two nodes. The conditions are those of the path from each,
// and the timetable is the first node's, in true time. Outside its contacts nothing gets through.
func NewWorld(start time.Time, nodes [2]*Node, conditions [2]emulator.Conditions, timetable linkcue.Timetable, seed uint64) *World {
	w := &World{Now: start, Nodes: nodes, nominal: conditions}
	for i, n := range nodes {
		n.world, n.Path = w, emulator.New(conditions[i], 2*seed+uint64(i))
	}
	w.physics.Set(start, []uint64{nodes[1].Config.Engine}, timetable)
	w.followTimetable()
	return w
}

func (w *World) followTimetable() {
	for cue := range w.physics.Due(w.Now) {
		from := 0
		if cue.Direction == engine.Inbound {
			from = 1
		}
		path := w.Nodes[from].Path
		c := path.Conditions()
		if c.BitsPerSecond = cmp.Or(uint64(cue.Rate), w.nominal[from].BitsPerSecond); cue.Rate == engine.Unlimited {
			c.BitsPerSecond = 0
		}
		if cue.LightTime != nil {
			c.Delay = *cue.LightTime
		}
		path.SetConditions(c)
		if path.SetUp(cue.Up); !cue.Up {
			path.DropQueued(w.Now)
		}
	}
}

// Next returns when something next happens, or the zero time if nothing will.
func (w *World) Next() time.Time {
	next := w.physics.Deadline()
	for _, n := range w.Nodes {
		arrival, _ := n.Path.Next()
		next = agenda.Earliest(next, arrival, n.due)
	}
	return next
}

// Advance moves the clock to a time no later than [World.Next], and lets all that is due happen.
func (w *World) Advance(to time.Time) {
	if to.After(w.Now) {
		w.Now = to
	}
	w.followTimetable()
	for i, n := range w.Nodes {
		from := w.Nodes[1-i]
		for datagram, ok := from.Path.Receive(w.Now); ok; datagram, ok = from.Path.Receive(w.Now) {
			n.Receive(link.Train{Peer: from.Config.Engine, Bytes: datagram})
		}
		if !n.due.IsZero() && !n.due.After(w.Now) {
			n.step()
		}
	}
}
