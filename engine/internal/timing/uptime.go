// SPDX-License-Identifier: GPL-3.0-or-later

package timing

import "time"

// Uptime is a clock that runs only while a link is up. The zero value is stopped.
type Uptime struct {
	banked time.Duration
	since  Instant // zero while it is stopped
	marked time.Duration
}

// Read returns how long the clock has run.
func (u *Uptime) Read(now Instant) time.Duration {
	if u.since == 0 {
		return u.banked
	}
	return u.banked + max(0, now.Since(u.since))
}

// Set starts or stops the clock.
func (u *Uptime) Set(now Instant, up bool) {
	u.banked, u.since = u.Read(now), 0
	if up {
		u.since = now
	}
}

// Skip puts the clock forward.
func (u *Uptime) Skip(d time.Duration) { u.banked += d }

// Mark notes the reading, for [Uptime.SinceMark].
func (u *Uptime) Mark(now Instant) { u.marked = u.Read(now) }

// SinceMark returns how long the clock has run since it was marked.
func (u *Uptime) SinceMark(now Instant) time.Duration { return u.Read(now) - u.marked }

// WakeFor returns when to look again at a wait of which some is left. While
// the clock is stopped, looking once a period is enough.
func (u *Uptime) WakeFor(now Instant, left, period time.Duration) Instant {
	if u.since == 0 && left > 0 {
		return now.Add(period)
	}
	return now.Add(max(0, left))
}
