// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// maxNumberLen bounds the work that one number can cause.
const maxNumberLen = 64

var (
	errNoNumber = errors.New("it does not start with a number")
	errNegative = errors.New("it is negative")
	errTooLarge = errors.New("it is too large")

	leadingNumber = regexp.MustCompile(`^\+?([.,]?\d(?:[\d.,_'’]| \d{3})*(?:[eE][-+]?\d{1,2})?) *`)
	plainNumber   = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	commaGroups   = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	pointGroups   = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	groupMarks    = strings.NewReplacer("_", "", "'", "", "’", "", " ", "")
)

// tidy trims s and turns each run of white space of any kind into one space.
func tidy(s string) string { return strings.Join(strings.Fields(s), " ") }

// cutNumber splits tidy text into its leading number and the rest.
func cutNumber(s string) (*big.Rat, string, error) {
	if strings.HasPrefix(s, "-") || strings.HasPrefix(s, "−") {
		return nil, "", errNegative
	}
	m := leadingNumber.FindStringSubmatch(s)
	if m == nil {
		return nil, "", errNoNumber
	}
	if len(m[1]) > maxNumberLen {
		return nil, "", errors.New("it has too many digits")
	}
	digits, err := plainDigits(groupMarks.Replace(m[1]))
	if err != nil {
		return nil, "", err
	}
	n, ok := new(big.Rat).SetString(digits)
	if !ok || !plainNumber.MatchString(digits) {
		return nil, "", fmt.Errorf("%s is not a number", m[1])
	}
	return n, s[len(m[0]):], nil
}

// plainDigits removes thousands separators and turns a decimal comma into a point.
func plainDigits(s string) (string, error) {
	commas, points := strings.Count(s, ","), strings.Count(s, ".")
	switch {
	case commas == 0 && points <= 1:
		return s, nil
	case commaGroups.MatchString(s):
		whole := strings.ReplaceAll(s, ",", "")
		if commas == 1 && points == 0 {
			return "", fmt.Errorf("the comma in %s is ambiguous; write %s or %s", s, whole, strings.Replace(s, ",", ".", 1))
		}
		return whole, nil
	case pointGroups.MatchString(s):
		s = strings.ReplaceAll(s, ".", "")
	}
	return strings.Replace(s, ",", ".", 1), nil
}

// scale returns n times unit, to the nearest integer.
func scale(n *big.Rat, unit int64) (int64, error) {
	r := new(big.Rat).Mul(n, big.NewRat(unit, 1))
	r.Add(r, big.NewRat(1, 2))
	whole := new(big.Int).Quo(r.Num(), r.Denom())
	switch {
	case !whole.IsInt64():
		return 0, errTooLarge
	case whole.Sign() == 0 && n.Sign() != 0:
		return 0, errors.New("it is too small")
	}
	return whole.Int64(), nil
}

// cutPrefix splits a unit into the value of its SI or binary prefix and the
// rest. Nobody means millibits or millibytes, so "m" is mega.
func cutPrefix(unit string) (int64, string) {
	for i, name := range []string{"kilo", "mega", "giga", "tera"} {
		decimal, binary := int64(math.Pow10(3*(i+1))), int64(1)<<(10*(i+1))
		switch {
		case hasPrefixFold(unit, name):
			return decimal, unit[len(name):]
		case hasPrefixFold(unit, name[:1]+"i"):
			return binary, unit[2:]
		case hasPrefixFold(unit, name[:1]):
			return decimal, unit[1:]
		}
	}
	return 1, unit
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

// formatSI prints n with a decimal prefix and up to four significant digits.
func formatSI(n int64, unit string) string {
	prefixes := []string{"", "k", "M", "G", "T"}
	v := float64(n)
	for len(prefixes) > 1 && math.Abs(v) >= 999.95 {
		v, prefixes = v/1000, prefixes[1:]
	}
	if math.Abs(v) >= 999.95 {
		return fmt.Sprintf("%.0f %s%s", v, prefixes[0], unit)
	}
	return strconv.FormatFloat(v, 'g', 4, 64) + " " + prefixes[0] + unit
}

func invalid(kind, s string, cause error) error {
	return fmt.Errorf("%.80q is not a %s: %w", s, kind, cause)
}
