// SPDX-License-Identifier: GPL-3.0-or-later

package throttle

import "time"

// Every is the least time between two lines.
const Every = 10 * time.Second

// Throttle allows one line each [Every]. The zero value allows the first at once.
type Throttle struct{ last time.Time }

// Allow reports whether a line may be written now.
func (t *Throttle) Allow(now time.Time) bool {
	if !t.last.IsZero() && now.Sub(t.last).Abs() < Every {
		return false
	}
	t.last = now
	return true
}
