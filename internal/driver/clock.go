// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import "time"

const (
	// leastStep is the least change of the clock that is passed on. Smaller ones add up until they reach it.
	leastStep = 50 * time.Millisecond
	// lookAtClock bounds how long a step goes unnoticed by an idle machine.
	lookAtClock = 5 * time.Second
)

// clock finds the steps of the wall clock, by comparing it with the monotonic one.
type clock struct {
	base time.Time
	told time.Duration
}

// stepped returns how far the wall clock has been set since the last call, given both clocks' time since the base.
func (c *clock) stepped(wall, elapsed time.Duration) (by time.Duration) {
	if by = wall - elapsed - c.told; by.Abs() < leastStep {
		return 0
	}
	c.told += by
	return by
}

// now reads the clock, and first tells the machine if it has been set.
func (d *Driver) now() time.Time {
	c, now := &d.clock, time.Now()
	if by := c.stepped(time.Duration(now.UnixNano()-c.base.UnixNano()), now.Sub(c.base)); by != 0 {
		d.log.WithField("by", by.Round(time.Millisecond).String()).Warn("The clock was set; contacts follow it, and timers do not")
		d.machine.ClockStepped(now, by)
		d.alarm = time.Time{}
	}
	return now
}
