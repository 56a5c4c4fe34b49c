// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// A start of this many seconds is a Unix time (from 2001), not 31 years' wait.
const firstUnixTime = 1e9 * time.Second

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// isBare reports whether s is a number with no unit.
func isBare(s string) bool {
	mantissa, exponent, _ := strings.Cut(strings.ToLower(s), "e")
	return strings.ContainsAny(mantissa, "0123456789") &&
		strings.Trim(mantissa, "0123456789.,_'’ \u00a0\u202f") == "" && strings.Trim(exponent, "0123456789+-") == ""
}

// withUnit gives a bare number its format's unit.
func withUnit(s, unit string) string {
	if unit != "" && isBare(s) {
		return s + " " + unit
	}
	return s
}

// parseRate reads a rate. A bare number is in unit, if there is one.
func parseRate(s, unit string) (int64, error) {
	// Whole numbers are nearly all of a large plan, so they take a short cut.
	if n, err := strconv.ParseUint(s, 10, 60); err == nil {
		switch unit {
		case "bit/s":
			return int64(n), nil
		case "B/s":
			return 8 * int64(n), nil
		}
	}
	return units.ParseRate(withUnit(s, unit))
}

// parseDuration reads a duration. A bare number is in unit, if there is one.
func parseDuration(s, unit string) (time.Duration, error) {
	if n, err := strconv.ParseUint(s, 10, 64); err == nil && unit == "s" && n <= math.MaxInt64/uint64(time.Second) {
		return time.Duration(n) * time.Second, nil
	}
	return units.ParseDuration(withUnit(s, unit))
}

// after returns the time that lies the duration s after base.
func after(base time.Time, s, unit string) (time.Time, error) {
	d, err := parseDuration(s, unit)
	if err != nil {
		return time.Time{}, err
	}
	return inRange(base.Add(d))
}

func parseDate(s string) (time.Time, error) {
	t, err := units.ParseTime(s)
	if err != nil {
		return time.Time{}, err
	}
	return inRange(t)
}

func inRange(t time.Time) (time.Time, error) {
	if t.Year() < 1970 || !t.Before(forever) {
		return time.Time{}, fmt.Errorf("the year %d is not between 1970 and 9999", t.Year())
	}
	return t, nil
}

func isOpenEnd(s string) bool { return s == "-1" || strings.EqualFold(s, "never") }

// clock reads the times of one contact in a table or in JSON.
type clock struct{ epoch, origin time.Time } // origin is what a bare number counts from

// clockFor chooses between relative and Unix times by a contact's start.
func (d *draft) clockFor(start, unit string) clock {
	if offset, err := parseDuration(start, unit); err != nil || offset < firstUnixTime || !isBare(start) {
		return clock{d.epoch, d.epoch}
	}
	d.warnOnce("Unix time", "a start of %s is read as a Unix time, and so is every start of 1000000000 seconds or more", start)
	return clock{d.epoch, time.Unix(0, 0).UTC()}
}

func (c clock) start(s, unit string) (time.Time, error) {
	if offset, relative := strings.CutPrefix(s, "+"); relative {
		return after(c.epoch, offset, unit)
	}
	if isBare(s) {
		return after(c.origin, s, unit)
	}
	t, err := parseDate(s)
	if err == nil {
		return t, nil
	}
	// "10 min" is an offset, but "10:00:00" may be a time of day.
	if t, offsetErr := after(c.epoch, s, unit); offsetErr == nil && !strings.Contains(s, ":") {
		return t, nil
	} else if offsetErr == nil {
		return time.Time{}, fmt.Errorf("%q has no date; add one, or write +%[1]s for a time after the epoch", s)
	}
	return time.Time{}, err
}

func (c clock) end(s, unit string) (time.Time, error) {
	if isOpenEnd(s) {
		return forever, nil
	}
	return c.start(s, unit)
}
