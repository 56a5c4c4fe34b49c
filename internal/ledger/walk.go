// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// A step does stepWork, which takes about a millisecond. To look at a bundle is one unit.
const (
	stepWork     = 2048
	matchWork    = 8   // to describe one, and act on it
	readWork     = 128 // to read its name from the disk
	skipsPerUnit = 4
)

// Cursor is where a listing goes on. The zero value is its start.
type Cursor struct {
	// Holder counts the holders that are done. After the last comes the history.
	Holder   int
	Key      string
	Position uint64
}

// MarshalText implements encoding.TextMarshaler.
func (c Cursor) MarshalText() ([]byte, error) {
	var w record.Writer
	w.Uint(uint64(c.Holder), c.Position)
	w.Bytes([]byte(c.Key))
	return base64.RawURLEncoding.AppendEncode(nil, w), nil
}

func (c Cursor) String() string {
	text, _ := c.MarshalText() // it never fails
	return string(text)
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *Cursor) UnmarshalText(text []byte) error {
	b, err := base64.RawURLEncoding.AppendDecode(nil, text)
	r := record.Read(b)
	*c = Cursor{Holder: int(uint8(r.Uint())), Position: r.Uint(), Key: string(r.Bytes())}
	if err != nil || r.Err() != nil || len(r.Rest()) > 0 {
		return record.ErrMalformed
	}
	return nil
}

// Verdict is what becomes of a bundle that a walk has found.
type Verdict uint8

// The verdicts.
const (
	Leave Verdict = iota
	Stop          // before this bundle
	Delete
	Reroute
)

// Found is a bundle that has passed a walk's filter.
type Found struct {
	Bundle
	// Busy says that no verdict can be carried out now, and Routable that [Reroute] can otherwise.
	Busy, Routable bool
}

// Walk goes through the bundles that a node holds, while the node goes on. A bundle that moves meanwhile may be
// found twice and, if it moves against the usual way, not at all.
type Walk struct {
	Holders []Holder
	Filter  *Filter
	Visit   func(Found) Verdict
	// At is the next bundle to look at. Stopped says that Visit has ended the walk there.
	At      Cursor
	Stopped bool

	places []Place // those of the current holder that are left
	work   int
}

// Step walks on for a short while, and reports whether the walk has ended. It needs the machine to itself.
func (w *Walk) Step(now time.Time) (done bool, err error) {
	for w.work = 0; err == nil && w.work < stepWork; w.work++ {
		switch {
		case w.Stopped || w.At.Holder >= len(w.Holders):
			return true, nil
		case w.places == nil:
			w.enter()
		case len(w.places) == 0:
			w.places, w.At = nil, Cursor{Holder: w.At.Holder + 1}
		default:
			err = w.browse(now, &w.places[0])
		}
	}
	return false, err
}

func (w *Walk) enter() {
	w.places = []Place{}
	for _, p := range w.Holders[w.At.Holder].Places() {
		if p.Key >= w.At.Key && p.States&w.Filter.States != 0 {
			w.places = append(w.places, p)
		}
	}
	slices.SortFunc(w.places, func(a, b Place) int { return strings.Compare(a.Key, b.Key) })
}

func (w *Walk) browse(now time.Time, p *Place) error {
	if w.At.Key != p.Key {
		w.At.Key, w.At.Position = p.Key, 0
	}
	if p.Skip != nil && w.Filter.byName() {
		next, skipped := p.Skip(w.At.Position, (stepWork-w.work)*skipsPerUnit, w.Filter.mayPass)
		if w.work += skipped / skipsPerUnit; next > w.At.Position && w.work >= stepWork {
			w.At.Position = next
			return nil
		}
		w.At.Position, w.work = next, min(w.work, stepWork-1)
	}
	var chosen [Reroute + 1][]uint64
	paused := false
	err := p.Browse(w.At.Position, func(item *Item) bool {
		if w.At.Position = item.Position; w.work < stepWork {
			verdict := w.judge(p, item)
			if w.Stopped = verdict == Stop; verdict > Stop {
				chosen[verdict] = append(chosen[verdict], item.Position)
			}
			paused = w.Stopped
		} else {
			paused = true
		}
		return !paused
	})
	if len(chosen[Delete]) > 0 {
		err = errors.Join(err, p.Delete(now, chosen[Delete]))
	}
	if len(chosen[Reroute]) > 0 {
		err = errors.Join(err, p.Reroute(now, chosen[Reroute]))
	}
	if !paused {
		w.places = w.places[1:]
	}
	return err
}

func (w *Walk) judge(p *Place, item *Item) Verdict {
	if w.work++; !w.Filter.admits(item.State, item.Peer) {
		return Leave
	}
	if len(item.Name) == 0 {
		item.Name, w.work = bundle.ReadName(item.Data), w.work+readWork
	}
	b, passes := w.Filter.held(item)
	if !passes {
		return Leave
	}
	w.work += matchWork
	return w.Visit(Found{b, item.Busy, p.Reroute != nil})
}
