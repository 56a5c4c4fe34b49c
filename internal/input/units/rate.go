// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
)

// Unlimited is the rate of a link that is not paced.
const Unlimited = math.MaxInt64

var rateUnit = regexp.MustCompile(`(?i)^(b|bits?|bytes?|octets?)(ps|(?:/|per)(?:s|sec|second))?$`)

// ParseRate reads a rate such as "100Mbit/s", "2 Mbps", "1.5 MB/s" or
// "unlimited", and returns bits per second. "b" is a bit and "B" a byte.
func ParseRate(s string) (int64, error) {
	rate, err := parseRate(tidy(s))
	if err != nil {
		return 0, invalid("rate", s, err)
	}
	return rate, nil
}

func parseRate(s string) (int64, error) {
	if strings.EqualFold(s, "unlimited") {
		return Unlimited, nil
	}
	n, unit, err := cutNumber(s)
	if errors.Is(err, errNoNumber) {
		return 0, errors.New(`write a number and a unit, as in "2 Mbit/s", or "unlimited"`)
	} else if err != nil {
		return 0, err
	}
	if unit == "" {
		return 0, fmt.Errorf(`it has no unit, so it could be bits or bytes; write "%s bit/s" or "%[1]s B/s"`, s)
	}
	bits, err := bitsPerSecond(strings.ReplaceAll(unit, " ", ""))
	if err != nil {
		return 0, err
	}
	return scale(n, bits)
}

func bitsPerSecond(unit string) (int64, error) {
	factor, rest := cutPrefix(unit)
	m := rateUnit.FindStringSubmatch(rest)
	if m == nil {
		return 0, fmt.Errorf("unknown unit %.20q; use bit/s, kbit/s, Mbit/s, Gbit/s, B/s, kB/s or MB/s", unit)
	}
	what, perSecond := m[1], m[2]
	switch {
	case hasPrefixFold(what, "bit"): // "100mbit", as tc has it, is a rate too
		return factor, nil
	case perSecond == "":
		return 0, fmt.Errorf("%s is a unit of size; write %[1]s/s", unit)
	case what == "b":
		return factor, nil
	case what == "B" && perSecond == strings.ToUpper(perSecond):
		return 0, fmt.Errorf("%s in capitals could be bits or bytes; write %sbit/s or %[2]sB/s", unit, strings.TrimSuffix(unit, rest))
	}
	return 8 * factor, nil
}

// FormatRate prints bits per second for people: "1.5 Mbit/s".
func FormatRate(bitsPerSecond int64) string {
	if bitsPerSecond == Unlimited {
		return "unlimited"
	}
	return formatSI(bitsPerSecond, "bit/s")
}
