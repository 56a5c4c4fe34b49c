// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
)

type (
	instant = timing.Instant
	uptime  = timing.Uptime
	timer   = timing.Timer[waiter]
	timers  = timing.Timers[waiter]
)

// waiter is whatever has a timer.
type waiter interface{ expire() }

// The core's instants measure elapsed time. They are the caller's clock less
// the steps that it was told of, so a step moves contacts and expiries, and no timer.

// ClockStepped tells the core that the clock was just set forward, or by a negative amount back.
func (c *Core) ClockStepped(now time.Time, by time.Duration) {
	c.skew += instant(by)
	c.tick(now)
	for _, p := range c.sortedPeers() {
		p.refresh(c.now)
	}
	for _, t := range c.transmissions.sorted() {
		t.watch()
	}
}

// tick sets the clock. If it was put back without a word, pacing must not wait for it to catch up.
func (c *Core) tick(now time.Time) {
	by := c.now - c.instant(now)
	if c.now -= by; by > 0 {
		for _, p := range c.sortedPeers() {
			p.pacer.rewind(by)
			p.chooseFinder(true)
			p.wake()
		}
	}
}

// steady converts a time by the caller's clock. Zero stays zero, as it does in the others.
func (c *Core) steady(wall instant) instant {
	if wall == 0 {
		return 0
	}
	return max(1, wall-c.skew)
}

func (c *Core) instant(t time.Time) instant { return c.steady(timing.At(t)) }

func (c *Core) unixNano(t instant) int64 {
	if t == 0 {
		return 0
	}
	return int64(t + c.skew)
}

func (c *Core) time(t instant) time.Time { return instant(c.unixNano(t)).Time() }
