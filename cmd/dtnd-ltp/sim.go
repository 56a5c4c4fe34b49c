// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

func newSimCommand() *cobra.Command {
	var flags simFlags
	var network scenarioFlags
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Simulate a transfer or a whole network on the real stack, in virtual time",
		Long: `Simulate a transfer from one node to another on the real stack, in virtual time.
Loss applies both ways. A plan's rates and ranges replace --rate, --back-rate and --light-time.
It fails if any bundle is not delivered.

With --scenario, simulate a network of whole nodes, which believe the planned contacts while the
links follow the actual ones. --loss, --coding, --segment-size and --seed then apply to its space links.
It fails only if a bundle is damaged or cannot be accounted for.`,
		Example: `  dtnd-ltp sim --size 10MB --bundle-size 1MB --rate 2Mbit/s --light-time 10m --loss 10% --coding auto
  dtnd-ltp sim --size 2GB --plan examples/mars/day.ionrc --loss 1% --json
  dtnd-ltp sim --size 100MB --rate 2Mbit/s --back-rate 2kbit/s --light-time 1.3s --loss 10%
  dtnd-ltp sim --size 12kB --rate 50kbit/s --light-time 1s --loss 20% --svg flow.svg --pcap flow.pcap
  dtnd-ltp sim --light-time 10m --loss 20% --plot loss.svg
  dtnd-ltp sim --scenario examples/rover --csv bundles.csv`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return usageErrorf("sim takes only flags, and not %q; give a scenario's folder as --scenario DIR", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			if chosen, err := network.chosen(cmd); err != nil {
				return err
			} else if chosen {
				return network.run(cmd, &flags)
			}
			if err := refuseZeros(cmd); err != nil {
				return err
			}
			transfer, err := flags.transfer(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			if flags.plot != "" {
				return flags.sweep(cmd, transfer)
			}
			result, err := flags.run(cmd, transfer)
			if err != nil {
				return err
			}
			if flags.asJSON {
				err = printJSON(cmd.OutOrStdout(), result)
			} else {
				printSimResult(cmd.OutOrStdout(), result)
			}
			if err == nil && result.Delivered < result.Bundles {
				err = errors.New("not every bundle was delivered: the plan or the lifetime ended first, or a one-way link lost some")
			}
			return err
		},
	}
	flags.register(cmd)
	network.register(cmd)
	return cmd
}

type simFlags struct {
	size, bundleSize, segmentSize, aggregationSize units.Size
	rate, backRate                                 units.Rate
	lightTime, margin, lifetime                    units.Duration
	loss, codingLoss                               units.Fraction
	burst                                          float64
	repeat, coding, plan, actualPlan, pcap, svg    string
	planFlags
	nodes          nodeList
	plot           string
	seed, seeds    uint64
	oneWay, asJSON bool
}

func (f *simFlags) register(cmd *cobra.Command) {
	f.size, f.bundleSize, f.segmentSize, f.rate = 10e6, 1e6, 1400, 2e6
	f.margin, f.lifetime = units.Duration(2*time.Second), units.Duration(30*24*time.Hour)
	flags := cmd.Flags()
	flags.Var(&f.size, "size", "the payload in all")
	flags.Var(&f.bundleSize, "bundle-size", "the payload of each bundle")
	flags.Var(&f.segmentSize, "segment-size", "the largest segment")
	flags.Var(&f.aggregationSize, "aggregation-size", "the size at which a block of small bundles is sent (default 64KiB, or more if the return link is slow)")
	flags.Var(&f.rate, "rate", "the rate, both ways unless --back-rate is given")
	flags.Var(&f.backRate, "back-rate", "the rate of the return link (default --rate)")
	flags.Var(&f.lightTime, "light-time", "the one-way delay")
	flags.Var(&f.margin, "margin", "the allowance for queuing and processing at each end")
	flags.Var(&f.lifetime, "lifetime", "the lifetime of the bundles")
	flags.Var(&f.loss, "loss", "the share of segments lost")
	flags.Float64Var(&f.burst, "burst", 1, "the mean `length` of a run of losses")
	flags.StringVar(&f.repeat, "repeat", "off", "off, or auto to spend idle link time on copies")
	flags.StringVar(&f.coding, "coding", "off", "off, or auto to send parity from which lost segments are rebuilt")
	flags.Var(&f.codingLoss, "coding-loss", "the loss that coding assumes until it has been measured (default 10%)")
	flags.BoolVar(&f.oneWay, "one-way", false, "have no return link, so that bundles go out green")
	flags.Uint64Var(&f.seed, "seed", 1, "the seed of every random choice")
	flags.StringVar(&f.plan, "plan", "", "a contact plan `file`")
	flags.StringVar(&f.actualPlan, "actual-plan", "", "a `file` of the contacts that really happen, while the nodes believe --plan")
	flags.Var(&f.nodes, "nodes", "the plan's sender and receiver (default 1,2)")
	flags.StringVar(&f.pcap, "pcap", "", "write every segment to this `file`, for Wireshark")
	flags.StringVar(&f.svg, "svg", "", "draw a sequence diagram in this `file`")
	flags.StringVar(&f.plot, "plot", "", "draw delivery time against losses up to --loss in this SVG `file`: plain, with repeat and with coding")
	flags.Uint64Var(&f.seeds, "seeds", 5, "how many runs each point of --plot is the mean of")
	for _, flag := range []string{"repeat", "coding", "one-way", "pcap", "svg"} {
		cmd.MarkFlagsMutuallyExclusive("plot", flag)
	}
	f.planFlags.register(cmd)
	jsonFlag(cmd, &f.asJSON)
}

