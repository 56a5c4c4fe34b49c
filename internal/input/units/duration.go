// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode"
)

const day = 24 * time.Hour

var (
	clockDuration = regexp.MustCompile(`^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$`)
	isoDuration   = regexp.MustCompile(`^p([\d.]+[wd])?(?:t((?:[\d.]+[hms])+))?$`)
)

// ParseDuration reads a duration such as "100ms", "10 min", "1h 30m", "2 days",
// "00:10:00" or "PT10M". Only zero needs no unit.
func ParseDuration(s string) (time.Duration, error) {
	d, err := parseDuration(strings.ToLower(tidy(s)))
	if err != nil {
		return 0, invalid("duration", s, err)
	}
	return d, nil
}

func parseDuration(s string) (time.Duration, error) {
	if m := clockDuration.FindStringSubmatch(s); m != nil {
		return sumTerms(m[1] + "h" + m[2] + "m" + m[3] + "s")
	}
	if m := isoDuration.FindStringSubmatch(s); m != nil {
		return sumTerms(m[1] + m[2])
	}
	if strings.Contains(s, ":") {
		return 0, errors.New(`with colons it needs hours, minutes and seconds, as in "00:10:00"`)
	}
	return sumTerms(s)
}

func sumTerms(s string) (time.Duration, error) {
	var sum time.Duration
	for {
		term, rest, err := cutTerm(s)
		switch {
		case err != nil:
			return 0, err
		case term > math.MaxInt64-sum:
			return 0, errTooLarge
		}
		sum += term
		if s = strings.TrimLeft(rest, ", "); s == "" {
			return sum, nil
		}
	}
}

// cutTerm splits off a leading number with its unit.
func cutTerm(s string) (time.Duration, string, error) {
	n, afterNumber, err := cutNumber(s)
	if err != nil {
		return 0, "", err
	}
	rest := strings.TrimLeftFunc(afterNumber, unicode.IsLetter)
	name := strings.TrimSuffix(afterNumber, rest)
	unit := timeUnit(name)
	switch {
	case afterNumber == "" && n.Sign() == 0:
		return 0, "", nil
	case name == "":
		number := strings.TrimSpace(strings.TrimSuffix(s, afterNumber))
		return 0, "", fmt.Errorf(`%s has no unit; write "%[1]ss" for seconds or "%[1]sms" for milliseconds`, number)
	case unit == 0:
		return 0, "", fmt.Errorf("unknown unit %.20q; use ms, s, min, h or d", name)
	}
	ns, err := scale(n, int64(unit))
	return time.Duration(ns), rest, err
}

func timeUnit(name string) time.Duration {
	switch name {
	case "ns", "nsec", "nanosecond", "nanoseconds":
		return time.Nanosecond
	case "us", "µs", "μs", "usec", "microsecond", "microseconds":
		return time.Microsecond
	case "ms", "msec", "msecs", "millisecond", "milliseconds":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	case "w", "week", "weeks":
		return 7 * day
	}
	return 0
}

// FormatDuration prints a duration for people, rounded: "4m10s", "2d3h", "1.28s".
func FormatDuration(d time.Duration) string {
	switch {
	case d < 0:
		return "-" + FormatDuration(d.Abs())
	case d < time.Millisecond:
		return d.String()
	case d < time.Second:
		return d.Round(10 * time.Microsecond).String()
	case d.Round(time.Millisecond) < time.Minute:
		return d.Round(time.Millisecond).String()
	}
	d = d.Round(time.Second)
	var b strings.Builder
	for _, name := range []string{"d", "h", "m", "s"} {
		if unit := timeUnit(name); d >= unit {
			fmt.Fprintf(&b, "%d%s", int64(d/unit), name)
			d %= unit
		}
	}
	return b.String()
}
