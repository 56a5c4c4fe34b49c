// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// scenarioChoice is the flags with which sim and lab choose what to run of a scenario.
type scenarioChoice struct {
	contacts string
	duration units.Duration
	scale    float64
}

func (c *scenarioChoice) register(flags *pflag.FlagSet, durationUsage string) {
	flags.StringVar(&c.contacts, "contacts", "actual", "the `contacts` that a scenario's links follow: actual, or planned")
	flags.Var(&c.duration, "duration", durationUsage)
	flags.Float64Var(&c.scale, "scale", 1, "multiply a scenario's rates, and divide its flows' intervals, by this `factor`")
}

func (c *scenarioChoice) check(cmd *cobra.Command) error {
	switch {
	case c.contacts != "actual" && c.contacts != "planned":
		return usageErrorf(`--contacts %q is not "actual" or "planned"`, c.contacts)
	case !(c.scale > 0) || cmd.Flags().Changed("duration") && c.duration <= 0:
		return usageErrorf("--scale and --duration must be above zero")
	}
	return nil
}

// load reads a scenario, and prints its warnings.
func (c *scenarioChoice) load(cmd *cobra.Command, dir string, epoch time.Time) (*scenario.Scenario, error) {
	s, err := scenario.Load(dir, scenario.Options{Epoch: epoch, Scale: c.scale, AsPlanned: c.contacts == "planned"})
	if err == nil {
		printWarnings(cmd.ErrOrStderr(), s.Warnings)
	}
	return s, err
}

func checkSpaceLinks(loss units.Fraction, coding string) error {
	switch {
	case coding != "off" && coding != "auto":
		return usageErrorf(`--coding %q is not "off" or "auto"`, coding)
	case loss >= 1:
		return usageErrorf("--loss must be below 100%%")
	}
	return nil
}
