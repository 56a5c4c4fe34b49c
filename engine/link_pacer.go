// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"time"
)

const (
	// catchUp is how much link time a late driver may make up for. Idle time is never made up.
	catchUp = 20 * time.Millisecond
	// minPause lets a fast link send several segments at each wake-up.
	minPause = 500 * time.Microsecond

	bitNanoseconds = 8 * int64(time.Second) // a byte takes this many nanoseconds at 1 bit/s
)

// duration returns how long some bytes take to send, rounded up.
func duration(bytes int, rate int64) time.Duration {
	if rate == Unlimited {
		return 0
	}
	return time.Duration((int64(bytes)*bitNanoseconds-1)/rate + 1)
}

// capacity returns how many bytes, up to a limit, can be sent in some time.
func capacity(d time.Duration, rate int64, limit int) int {
	if d <= 0 {
		return 0
	}
	if d >= duration(limit, rate) {
		return limit
	}
	return int(int64(d) * rate / bitNanoseconds)
}

// pacer holds a peer's transmissions to the rate. Its timer wakes the peer when the link is free.
type pacer struct {
	timer
	free    instant // when the last segment will have left
	residue int64   // the fraction of a nanosecond beyond free, times the rate
	clear   instant // when a link of exactly this rate is done, which a burst to catch up puts after free
	busy    bool    // work has waited ever since then
}

// admit returns how many bytes, up to a limit, may leave in a segment that takes some time to make, or else pauses until the link is free.
func (p *pacer) admit(c *Core, d *direction, limit int, takes time.Duration) (room int, ok bool) {
	if p.free > c.now {
		p.busy = true
		c.timers.Start(&p.timer, max(p.free, c.now.Add(minPause)))
		return 0, false
	}
	if p.busy {
		p.free = max(p.free, c.now.Add(-catchUp))
	} else {
		p.free, p.residue = c.now, 0
	}
	if d.until != 0 {
		limit = capacity(d.until.Since(max(c.now.Add(takes), p.clear)), d.rate, limit)
	}
	return limit, true
}

// charge accounts for a segment, and returns when its last bit leaves.
func (p *pacer) charge(now instant, bytes int, rate int64) instant {
	if rate != Unlimited {
		total := int64(bytes)*bitNanoseconds + p.residue
		takes := instant(total / rate)
		p.free, p.clear, p.residue, p.busy = p.free+takes, max(p.clear, now)+takes, total%rate, true
	}
	return max(now, p.free)
}

// restart forgets the credit and the pause that belonged to an earlier state of the link.
func (p *pacer) restart(c *Core) {
	p.busy, p.residue = false, 0
	c.timers.Stop(&p.timer)
}

func (p *pacer) rewind(by instant) {
	p.free, p.clear = p.free-by, p.clear-by
	if p.Running() {
		peer := p.Owner.(*peer)
		p.restart(peer.core)
		peer.wake()
	}
}
