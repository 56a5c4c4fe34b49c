// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/planview"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func newPlanRouteCommand() *cobra.Command {
	var source planFlags
	var from, to, at string
	var size units.Size
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "route FILE --from NODE --to NODE",
		Short: "Show the way of a bundle through a plan, and when it arrives",
		Long: `Show the route that arrives first (CCSDS 734.3), in a network that carries
nothing else. The exit status is 1 if there is none.`,
		Example: `  dtnd-ltp plan route examples/relays/plan.ionrc --from 1 --to 5
  dtnd-ltp plan route passes.csv --from rover --to control --at +2h --size 40MB --json`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			if from == "" || to == "" {
				return usageError{errors.New("--from and --to are both needed")}
			}
			source.epoch = cmp.Or(source.epoch, time.Now().Truncate(time.Second))
			sent, err := timeInPlan(at, source.epoch)
			if err != nil {
				return usageError{fmt.Errorf("--at: %w", err)}
			}
			plan, err := source.load(args[0], source.epoch)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), plan.Warnings)
			nodes, err := planNodes(plan, []string{from, to})
			if err != nil {
				return usageError{err}
			}
			found, err := route.NewGraph(plan).Find(nodes[0], nodes[1], sent, int64(size))
			switch {
			case err != nil:
				return fmt.Errorf("%w, for a bundle sent at %s", err, sent.UTC().Format(time.RFC3339))
			case asJSON:
				return planview.RouteJSON(cmd.OutOrStdout(), found)
			}
			return planview.RouteText(cmd.OutOrStdout(), plan, found, sent)
		},
	}
	source.register(cmd)
	cmd.Flags().StringVar(&from, "from", "", "the `node` that sends, by number or name")
	cmd.Flags().StringVar(&to, "to", "", "the `node` that receives")
	cmd.Flags().StringVar(&at, "at", "", "the `time` of sending, as in 2030-01-01T06:00:00Z, or as in +90m from the epoch (default the epoch)")
	cmd.Flags().Var(&size, "size", "the bytes that each link has to carry")
	jsonFlag(cmd, &asJSON)
	return cmd
}

// timeInPlan reads a date, or a time after the epoch. As in an ION plan, that may be bare seconds.
func timeInPlan(s string, epoch time.Time) (time.Time, error) {
	after, relative := strings.CutPrefix(cmp.Or(s, "+0"), "+")
	if !relative {
		return units.ParseTime(s)
	}
	if strings.Trim(after, "0123456789.") == "" {
		after += "s"
	}
	d, err := units.ParseDuration(after)
	return epoch.Add(d), err
}
