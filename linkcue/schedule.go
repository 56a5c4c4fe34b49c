// SPDX-License-Identifier: GPL-3.0-or-later

package linkcue

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
)

// Override puts an operator's word before the timetable's. The zero value leaves all to the timetable.
type Override struct {
	// Up, unless nil, holds the link up or down.
	Up *bool
	// Rate, unless zero, is in bits per second.
	Rate int64
	// LightTime, unless nil, is the one-way delay.
	LightTime *time.Duration
}

// Schedule yields a cue whenever the state of a link changes. It is not safe
// for concurrent use. The zero value has no peers.
type Schedule struct {
	timetable Timetable
	ways      map[wayKey]*way
	due       agenda.Agenda[*way]
	order     []*way
	last      time.Time // when cues were last asked for, by the wall clock
}

type wayKey struct {
	peer      uint64
	direction engine.Direction
}

// way is one direction of one link.
type way struct {
	wayKey
	override Override
	last     *engine.Cue
	edited   time.Time // nothing that follows an edit can date from before it
}

func directions(d engine.Direction) []engine.Direction {
	if d == engine.Both {
		return []engine.Direction{engine.Outbound, engine.Inbound}
	}
	return []engine.Direction{d}
}

// Set replaces the peers and their timetable. Overrides stay, and links whose state does not change get no cue.
func (s *Schedule) Set(now time.Time, peers []uint64, timetable Timetable) {
	ways := map[wayKey]*way{}
	s.due, s.order = agenda.Agenda[*way]{}, nil
	for _, peer := range peers {
		for _, direction := range directions(engine.Both) {
			key := wayKey{peer, direction}
			w := cmp.Or(ways[key], s.ways[key], &way{wayKey: key})
			ways[key], s.order = w, append(s.order, w)
			s.edit(now, w)
		}
	}
	s.ways, s.timetable = ways, timetable
}

func (s *Schedule) edit(now time.Time, w *way) {
	if w.last != nil {
		w.edited = now.Round(0)
	}
	s.due.Set(w, now.Round(0))
}

// Override replaces the override for one or both directions of a link.
func (s *Schedule) Override(now time.Time, peer uint64, direction engine.Direction, o Override) error {
	if s.ways[wayKey{peer, engine.Outbound}] == nil {
		return fmt.Errorf("engine %d: %w", peer, engine.ErrUnknownPeer)
	}
	if err := (engine.Cue{Direction: direction, Rate: o.Rate, LightTime: o.LightTime}).Validate(); err != nil {
		return err
	}
	for _, d := range directions(direction) {
		w := s.ways[wayKey{peer, d}]
		w.override = o
		s.edit(now, w)
	}
	return nil
}

// OverrideOf returns the override in force for one direction of a link. For [engine.Both] it returns none.
func (s *Schedule) OverrideOf(peer uint64, direction engine.Direction) Override {
	if w := s.ways[wayKey{peer, direction}]; w != nil {
		return w.override
	}
	return Override{}
}

// Deadline returns when a cue may next be due, or the zero time if none will be.
func (s *Schedule) Deadline() time.Time { return s.due.Next() }

// Due yields the cues that bring the engine up to date, also after the clock was put back.
func (s *Schedule) Due(now time.Time) iter.Seq[engine.Cue] {
	return func(yield func(engine.Cue) bool) {
		if now = now.Round(0); now.Before(s.last) {
			for _, w := range s.order {
				s.edit(now, w)
			}
		}
		s.last = now
		for w, ok := s.due.Due(now); ok; w, ok = s.due.Due(now) {
			cue, next := s.state(now, w)
			s.due.Set(w, next)
			if w.last != nil && alike(*w.last, cue) {
				continue
			}
			if w.last = &cue; !yield(cue) {
				return
			}
		}
	}
}

func (s *Schedule) state(now time.Time, w *way) (cue engine.Cue, next time.Time) {
	switch {
	case s.timetable == nil:
		cue.Up = true
	case w.direction == engine.Outbound:
		cue, next = s.timetable[w.peer].Outbound.state(now)
	default:
		cue, next = s.timetable[w.peer].Inbound.state(now)
	}
	cue.Peer, cue.Direction = w.peer, w.direction
	if up := w.override.Up; up != nil {
		cue.Up, cue.Since, cue.Until = *up, time.Time{}, time.Time{}
	}
	if w.override.Rate != 0 {
		cue.Rate = w.override.Rate
	}
	if w.override.LightTime != nil {
		cue.LightTime = new(*w.override.LightTime)
	}
	if cue.Since.Before(w.edited) {
		cue.Since = w.edited
	}
	return cue, next
}

func alike(a, b engine.Cue) bool {
	sameLightTime := a.LightTime == b.LightTime || a.LightTime != nil && b.LightTime != nil && *a.LightTime == *b.LightTime
	return a.Up == b.Up && a.Rate == b.Rate && a.Until.Equal(b.Until) && sameLightTime
}

// Run gives each cue to an engine when it is due, in real time, until none is
// left or the context ends. The schedule must not be used meanwhile.
func (s *Schedule) Run(ctx context.Context, e *engine.Engine) error {
	for !s.Deadline().IsZero() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(time.Until(s.Deadline()), time.Minute)): // the wall clock may be set meanwhile
		}
		for cue := range s.Due(time.Now()) {
			if err := e.Cue(cue); err != nil {
				return err
			}
		}
	}
	return nil
}
