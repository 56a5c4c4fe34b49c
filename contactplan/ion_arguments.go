// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// arguments reads those of one ionadmin command in order, and keeps the first error.
type arguments struct {
	fieldReader
	rest      []string
	reference time.Time
	plain     bool // numbers are decimal and a time needs no "+", unlike in ION
}

func (r *ionReader) arguments(args []string, usage string, least, most int) *arguments {
	a := &arguments{fieldReader: fieldReader{draft: r.draft}, rest: args, reference: r.reference, plain: r.dialect == PyCGR || r.dialect == DtnSim}
	if len(args) < least || len(args) > most {
		a.rest, a.err = nil, fmt.Errorf("found %d values, but the form is %q", len(args), usage)
	}
	return a
}

// skip passes over the next argument if it is word.
func (a *arguments) skip(word string) bool {
	found := len(a.rest) > 0 && strings.EqualFold(a.rest[0], word)
	if found {
		a.rest = a.rest[1:]
	}
	return found
}

// next reads the next argument. As in ION, a leading zero makes a number octal.
func next[T any](a *arguments, name, unit string, parse func(text, unit string) (T, error)) T {
	f := field{name: name, unit: unit, line: a.draft.line}
	if len(a.rest) > 0 {
		f.text, a.rest = a.rest[0], a.rest[1:]
	}
	return readField(&a.fieldReader, f, func(text, unit string) (value T, err error) {
		if text, err = a.decimal(text); err != nil {
			return value, err
		}
		return parse(text, unit)
	})
}

// decimal respells an octal or hexadecimal number, and leaves all else as it is.
func (a *arguments) decimal(s string) (string, error) {
	digits := strings.TrimPrefix(s, "+")
	if a.plain || len(digits) < 2 || digits[0] != '0' {
		return s, nil
	}
	asDecimal, decimalErr := strconv.ParseUint(digits, 10, 64)
	n, err := strconv.ParseUint(digits, 0, 64)
	switch {
	case err != nil && decimalErr == nil:
		return "", fmt.Errorf("the leading zero makes %s octal, but it has an 8 or a 9; remove the zero", s)
	case err != nil:
		return s, nil
	case decimalErr == nil && n != asDecimal:
		a.draft.suggestSimulator()
		a.draft.warn(a.draft.line, "%s is octal for %d, as in ION; remove the leading zero if it means %d", s, n, asDecimal)
	}
	return strings.TrimSuffix(s, digits) + strconv.FormatUint(n, 10), nil
}

func (a *arguments) time(name string) time.Time {
	return next(a, name, "s", func(s, unit string) (time.Time, error) {
		if offset, relative := strings.CutPrefix(s, "+"); relative || a.plain && isBare(s) {
			return after(a.reference, offset, unit)
		}
		if isBare(s) {
			return time.Time{}, fmt.Errorf("%.40q is not a time; write +%.40[1]s for seconds after the epoch", s)
		}
		return parseDate(s)
	})
}

func (a *arguments) end() time.Time {
	if a.skip("-1") || a.skip("never") {
		return forever
	}
	return a.time("end")
}

func (a *arguments) direction() direction {
	return direction{next(a, "from", "", a.draft.nodes.node), next(a, "to", "", a.draft.nodes.node)}
}

func (a *arguments) rate() int64 { return next(a, "rate", "B/s", parseRate) }

func (a *arguments) lightTime() time.Duration { return next(a, "light time", "s", parseDuration) }

func (a *arguments) percentage(name string) float64 {
	return next(a, name, "%", func(s, unit string) (float64, error) { return units.ParseFraction(withUnit(s, unit)) })
}

// confidence checks the optional last argument. It matters only to routing.
func (a *arguments) confidence() {
	if len(a.rest) > 0 {
		next(a, "confidence", "", func(s, _ string) (float64, error) { return units.ParseFraction(s) })
	}
}
