// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"hash/crc32"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// rerouteEvery is the least time between two passes over the parked bundles.
	rerouteEvery = time.Second
	rerouteBatch = 256
	maxCauses    = 1024
)

// parking holds the bundles that cannot be forwarded now. Its task dispatches
// them again when the routes have changed, or room has come free.
type parking struct {
	core  *Core
	job   *Job
	queue *store.Queue

	newRoutes, newPlan bool      // since the last pass began
	retryAt            time.Time // when to make a pass though nothing has changed
	strays             bool      // the last one had waited for a peer that is gone, and has no other route
	cause              string
	warnings           throttle.Throttle
	// causes spares each entry the text of its own. The first pass after a restart fills it again.
	causes map[uint32]error

	left      int  // of this pass
	mayReturn bool // in it, since a new plan may have cut their way on
	entries   []store.Entry
	batch     []routed
}

func (p *parking) park(now time.Time, r *routed, cause error) {
	c := p.core
	c.push(p.queue, r, waitingMeta(r, p.remember(cause)))
	p.strays = r.stray && errors.Is(cause, route.ErrNoRoute)
	for _, l := range c.layers {
		l.crowded = l.crowded || errors.Is(cause, engine.ErrBusy) && (r.via == nil || r.via == l)
	}
	if p.warnings.Allow(now) {
		p.cause = cause.Error()
		c.config.Log.WithField("bundle", r.Name.ID()).WithField("parked", p.queue.Len()).WithError(cause).
			Warn("A bundle cannot be forwarded now, and is kept until it expires")
	}
}

func (p *parking) remember(cause error) (key uint32) {
	if key = crc32.ChecksumIEEE([]byte(cause.Error())); p.causes[key] == nil {
		if len(p.causes) == maxCauses {
			clear(p.causes)
		}
		p.causes[key] = cause
	}
	return key
}

func (p *parking) retryBy(t time.Time) { p.retryAt = agenda.Earliest(p.retryAt, t) }

func (p *parking) wake(now time.Time) {
	if !p.retryAt.IsZero() && !now.Before(p.retryAt) {
		p.retryAt, p.newRoutes = time.Time{}, true
	}
}

// relieved reports that a layer for which bundles wait is half empty.
func (l *layer) relieved() bool { return l.crowded && l.Room(0, l.Capacity().Send/2+1) == nil }

func (p *parking) pick(time.Time) bool {
	if p.queue.Waiting() == 0 {
		p.left, p.newRoutes, p.newPlan = 0, false, false // the rest have expired
		return false
	}
	if p.left == 0 && (p.newRoutes || slices.ContainsFunc(p.core.layers, (*layer).relieved)) {
		p.left, p.newRoutes, p.mayReturn, p.newPlan = p.queue.Waiting(), false, p.newPlan, false
		for _, l := range p.core.layers {
			l.crowded = false
		}
	}
	for len(p.entries) < min(p.left, rerouteBatch) && p.queue.Peek() != nil {
		p.entries = append(p.entries, p.queue.Take())
	}
	return len(p.entries) > 0
}

func (p *parking) work(time.Time) error {
	p.batch = make([]routed, len(p.entries))
	var b bundle.Bundle
	for i, e := range p.entries {
		p.batch[i] = p.core.rereadEntry(&b, e)
	}
	return nil
}

func (p *parking) settle(now time.Time) {
	for i, e := range p.entries {
		p.batch[i].mayReturn = p.mayReturn
		p.core.redispatch(now, &p.batch[i])
		p.core.remove(p.queue, e)
	}
	if p.left -= len(p.entries); p.left == 0 {
		p.job.rest(now, rerouteEvery)
	}
	p.entries, p.batch = nil, nil
}
