// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import "time"

// Time is a DTN time: milliseconds since 2000 began. Zero means unknown (RFC 9171 4.2.6).
type Time uint64

// Millis is a lifetime or an age, in milliseconds.
type Millis uint64

const (
	epochUnixMilli = 946_684_800_000

	// horizon is the time from 2000 to 2200. Times and durations stop there, which
	// leaves room to add to them and still count nanoseconds in 63 bits.
	horizon = 73_049 * 24 * 60 * 60 * 1000
)

// TimeOf returns t as a DTN time, which is zero if t is before 2000.
func TimeOf(t time.Time) Time { return Time(max(t.UnixMilli(), epochUnixMilli) - epochUnixMilli) }

// Time returns t as a time no later than the start of 2200.
func (t Time) Time() time.Time { return time.UnixMilli(epochUnixMilli + int64(min(t, horizon))).UTC() }

// MillisOf returns the whole milliseconds in d, or zero if it is negative.
func MillisOf(d time.Duration) Millis { return Millis(max(d.Milliseconds(), 0)) }

// Duration returns m as a duration of at most 200 years.
func (m Millis) Duration() time.Duration { return time.Duration(min(m, horizon)) * time.Millisecond }

// Expiry returns when the bundle's age reaches its lifetime (RFC 9171 5.5), or the
// start of 2200 if that is sooner. Without a creation time, the age block gives
// the age at the time received; one that cannot be read counts as zero.
func (b *Bundle) Expiry(received time.Time) time.Time {
	var expiry time.Time
	switch {
	case b.Created != 0:
		expiry = b.Created.Time().Add(b.Lifetime.Duration())
	case !b.readable(AgeBlock):
		expiry = received.Add(b.Lifetime.Duration())
	case b.age <= b.Lifetime:
		expiry = received.Add((b.Lifetime - b.age).Duration())
	default:
		expiry = received.Add(-(b.age - b.Lifetime).Duration())
	}
	if last := Time(horizon).Time(); expiry.After(last) {
		return last
	}
	return expiry
}
