// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
)

func newRelayCommand() *cobra.Command {
	var flags relayFlags
	cmd := &cobra.Command{
		Use:   "relay --to ADDRESS --back-to ADDRESS",
		Short: "Emulate a link between two UDP programs",
		Long: `Emulate a link between two UDP programs, until interrupted.

The first program sends to --listen, and the second gets that at --to. The
second sends to --back-listen, and the first gets that at --back-to. An address
that is only a port is on loopback.

A condition holds in both directions unless its --back- twin is given. With a
plan, each direction is down outside its contacts and keeps to their rates, and a
range replaces --delay.`,
		Example: `  # Nodes listen on 1113 and 2113, and have 1114 and 2114 as each other's address.
  dtnd-ltp relay --to 2113 --back-to 1113 --delay 1.3s --loss 5% --pcap moon.pcap
  dtnd-ltp relay --to 2113 --back-to 1113 --rate 2Mbit/s --back-rate 10kbit/s
  dtnd-ltp relay --to 2113 --back-to 1113 --plan mars.ionrc --nodes 1,2`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := flags.config(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			if flags.pcap == "" {
				return runRelay(cmd, config)
			}
			file, err := os.Create(flags.pcap)
			if err != nil {
				return err
			}
			config.Capture = file
			return errors.Join(runRelay(cmd, config), file.Close())
		},
	}
	flags.register(cmd)
	return cmd
}

func runRelay(cmd *cobra.Command, config relay.Config) error {
	log := logrus.New()
	log.SetOutput(cmd.ErrOrStderr())
	config.Log = log
	r, err := relay.Start(config)
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "forward: %v -> %s\nback: %v -> %s\n",
		r.Forward.Addr(), config.Forward.To, r.Back.Addr(), config.Back.To)
	<-cmd.Context().Done()
	err = r.Close()
	printRelayCounters(cmd.OutOrStdout(), "forward", r.Forward.Counters())
	printRelayCounters(cmd.OutOrStdout(), "back", r.Back.Counters())
	return err
}

func printRelayCounters(w io.Writer, direction string, c emulator.Counters) {
	fmt.Fprintf(w, "%s: %d in (%v), %d delivered, %d lost, %d overflowed, %d in outages, %d duplicated, %d reordered\n",
		direction, c.Sent, units.Size(c.SentBytes), c.Delivered, c.Lost, c.Overflowed, c.Blocked, c.Duplicated, c.Reordered)
}

type relayFlags struct {
	forward, back relay.Direction
	// overrides holds the text of each condition that was given for the way back.
	overrides map[string]string
	seed      uint64
	memory    units.Size
	pcap      string
	plan      string
	source    planFlags
	nodes     nodeList
}

func (f *relayFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.forward.Listen, "listen", "127.0.0.1:1114", "the `address` that the first program sends to")
	flags.StringVar(&f.forward.To, "to", "", "the `address` of the second program")
	flags.StringVar(&f.back.Listen, "back-listen", "127.0.0.1:2114", "the `address` that the second program sends to")
	flags.StringVar(&f.back.To, "back-to", "", "the `address` of the first program")
	f.forward.Conditions = emulator.Conditions{ReorderDelay: emulator.DefaultReorderDelay, QueueLimit: 4_000_000}
	flags.AddFlagSet(conditionFlags(&f.forward.Conditions))
	flags.Uint64Var(&f.seed, "seed", 1, "the `number` that decides every chance")
	flags.StringVar(&f.plan, "plan", "", "take outages, rates and light time from this contact plan `file`")
	flags.Var(&f.nodes, "nodes", "the plan's numbers for the first and the second program (default 1,2)")
	f.source.register(cmd)
	flags.StringVar(&f.pcap, "pcap", "", "record the delivered datagrams in this `file`, as from 192.0.2.1 and 192.0.2.2")
	f.memory = 256_000_000
	flags.Var(&f.memory, "memory", "the most that each direction may hold")
	f.overrides = map[string]string{}
	conditionFlags(new(emulator.Conditions)).VisitAll(func(twin *pflag.Flag) {
		kind, _ := pflag.UnquoteUsage(twin)
		flags.Func("back-"+twin.Name, fmt.Sprintf("the `%s` for --%s on the way back", kind, twin.Name), func(s string) error {
			f.overrides[twin.Name] = s
			return twin.Value.Set(s)
		})
	})
}

