// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"strings"
)

// Dialect says whose reading of a plan holds, where programs that share the
// "a contact" line disagree on what it means. It also gives the unit of a rate
// or a delay that has none in a table. The zero value takes CORE and PONS plans
// for PONS's, those with opportunistic contacts for DtnSim's, and all others for ION's.
type Dialect string

// The dialects, with what follows the rate on a contact's line.
const (
	ION    Dialect = "ion"    // a confidence; a leading zero makes a number octal
	PyCGR  Dialect = "pycgr"  // a light time in seconds; every number is decimal
	DtnSim Dialect = "dtnsim" // a chance of failure in percent; every number is decimal
	PONS   Dialect = "pons"   // loss, a delay in milliseconds, and jitter
	CORE   Dialect = "core"   // loss, a delay in microseconds, and jitter; a contact holds both ways
)

// bareUnits are the units of numbers that have none.
type bareUnits struct{ rate, delay string }

var dialects = map[Dialect]bareUnits{
	"":     {},
	ION:    {"B/s", "s"},
	PyCGR:  {"B/s", "s"},
	DtnSim: {"B/s", "s"},
	PONS:   {"bit/s", "ms"},
	CORE:   {"bit/s", "us"},
}

// ParseDialect reads the name of a dialect in any case. "auto" is the zero value.
func ParseDialect(s string) (Dialect, error) {
	d := Dialect(strings.ToLower(strings.TrimSpace(s)))
	if d == "auto" {
		return "", nil
	}
	if _, known := dialects[d]; !known {
		return "", fmt.Errorf("%.40q is not a dialect; use auto, ion, pycgr, dtnsim, pons or core", s)
	}
	return d, nil
}

// hints offer the simulators' readings of a plan that was taken for ION's.
var hints = map[Dialect]string{
	PyCGR:  "if it is pyCGR's, with decimal numbers and a light time after the rate, use " + PyCGR.choice(),
	DtnSim: "if it is DtnSim's, with decimal numbers and a chance of failure after the rate, use " + DtnSim.choice(),
}

// choice tells how a user asks for the dialect.
func (d Dialect) choice() string {
	return fmt.Sprintf("--dialect %s or ltp.plan_dialect = %[1]q", string(d))
}
