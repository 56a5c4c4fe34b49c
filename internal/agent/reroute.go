// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"context"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// rerouteEvery is the least time between two passes over the parked bundles.
	rerouteEvery = time.Second
	rerouteBatch = 256
)

// parking is why bundles are parked, and so what may let them go on.
type parking struct {
	routes   uint64 // the version of the routes at the last pass
	forRoom  bool   // some wait only for room in the adapter
	cause    string
	warnings throttle.Throttle
}

func (g *Agent) parked(now time.Time, cause error) {
	p := &g.parking
	if errors.Is(cause, engine.ErrBusy) {
		p.forRoom = true
	}
	if p.warnings.Allow(now) {
		p.cause = cause.Error()
		g.host.Log().WithError(cause).Warn("A bundle cannot be forwarded now, and is kept until it expires")
	}
}

// rerouteLoop dispatches the parked bundles again when the routes have changed, or room has come free.
func (g *Agent) rerouteLoop(ctx context.Context) {
	var warnings throttle.Throttle
	var count int
	worthwhile := func(time.Time) bool {
		m, p := g.host.Machine, &g.parking
		if g.unrouted.Waiting() == 0 || p.routes == m.RouteVersion() && (!p.forRoom || !m.HalfEmpty()) {
			return false
		}
		count, p.routes, p.forRoom = g.unrouted.Waiting(), m.RouteVersion(), false
		return true
	}
	for g.host.Await(ctx, worthwhile) == nil {
		for count > 0 {
			n, err := g.reroute(ctx, min(count, rerouteBatch))
			if count -= n; n == 0 && err == nil {
				break // the rest have expired
			}
			if err != nil && !g.host.Postpone(ctx, &warnings, err) {
				return
			}
		}
		adapter.Pause(ctx, rerouteEvery)
	}
}

func (g *Agent) reroute(ctx context.Context, limit int) (int, error) {
	var entries []store.Entry
	err := g.host.Await(ctx, func(time.Time) bool {
		for len(entries) < limit && g.unrouted.Peek() != nil {
			entries = append(entries, g.unrouted.Take())
		}
		return len(entries) > 0 || g.unrouted.Waiting() == 0
	})
	if err != nil {
		return 0, err
	}
	batch := make([]routed, len(entries))
	var b bundle.Bundle
	for i, e := range entries {
		switch err := b.Parse(e.Data); {
		case err == nil:
			batch[i] = g.route(&b, receivedAt(e))
		case errors.Is(err, store.ErrDamaged):
			batch[i] = routed{fate: discard, reason: dropUnusable, cause: err}
		default:
			batch[i] = routed{fate: park, received: receivedAt(e), cause: errors.Join(engine.ErrBusy, err)}
			batch[i].Bundle, batch[i].Expiry = e.Data, time.Unix(0, e.Expiry)
		}
	}
	_, err = g.host.Stage(ctx, func(now time.Time) error {
		if g.host.Store().Congested() {
			return engine.ErrBusy
		}
		for i, e := range entries {
			g.dispatch(now, &batch[i])
			g.remove(g.unrouted, e)
		}
		return nil
	})
	return len(entries), err
}
