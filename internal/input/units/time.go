// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A date, then perhaps a time of day with AM or PM, then perhaps a zone.
var timestamp = regexp.MustCompile(`^(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)|(\d{4})[-/:.]?(\d{3})|(\d\d?)[- ]([A-Z]{3,9})[- ](\d{4}))` +
	`(?:[-T_ /:](?:(\d\d?):(\d\d?)(?::(\d\d?))?|(\d\d)(\d\d)(\d\d))(?:[.,](\d+))?(?: ?([AP]M))?)?` +
	` ?(?:Z|UTC|GMT)?(?:([-+])([01]\d|2[0-3])(?::?([0-5]\d))?)?$`)

// Groups of timestamp. Where a part has two spellings, the second starts three groups on.
const (
	groupYear, groupMonth, groupDay               = 1, 2, 3
	groupOrdinalYear, groupOrdinalDay             = 7, 8
	groupNamedDay, groupMonthName, groupNamedYear = 9, 10, 11
	groupHour, groupMinute, groupSecond           = 12, 13, 14
	groupFraction, groupMeridiem                  = 18, 19
	groupSign, groupZoneHour, groupZoneMinute     = 20, 21, 22
)

var yearLast = regexp.MustCompile(`^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b`)

// ParseTime reads a point in time: ISO 8601 ("2030-01-01T00:00:00Z"), ION's
// "2030/01/01-00:00:00", day of year ("2030-001T00:00:00") or
// "1 Jan 2030 00:00:00". A time with no zone is in UTC, and so is the result.
func ParseTime(s string) (time.Time, error) {
	t, err := parseTime(strings.ToUpper(tidy(s)))
	if err != nil {
		return time.Time{}, invalid("time", s, err)
	}
	return t, nil
}

func parseTime(s string) (time.Time, error) {
	m := timeParts(timestamp.FindStringSubmatch(s))
	switch {
	case m == nil && yearLast.MatchString(s):
		return time.Time{}, errors.New("the order of day and month is ambiguous; put the year first, as in 2031-04-03")
	case m == nil, m[groupSign] != "" && m[groupHour]+m[groupHour+3] == "": // not a zone, but half a time
		return time.Time{}, errors.New("write it as 2030-01-31T12:00:00Z, 2030/01/31-12:00:00 or 2030-031T12:00:00")
	}
	date, err := m.date()
	if err != nil {
		return time.Time{}, err
	}
	clock, err := m.clock()
	return date.Add(clock - m.zone()), err
}

// timeParts is a match of timestamp.
type timeParts []string

// number returns a group of digits, or zero if it is absent.
func (m timeParts) number(group int) int {
	n, _ := strconv.Atoi(m[group])
	return n
}

func (m timeParts) either(group int) int { return m.number(group) + m.number(group+3) }

func (m timeParts) date() (time.Time, error) {
	if m[groupOrdinalYear] != "" {
		year, n := m.number(groupOrdinalYear), m.number(groupOrdinalDay)
		t := time.Date(year, time.January, n, 0, 0, 0, 0, time.UTC)
		if t.Year() != year {
			return time.Time{}, fmt.Errorf("the year %d has no day %d", year, n)
		}
		return t, nil
	}
	year, month, n := m.either(groupYear), time.Month(m.either(groupMonth)), m.either(groupDay)
	if m[groupMonthName] != "" {
		year, month, n = m.number(groupNamedYear), monthNamed(m[groupMonthName]), m.number(groupNamedDay)
	}
	t := time.Date(year, month, n, 0, 0, 0, 0, time.UTC)
	if t.Month() != month || t.Day() != n {
		return time.Time{}, errors.New("there is no such date")
	}
	return t, nil
}

func monthNamed(name string) time.Month {
	for month := time.January; month <= time.December; month++ {
		if hasPrefixFold(month.String(), name) {
			return month
		}
	}
	return 0
}

func (m timeParts) clock() (time.Duration, error) {
	hour, minute, second := m.either(groupHour), m.either(groupMinute), m.either(groupSecond)
	if m[groupMeridiem] != "" && hour <= 12 {
		hour %= 12
		if m[groupMeridiem] == "PM" {
			hour += 12
		}
	}
	if m[groupFraction] != "" && m[groupSecond]+m[groupSecond+3] == "" {
		return 0, errors.New("only seconds can have a fraction")
	}
	nanos, _ := strconv.Atoi((m[groupFraction] + "000000000")[:9])
	d := time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(nanos)
	// 24:00:00 ends a day, and so does a leap second.
	if d > day || minute > 59 || (second > 59 && d != day) {
		return 0, errors.New("there is no such time of day")
	}
	return d, nil
}

func (m timeParts) zone() time.Duration {
	offset := time.Duration(m.number(groupZoneHour)*60+m.number(groupZoneMinute)) * time.Minute
	if m[groupSign] == "-" {
		return -offset
	}
	return offset
}
