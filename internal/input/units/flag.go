// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"strconv"
	"time"
)

// Values for command-line flags (pflag.Value).
type (
	// Rate is in bits per second.
	Rate int64
	// Size is in bytes.
	Size int64
	// Duration is a time.Duration that takes more spellings.
	Duration time.Duration
	// Fraction is a share between 0 and 1.
	Fraction float64
)

// Set reads s with ParseRate.
func (r *Rate) Set(s string) error { return set((*int64)(r), ParseRate, s) }

// Set reads text with ParseSize.
func (s *Size) Set(text string) error { return set((*int64)(s), ParseSize, text) }

// Set reads s with ParseDuration.
func (d *Duration) Set(s string) error { return set((*time.Duration)(d), ParseDuration, s) }

// Set reads s with ParseFraction.
func (f *Fraction) Set(s string) error { return set((*float64)(f), ParseFraction, s) }

func set[T any](target *T, parse func(string) (T, error), s string) error {
	v, err := parse(s)
	if err == nil {
		*target = v
	}
	return err
}

func (r Rate) String() string     { return FormatRate(int64(r)) }
func (s Size) String() string     { return FormatSize(int64(s)) }
func (d Duration) String() string { return FormatDuration(time.Duration(d)) }
func (f Fraction) String() string { return strconv.FormatFloat(100*float64(f), 'g', 10, 64) + "%" }

// Type names the value in help text.
func (Rate) Type() string { return "rate" }

// Type names the value in help text.
func (Size) Type() string { return "size" }

// Type names the value in help text.
func (Duration) Type() string { return "duration" }

// Type names the value in help text.
func (Fraction) Type() string { return "fraction" }
