// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// maxFragments bounds the fragments that await the rest of their bundle.
const maxFragments = 1 << 16

var errCrowded = errors.New("too many fragments await the rest of their bundles, and its lifetime was the first to end")

// fragments is ADU Reassembly (RFC 9171 5.9). The host guards the queue; the rest belongs to reassembleLoop.
type fragments struct {
	queue   *store.Queue
	wholes  map[string]*whole
	count   int
	limit   int
	expires agenda.Agenda[string]
}

// whole is the fragments of one bundle that have arrived.
type whole struct {
	entries []store.Entry
	parsed  []*bundle.Bundle
	have    ranges.Set
}

func (g *Agent) reassembleLoop(ctx context.Context) {
	f := &g.fragments
	f.wholes = map[string]*whole{}
	var warnings throttle.Throttle
	for {
		entry, err := g.nextFragment(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			for id, ok := f.expires.Due(time.Now()); ok; id, ok = f.expires.Due(time.Now()) {
				g.finishWhole(id, &routed{fate: discard, reason: dropExpired, cause: bundle.ErrIncomplete})
			}
			continue
		}
		if err != nil {
			return
		}
		for err := g.addFragment(entry); err != nil; err = g.addFragment(entry) {
			if !g.host.Postpone(ctx, &warnings, err) {
				return
			}
		}
	}
}

// nextFragment waits for a fragment, but only until an incomplete bundle expires.
func (g *Agent) nextFragment(ctx context.Context) (entry store.Entry, _ error) {
	f := &g.fragments
	if next := f.expires.Next(); !next.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, next)
		defer cancel()
	}
	err := g.host.Await(ctx, func(time.Time) bool {
		if f.queue.Peek() == nil {
			return false
		}
		entry = f.queue.Take()
		return true
	})
	return entry, err
}

// addFragment fails only if the disk does, for now, and may then be called again.
func (g *Agent) addFragment(entry store.Entry) error {
	f, b := &g.fragments, new(bundle.Bundle)
	err := b.Parse(entry.Data)
	if err != nil && !errors.Is(err, store.ErrDamaged) {
		return err
	}
	if err != nil {
		return g.dropFragment(entry, dropUnusable, err)
	}
	id := string(b.AppendWholeID(nil))
	start, end := b.FragmentOffset, b.FragmentOffset+uint64(b.Payload().Len())
	w := cmp.Or(f.wholes[id], &whole{})
	if len(w.entries) == 0 && g.hasSeen(id) || len(w.entries) > 0 && w.have.Contains(start, end) {
		return g.dropFragment(entry, dropDuplicate, nil)
	}
	var result *routed
	if w.completedBy(start, end, b.TotalLength) {
		if result, err = g.join(append(w.parsed, b), receivedAt(entry)); err != nil {
			return err
		}
	}
	if len(w.entries) == 0 {
		f.wholes[id] = w
		f.expires.Set(id, time.Unix(0, entry.Expiry))
	}
	w.have.Add(start, end)
	w.entries, w.parsed = append(w.entries, entry), append(w.parsed, b)
	if f.count++; result != nil {
		g.finishWhole(id, result)
	} else if f.count > f.limit {
		first, _ := f.expires.Due(f.expires.Next())
		g.finishWhole(first, &routed{fate: discard, reason: dropTooMany, name: f.wholes[first].parsed[0].ID(), cause: errCrowded})
	}
	return nil
}

func (w *whole) completedBy(start, end, total uint64) bool {
	for gap := range w.have.Gaps(0, total) {
		if gap.Start < start || gap.End > end {
			return false
		}
	}
	return true
}

// hasSeen says no if the store cannot say.
func (g *Agent) hasSeen(id string) (seen bool) {
	_ = g.host.Do(func(time.Time) { seen, _ = g.seen.Has([]byte(id)) })
	return seen
}

func (g *Agent) dropFragment(entry store.Entry, reason string, cause error) error {
	return g.host.Do(func(now time.Time) {
		g.drop(now, reason, "", cause)
		g.remove(g.fragments.queue, entry)
	})
}

func (g *Agent) join(parts []*bundle.Bundle, received time.Time) (*routed, error) {
	data, err := bundle.Reassemble(parts)
	var b bundle.Bundle
	if err == nil {
		err = b.Parse(data)
	}
	if errors.Is(err, bundle.ErrMalformed) || errors.Is(err, bundle.ErrIncomplete) || errors.Is(err, store.ErrDamaged) {
		return &routed{fate: discard, reason: dropUnusable, name: parts[0].ID(), cause: err}, nil
	}
	if err != nil {
		return nil, err
	}
	r := g.route(&b, received)
	r.id = b.AppendID(nil)
	return &r, nil
}

// finishWhole replaces a bundle's fragments with its fate, in one commit.
func (g *Agent) finishWhole(id string, r *routed) {
	f := &g.fragments
	w := f.wholes[id]
	delete(f.wholes, id)
	f.expires.Set(id, time.Time{})
	f.count -= len(w.entries)
	// If the host has stopped, the fragments are still in the store for the next start.
	_ = g.host.Do(func(now time.Time) {
		g.dispatchOnce(now, r)
		for _, e := range w.entries {
			g.remove(f.queue, e)
		}
	})
}
