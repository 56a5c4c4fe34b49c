// SPDX-License-Identifier: GPL-3.0-or-later

package timing

import "time"

// Instant is a time in Unix nanoseconds. Zero means none.
type Instant int64

// latest is far beyond any session, and far below overflow.
var latest = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)

// At converts a time, and clamps it to the range of instants.
func At(t time.Time) Instant {
	switch {
	case t.IsZero():
		return 0
	case t.After(latest):
		t = latest
	case t.Unix() < 0:
		return 1
	}
	return max(1, Instant(t.UnixNano()))
}

// Time undoes [At].
func (t Instant) Time() time.Time {
	if t == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(t))
}

// Add returns the instant that is d later.
func (t Instant) Add(d time.Duration) Instant { return t + Instant(d) }

// Since returns the time that has passed since an earlier instant.
func (t Instant) Since(earlier Instant) time.Duration { return time.Duration(t - earlier) }

// Earlier returns the earlier of two instants, where zero means never.
func Earlier(a, b Instant) Instant {
	if a == 0 || b != 0 && b < a {
		return b
	}
	return a
}
