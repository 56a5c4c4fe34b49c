// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"errors"
	"fmt"
	"strings"
)

// ParseSize reads a size such as "10MB", "64 KiB" or "1400", and returns bytes.
// The prefixes k, M, G and T are powers of 1000; Ki, Mi, Gi and Ti of 1024.
func ParseSize(s string) (int64, error) {
	size, err := parseSize(tidy(s))
	if err != nil {
		return 0, invalid("size", s, err)
	}
	return size, nil
}

func parseSize(s string) (int64, error) {
	n, unit, err := cutNumber(s)
	if err != nil {
		return 0, err
	}
	factor, rest := cutPrefix(unit)
	if rest == "b" && unit != strings.ToLower(unit) {
		return 0, fmt.Errorf("%s could be bits or bytes; write %sB for bytes", unit, strings.TrimSuffix(unit, rest))
	}
	switch strings.ToLower(rest) {
	case "", "b", "byte", "bytes", "octet", "octets":
	default:
		return 0, fmt.Errorf("unknown unit %.20q; use B, kB, MB, GB, KiB, MiB or GiB", unit)
	}
	if factor == 1 && !n.IsInt() {
		return 0, errors.New("it is not a whole number of bytes")
	}
	return scale(n, factor)
}

// FormatSize prints bytes for people: "1.4 kB".
func FormatSize(bytes int64) string { return formatSI(bytes, "B") }