func conditionFlags(c *emulator.Conditions) *pflag.FlagSet {
	flags := pflag.NewFlagSet("conditions", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.Var((*units.Duration)(&c.Delay), "delay", "the one-way delay")
	flags.Var((*units.Duration)(&c.Jitter), "jitter", "the most that is added to the delay; it keeps the order")
	flags.Var((*units.Fraction)(&c.Loss), "loss", "the share of datagrams lost")
	flags.Float64Var(&c.Burst, "burst", c.Burst, "the mean `length` of a run of losses (default independent losses)")
	flags.Var((*units.Fraction)(&c.Duplicate), "duplicate", "the share of datagrams delivered twice")
	flags.Var((*units.Fraction)(&c.Reorder), "reorder", "the share of datagrams held back")
	flags.Var((*units.Duration)(&c.ReorderDelay), "reorder-delay", "the longest that they are held back")
	flags.Func("rate", "the `rate` of UDP payload (default unlimited)", func(s string) error {
		rate, err := units.ParseRate(s)
		if err == nil && rate == 0 {
			return errors.New(`a rate must be above zero, or "unlimited"`)
		}
		c.BitsPerSecond = uint64(rate)
		return err
	})
	flags.Var((*units.Size)(&c.QueueLimit), "queue", "how much may wait for that rate; 0 is no limit")
	return flags
}

func (f *relayFlags) config(warnings io.Writer) (relay.Config, error) {
	if f.forward.To == "" || f.back.To == "" {
		return relay.Config{}, usageErrorf("--to and --back-to must say where the two programs listen")
	}
	for _, address := range []*string{&f.forward.Listen, &f.forward.To, &f.back.Listen, &f.back.To} {
		if port, err := strconv.Atoi(strings.TrimPrefix(*address, ":")); err == nil {
			*address = fmt.Sprintf("127.0.0.1:%d", port)
		}
	}
	f.back.Conditions = f.forward.Conditions
	var err error
	for name, text := range f.overrides {
		err = cmp.Or(err, conditionFlags(&f.back.Conditions).Set(name, text))
	}
	if err = cmp.Or(err, f.forward.Conditions.Validate(), f.back.Conditions.Validate()); err != nil {
		return relay.Config{}, usageError{err}
	}
	err = f.schedule(warnings)
	return relay.Config{Forward: f.forward, Back: f.back, Seed: f.seed, Memory: int(f.memory)}, err
}

func (f *relayFlags) schedule(warnings io.Writer) error {
	switch {
	case f.plan == "" && (f.nodes != nil || !f.source.epoch.IsZero()):
		return usageErrorf("--nodes and --epoch need --plan")
	case f.plan == "":
		return nil
	case f.nodes == nil:
		f.nodes = nodeList{1, 2}
	case len(f.nodes) != 2:
		return usageErrorf("--nodes takes two node numbers, as in 1,2")
	}
	now, first, second := time.Now(), f.nodes[0], f.nodes[1]
	plan, err := f.source.load(f.plan, now)
	if err != nil {
		return err
	}
	f.forward.Schedule, f.back.Schedule = relay.ScheduleOf(plan, first, second), relay.ScheduleOf(plan, second, first)
	if !slices.ContainsFunc(slices.Concat(f.forward.Schedule, f.back.Schedule), func(c relay.Change) bool { return c.Up }) {
		return fmt.Errorf("%s has no contact between nodes %d and %d; --nodes picks others", f.plan, first, second)
	}
	printWarnings(warnings, slices.Concat(plan.Warnings, plan.Check(now, first, nil)))
	return nil
}
