// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"context"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Cue puts an operator's cue for the link with an engine before the plan's.
func (h *Host) Cue(peer uint64, direction engine.Direction, o linkcue.Override) error {
	return h.driver.Try(func(now time.Time) error { return h.adapter.Override(now, peer, direction, o) })
}

// Cancel cancels a session. The bundles of a transmission are retried, unless discard is set.
func (h *Host) Cancel(id engine.SessionID, discard bool) error {
	return h.driver.Try(func(now time.Time) error { return h.adapter.Cancel(now, id, discard) })
}

// Ping measures the round trip to a peer's engine.
func (h *Host) Ping(ctx context.Context, peer uint64) (time.Duration, error) {
	return driver.Ask(ctx, h.driver, func(now time.Time, done func(time.Duration, error)) error {
		return h.adapter.Ping(now, peer, done)
	})
}

// Snapshot is the state of a host at one moment.
type Snapshot struct {
	Now time.Time
	adapter.Status
	Sessions []engine.SessionStatus
	// LinkDrops counts the reads in which a link dropped input.
	LinkDrops uint64
}

// Snapshot describes the adapter, with up to some of its sessions.
func (h *Host) Snapshot(sessions int) (s Snapshot, _ error) {
	err := h.driver.Do(func(now time.Time) {
		s = Snapshot{Now: now, Status: h.adapter.Report(), LinkDrops: h.driver.LinkDrops()}
		if sessions > 0 {
			s.Sessions = h.adapter.Sessions(sessions)
		}
	})
	return s, err
}

// Unusable lists the received data that is kept because it is no usable bundle.
func (h *Host) Unusable() (list []adapter.Unusable, err error) {
	err = h.driver.Do(func(time.Time) { list = h.adapter.Unusable() })
	return list, err
}

// DeleteUnusable deletes that data, and returns how many pieces it was.
func (h *Host) DeleteUnusable() (deleted int, err error) {
	err = h.driver.Do(func(now time.Time) { deleted = h.adapter.DeleteUnusable(now) })
	return deleted, err
}
