// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/planview"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func newPlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show or check a contact plan, or find a route in it",
		Long:  "Show or check a contact plan: an ION ionrc or .rc file, a plan for pyCGR, DtnSim,\nCORE or PONS, HDTN's JSON, or a table in CSV or JSON.",
		Example: `  dtnd-ltp plan show mars.ionrc
  dtnd-ltp plan check passes.csv --names nodes.json`,
	}
	cmd.AddCommand(newPlanShowCommand(), newPlanCheckCommand(), newPlanRouteCommand())
	return cmd
}

func newPlanShowCommand() *cobra.Command {
	var source planFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "show FILE",
		Short: "List a plan's contacts and ranges, and draw its timeline",
		Example: `  dtnd-ltp plan show mars.ionrc
  dtnd-ltp plan show contacts.json --epoch 2030-01-01T00:00:00Z --json`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			now := time.Now()
			plan, err := source.load(args[0], now)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), plan.Warnings)
			if asJSON {
				return planview.JSON(cmd.OutOrStdout(), plan)
			}
			return planview.Text(cmd.OutOrStdout(), plan, now, terminalWidth(cmd.OutOrStdout()))
		},
	}
	source.register(cmd)
	jsonFlag(cmd, &asJSON)
	return cmd
}

func newPlanCheckCommand() *cobra.Command {
	var source planFlags
	var node string
	var peers []string
	var strict bool
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Warn of what would keep a plan from working",
		Long: `Read a plan and warn of what would keep it from working: no return contact,
no range, a plan wholly in the past, a peer that never appears.`,
		Example: `  dtnd-ltp plan check mars.ionrc
  dtnd-ltp plan check passes.csv --node 1 --peer 2,3 --strict`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			now := time.Now()
			plan, err := source.load(args[0], now)
			if err != nil {
				return err
			}
			nodes, err := planNodes(plan, append([]string{cmp.Or(node, "0")}, peers...))
			if err != nil {
				return usageError{err}
			}
			plan.Warnings = append(plan.Warnings, plan.Check(now, nodes[0], nodes[1:])...)
			printWarnings(cmd.OutOrStdout(), plan.Warnings)
			fmt.Fprintf(cmd.OutOrStdout(), "%s: %s, %s, %s\n", args[0],
				units.Count(len(plan.Contacts), "contact"), units.Count(len(plan.Ranges), "range"), units.Count(len(plan.Warnings), "warning"))
			if strict && len(plan.Warnings) > 0 {
				return fmt.Errorf("%s has warnings, which --strict does not allow", args[0])
			}
			return nil
		},
	}
	source.register(cmd)
	cmd.Flags().StringVar(&node, "node", "", "check only the links of this `node`, given by number or name")
	cmd.Flags().StringSliceVar(&peers, "peer", nil, "`nodes` that must appear in the plan")
	cmd.Flags().BoolVar(&strict, "strict", false, "fail if there is a warning")
	return cmd
}

// planFlags say how a plan file is read.
type planFlags struct {
	epoch   time.Time
	maxSize units.Size
	names   string
	dialect contactplan.Dialect
}

func (f *planFlags) register(cmd *cobra.Command) {
	cmd.Flags().Func("epoch", "the `time` that +0 means, as in 2030-01-01T00:00:00Z (default now)", func(s string) (err error) {
		f.epoch, err = units.ParseTime(s)
		return err
	})
	cmd.Flags().StringVar(&f.names, "names", "", "the `file` that gives numbers to the plan's named nodes (default nodes.json beside the plan)")
	cmd.Flags().Func("dialect", "whose `reading` of the plan holds: ion, pycgr, dtnsim, pons or core (default by its content)", func(s string) (err error) {
		f.dialect, err = contactplan.ParseDialect(s)
		return err
	})
	f.maxSize = 64_000_000
	cmd.Flags().Var(&f.maxSize, "max-size", "the largest file to read")
}

func (f *planFlags) load(path string, now time.Time) (*contactplan.Plan, error) {
	opts := contactplan.Options{Epoch: f.epoch, MaxSize: int64(f.maxSize), Names: f.names, Dialect: f.dialect}
	if opts.Epoch.IsZero() {
		opts.Epoch = now.Truncate(time.Second)
	}
	return contactplan.Load(path, opts)
}

// planNodes returns the numbers of nodes that are given by number, or by their names in the plan.
func planNodes(plan *contactplan.Plan, given []string) (nodes []uint64, _ error) {
	for _, s := range given {
		n, err := plan.Node(strings.TrimSpace(s))
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, n)
	}
	return nodes, nil
}

// nodeList is a flag of node numbers, repeated or joined by commas.
type nodeList []uint64

func (l *nodeList) Set(s string) error {
	nodes, err := planNodes(&contactplan.Plan{}, strings.Split(s, ","))
	*l = append(*l, nodes...)
	return err
}

func (l *nodeList) String() string { return strings.Trim(fmt.Sprint(*l), "[]") }
func (l *nodeList) Type() string   { return "nodes" }

func printWarnings(w io.Writer, warnings []contactplan.Warning) {
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
}

func terminalWidth(w io.Writer) int {
	if f, ok := w.(*os.File); ok {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
			return width
		}
	}
	return 80
}