func (f *simFlags) transfer(warnings io.Writer) (sim.Transfer, error) {
	t := sim.Transfer{
		Start: cmp.Or(f.epoch, time.Now().Truncate(time.Second)), Size: int64(f.size), BundleSize: int64(f.bundleSize),
		Lifetime: time.Duration(f.lifetime), AggregationSize: int64(f.aggregationSize),
		BackRate: int64(f.backRate), Loss: float64(f.loss), Burst: f.burst, From: 1, To: 2, Seed: f.seed,
		Peer: engine.Peer{Rate: int64(f.rate), LightTime: time.Duration(f.lightTime), Margin: time.Duration(f.margin), SegmentSize: int(f.segmentSize)},
	}
	repeat, known := map[string]engine.Repeat{"off": 0, "auto": engine.RepeatAll}[f.repeat]
	t.Peer.Repeat, t.Peer.Coding, t.Peer.CodingLoss, t.OneWay = repeat, f.coding == "auto", float64(f.codingLoss), f.oneWay
	switch err := t.Peer.Validate(); {
	case err != nil:
		return t, usageError{err}
	case !known:
		return t, usageErrorf(`--repeat %q is not "off" or "auto"`, f.repeat)
	case f.coding != "off" && f.coding != "auto":
		return t, usageErrorf(`--coding %q is not "off" or "auto"`, f.coding)
	case f.loss >= 1 || f.rate == 0 || f.margin == 0 || f.segmentSize == 0 || f.size == 0 || f.bundleSize == 0:
		return t, usageErrorf("--loss must be below 100%%, and the sizes, --rate and --margin above zero")
	case len(f.nodes) == 2 && f.nodes[0] != f.nodes[1] && f.nodes[0] != 0 && f.nodes[1] != 0:
		t.From, t.To = f.nodes[0], f.nodes[1]
	case len(f.nodes) != 0:
		return t, usageErrorf("--nodes takes two different nodes, as in 1,2")
	}
	var err error
	if t.Plan, err = f.optionalPlan(f.plan, t.Start, warnings); err == nil {
		t.Actual, err = f.optionalPlan(f.actualPlan, t.Start, warnings)
	}
	return t, err
}

func (f *simFlags) optionalPlan(path string, start time.Time, warnings io.Writer) (plan *contactplan.Plan, err error) {
	if path == "" {
		return nil, nil
	}
	if plan, err = f.load(path, start); err == nil {
		printWarnings(warnings, plan.Warnings)
	}
	return plan, err
}

// run runs the transfer, and writes the files that were asked for.
func (f *simFlags) run(cmd *cobra.Command, t sim.Transfer) (result sim.Result, err error) {
	var recorders []func(bool, []byte, emulator.Fate)
	if f.pcap != "" {
		file, createErr := os.Create(f.pcap)
		if createErr != nil {
			return result, createErr
		}
		capture := sim.NewCapture(file)
		defer func() { err = errors.Join(err, capture.Flush(), file.Close()) }()
		recorders = append(recorders, capture.Add)
	}
	if f.svg != "" {
		file, createErr := os.Create(f.svg)
		if createErr != nil {
			return result, createErr
		}
		drawing := sim.NewDrawing(t)
		defer func() {
			if err = errors.Join(err, drawing.WriteSVG(file), file.Close()); drawing.Cut {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s shows only the first %d segments\n", f.svg, len(drawing.Flights))
			}
		}()
		recorders = append(recorders, drawing.Add)
	}
	if recorders != nil {
		t.Sent = func(back bool, segment []byte, fate emulator.Fate) {
			for _, record := range recorders {
				record(back, segment, fate)
			}
		}
	}
	return t.Run(cmd.Context())
}

func printSimResult(w io.Writer, r sim.Result) {
	seconds := func(s float64) string { return units.FormatDuration(time.Duration(s * float64(time.Second))) }
	size := func(bytes uint64) string { return units.FormatSize(int64(bytes)) }
	fmt.Fprintf(w, "Delivered   %d of %s, %s, in %s\n", r.Delivered, units.Count(r.Bundles, "bundle"), units.FormatSize(r.DeliveredBytes), seconds(r.DeliverySeconds))
	fmt.Fprintf(w, "Goodput     %s from the start", units.FormatRate(int64(r.Goodput)))
	if r.SustainedGoodput > 0 {
		fmt.Fprintf(w, "; %s over the middle half of the deliveries", units.FormatRate(int64(r.SustainedGoodput)))
	}
	fmt.Fprintln(w)
	fmt.Fprintf(w, "On the link %s, of which %s back, %s resent and %s parity\n",
		size(r.BytesOnLink), size(r.BytesBack), size(r.RetransmittedBytes), size(r.ParityBytes))
	fmt.Fprintf(w, "Events      copies %d, timeouts %d, silences %d, cancelled sessions %d, duplicates %d; over after %s\n",
		r.Copies, r.Timeouts, r.Silences, r.CancelledSessions, r.Duplicates, seconds(r.SimulatedSeconds))
}
