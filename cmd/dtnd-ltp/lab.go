// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netlab"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// labProfiles are the programs that can take a node's place. The first is the default.
var labProfiles = []string{"ccsds", "ion", "hdtn", "dtnme"}

func newLabCommand() *cobra.Command {
	var flags labFlags
	cmd := &cobra.Command{
		Use:   "lab DIR",
		Short: "Run a scenario in real time, as daemons and relays on loopback",
		Long: `Run the network of a scenario in real time, until interrupted. DIR is in the format of the
CCSDS reference scenarios, as for sim --scenario. Each node is a daemon that believes the planned
contacts, and a relay between each two neighbours follows the actual ones. It needs no root.

The nodes' configurations, logs and stores stay in --out, where run.sh starts them again.
With --traffic it sends the scenario's flows, ends once all have arrived, and prints the results.`,
		Example: `  dtnd-ltp lab examples/rover
  dtnd-ltp lab examples/rover --traffic --loss 5% --coding auto
  dtnd-ltp lab examples/rover --without orbiter=ion --start-in 30s --traffic`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error { return flags.run(cmd, args[0]) },
	}
	flags.register(cmd)
	return cmd
}

type labFlags struct {
	scenarioChoice
	out, coding     string
	port            uint16
	without         []string
	startIn         units.Duration
	loss            units.Fraction
	seed            uint64
	traffic, asJSON bool
}

func (f *labFlags) register(cmd *cobra.Command) {
	f.startIn = units.Duration(2 * time.Second)
	flags := cmd.Flags()
	f.scenarioChoice.register(flags, "how long to run (default until interrupted, or with --traffic as long as sim would)")
	flags.StringVar(&f.out, "out", "lab", "the `folder` for the nodes' files: a new one, or that of an earlier lab, which is replaced")
	flags.Uint16Var(&f.port, "port", 0, fmt.Sprintf("the first `port` (default the first free stretch from %d on)", netlab.DefaultPort))
	flags.StringArrayVar(&f.without, "without", nil, "leave this `node` to a program of your own; add =ion, =hdtn or =dtnme for its profile")
	flags.Var(&f.startIn, "start-in", "the time until the scenario's time 0, in which the nodes start")
	flags.BoolVar(&f.traffic, "traffic", false, "send the scenario's flows, and count what arrives")
	flags.Var(&f.loss, "loss", "the share of datagrams that the space links lose")
	flags.StringVar(&f.coding, "coding", "off", "off, or auto to send parity on the space links")
	flags.Uint64Var(&f.seed, "seed", 1, "the seed of the losses")
	jsonFlag(cmd, &f.asJSON)
}

func (f *labFlags) run(cmd *cobra.Command, dir string) (err error) {
	if err := cmp.Or(f.check(cmd), checkSpaceLinks(f.loss, f.coding)); err != nil {
		return err
	}
	if f.asJSON && !f.traffic {
		return usageErrorf("--json prints the results of --traffic, and so needs it")
	}
	// ION's plans, and run.sh, know only whole seconds.
	s, err := f.load(cmd, dir, time.Now().UTC().Add(time.Duration(f.startIn)+time.Second-1).Truncate(time.Second))
	if err != nil {
		return err
	}
	options, err := f.options(cmd, s)
	if err != nil {
		return err
	}
	lab, err := netlab.Start(cmd.Context(), s, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lab.Close()) }()
	if f.asJSON {
		lab.Describe(cmd.ErrOrStderr())
	} else {
		lab.Describe(cmd.OutOrStdout())
	}
	if late := time.Since(s.Epoch); late > time.Second {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the nodes were ready %s after the plan's start; raise --start-in\n", units.FormatDuration(late))
	}
	if f.traffic {
		return f.sendTraffic(cmd, s, lab)
	}
	f.wait(cmd, s)
	return nil
}

func (f *labFlags) options(cmd *cobra.Command, s *scenario.Scenario) (o netlab.Options, err error) {
	log := logrus.New()
	log.SetOutput(cmd.ErrOrStderr())
	o = netlab.Options{
		Dir: f.out, Port: int(f.port), Without: map[uint64]string{}, Loss: float64(f.loss), Coding: f.coding == "auto", Seed: f.seed, Log: log,
	}
	if f.out == "" {
		return o, usageErrorf("--out takes a folder")
	}
	for _, text := range f.without {
		node, err := s.Find(text) // a label may have an equals sign
		profile := labProfiles[0]
		if i := strings.LastIndexByte(text, '='); err != nil && i >= 0 {
			profile = strings.ToLower(text[i+1:])
			node, err = s.Find(text[:i])
		}
		if err != nil {
			return o, usageErrorf("--without: %w", err)
		} else if !slices.Contains(labProfiles, profile) {
			return o, usageErrorf("--without: the profile %q is not one of %s", profile, strings.Join(labProfiles, ", "))
		}
		o.Without[node.Number] = profile
	}
	o.Program, err = os.Executable()
	return o, err
}

// wait lets the network run for the user's own applications.
func (f *labFlags) wait(cmd *cobra.Command, s *scenario.Scenario) {
	ctx := cmd.Context()
	if f.duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, s.Epoch.Add(time.Duration(f.duration)))
		defer cancel()
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "Ctrl-C stops them all.")
	line := progress.Start(cmd.ErrOrStderr(), func() string { return labClock(s) })
	defer line.Stop()
	<-ctx.Done()
}

// sendTraffic prints the results so far if it is interrupted.
func (f *labFlags) sendTraffic(cmd *cobra.Command, s *scenario.Scenario, lab *netlab.Lab) error {
	traffic := lab.Traffic(cmp.Or(time.Duration(f.duration), s.Duration()))
	line := progress.Start(cmd.ErrOrStderr(), func() string {
		created, delivered := traffic.Progress()
		return fmt.Sprintf("%s: %d of %s delivered", labClock(s), delivered, units.Count(created, "bundle"))
	})
	result, err := traffic.Run(cmd.Context())
	line.Stop()
	for _, note := range result.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
	}
	if f.asJSON {
		return errors.Join(err, printJSON(cmd.OutOrStdout(), result))
	}
	return errors.Join(err, result.WriteTable(cmd.OutOrStdout()))
}

func labClock(s *scenario.Scenario) string {
	passed := time.Since(s.Epoch).Round(time.Second)
	if passed < 0 {
		return "The plan starts in " + units.FormatDuration(-passed)
	}
	return units.FormatDuration(passed) + " into the plan"
}
