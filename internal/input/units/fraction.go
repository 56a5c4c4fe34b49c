// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"errors"
	"fmt"
	"math/big"
)

// ParseFraction reads a share between 0 and 1, written as "10%" or "0.1".
func ParseFraction(s string) (float64, error) {
	f, err := parseFraction(tidy(s))
	if err != nil {
		return 0, invalid("fraction", s, err)
	}
	return f, nil
}

func parseFraction(s string) (float64, error) {
	n, unit, err := cutNumber(s)
	switch {
	case err != nil:
		return 0, err
	case unit == "%":
		n.Quo(n, big.NewRat(100, 1))
	case unit != "":
		return 0, errors.New(`write it as "10%" or "0.1"`)
	}
	f, _ := n.Float64()
	switch {
	case f <= 1:
		return f, nil
	case unit == "" && f <= 100:
		return 0, fmt.Errorf(`it is above 1; write "%s%%" for a percentage`, s)
	}
	return 0, errors.New("it is above 100%")
}
