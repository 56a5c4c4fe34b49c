// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/report"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// scenarioEpoch is fixed, since the time has a part in the size of bundles and segments, and so in the result.
var scenarioEpoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// sharedSimFlags mean the same for a scenario as for a transfer.
var sharedSimFlags = []string{"loss", "coding", "coding-loss", "segment-size", "seed", "json"}

// scenarioFlags are those of sim that only a scenario has.
type scenarioFlags struct {
	scenarioChoice
	own              *pflag.FlagSet
	dir, csv, report string
}

func (f *scenarioFlags) register(cmd *cobra.Command) {
	f.own = pflag.NewFlagSet("scenario", pflag.ContinueOnError)
	f.own.StringVar(&f.dir, "scenario", "", "simulate the network in this `folder`, in the format of the CCSDS reference scenarios")
	f.scenarioChoice.register(f.own, "how long a scenario runs (default 30d, or until its traffic and contacts are over)")
	f.own.StringVar(&f.csv, "csv", "", "list the fate of each of a scenario's bundles in this `file`")
	f.own.StringVar(&f.report, "report", "", "draw a scenario's network, contacts, latencies, storage and links in this HTML `file`")
	cmd.Flags().AddFlagSet(f.own)
}

// chosen reports whether a scenario is to be run, and refuses the flags that would then have no effect, or else.
func (f *scenarioFlags) chosen(cmd *cobra.Command) (chosen bool, err error) {
	chosen = cmd.Flags().Changed("scenario")
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch own := f.own.Lookup(flag.Name) != nil; {
		case own && !chosen:
			err = usageErrorf("--%s needs --scenario", flag.Name)
		case chosen && !own && !slices.Contains(sharedSimFlags, flag.Name):
			err = usageErrorf("--%s is for a transfer between two nodes, and cannot be used with --scenario", flag.Name)
		}
	})
	return chosen, err
}

func (f *scenarioFlags) options(cmd *cobra.Command, shared *simFlags) (netsim.Options, error) {
	o := netsim.Options{
		Duration: time.Duration(f.duration), Loss: float64(shared.loss), Seed: shared.seed,
		Coding: shared.coding == "auto", CodingLoss: float64(shared.codingLoss),
	}
	if cmd.Flags().Changed("segment-size") {
		o.SegmentSize = max(1, int(shared.segmentSize))
	}
	switch err := (engine.Peer{SegmentSize: o.SegmentSize, CodingLoss: o.CodingLoss}).Validate(); {
	case err != nil:
		return o, usageError{err}
	case f.dir == "":
		return o, usageErrorf("--scenario takes a folder")
	case f.csv != "" && f.csv == f.report, shared.asJSON && f.piped():
		return o, usageErrorf("--json, --csv and --report cannot share a file, or standard output")
	}
	for _, path := range []string{f.csv, f.report} {
		if isScenarioFile(f.dir, path) {
			return o, usageErrorf("%s is one of the scenario's own files, and the results would replace it", path)
		}
	}
	return o, cmp.Or(f.check(cmd), checkSpaceLinks(shared.loss, shared.coding))
}

// piped reports whether a file goes to standard output, in the place of the tables.
func (f *scenarioFlags) piped() bool { return f.csv == "-" || f.report == "-" }

// isScenarioFile also knows the optional files that are not there, since the next run would read them.
func isScenarioFile(dir, path string) bool {
	names := []string{scenario.NodesFile, scenario.PlannedFile, scenario.ActualFile, scenario.TrafficFile, scenario.PolicyFile}
	return slices.ContainsFunc(names, func(name string) bool {
		return sameFile(path, filepath.Join(dir, name)) || filepath.Base(path) == name && sameFile(filepath.Dir(path), dir)
	})
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (f *scenarioFlags) run(cmd *cobra.Command, shared *simFlags) (err error) {
	o, err := f.options(cmd, shared)
	if err != nil {
		return err
	}
	s, err := f.load(cmd, f.dir, scenarioEpoch)
	if err != nil {
		return err
	}
	o.Duration = cmp.Or(o.Duration, s.Duration())
	outputs := []scenarioOutput{
		{f.csv, (*netsim.Result).WriteCSV},
		{f.report, func(r *netsim.Result, w io.Writer) error { return report.Write(w, s, r) }},
	}
	for _, output := range outputs {
		if err := output.try(); err != nil {
			return err
		}
	}
	result, err := runScenario(cmd, s, o)
	if err != nil {
		return err
	}
	if shared.asJSON {
		err = printJSON(cmd.OutOrStdout(), result)
	} else if !f.piped() {
		err = result.WriteTable(cmd.OutOrStdout())
	}
	for _, output := range outputs {
		err = errors.Join(err, output.save(result, cmd.OutOrStdout()))
	}
	return err
}

// runScenario shows a progress bar on a terminal.
func runScenario(cmd *cobra.Command, s *scenario.Scenario, o netsim.Options) (*netsim.Result, error) {
	var passed atomic.Int64
	o.Progress = func(d time.Duration) { passed.Store(int64(d)) }
	started := time.Now()
	line := progress.Start(cmd.ErrOrStderr(), func() string {
		share := float64(passed.Load()) / float64(o.Duration)
		text := fmt.Sprintf("%s %3.0f%% of %s", progress.Bar(share, 30), 100*share, units.FormatDuration(o.Duration))
		if spent := time.Since(started); share >= 0.01 {
			text += ", about " + units.FormatDuration(time.Duration(float64(spent)*(1/share-1)).Round(time.Second)) + " to go"
		}
		return text
	})
	defer line.Stop()
	return netsim.Run(cmd.Context(), s, o)
}

// scenarioOutput is a file that is made of a result, unless its path is empty.
type scenarioOutput struct {
	path  string
	write func(*netsim.Result, io.Writer) error
}

// try finds out before a long run that the file cannot be written, and leaves an earlier one as it is.
func (o scenarioOutput) try() error {
	if o.path == "" || o.path == "-" {
		return nil
	}
	file, err := os.OpenFile(o.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	return file.Close()
}

func (o scenarioOutput) save(result *netsim.Result, stdout io.Writer) error {
	switch o.path {
	case "":
		return nil
	case "-":
		return o.write(result, stdout)
	}
	file, err := os.Create(o.path)
	if err != nil {
		return err
	}
	return errors.Join(o.write(result, file), file.Close())
}
