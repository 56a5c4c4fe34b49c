// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func newTraceCommand() *cobra.Command {
	trace := probe.Trace{Timeout: 10 * time.Second}
	var from string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "trace --to EID",
		Short: "Show each hop of a bundle, with its times",
		Long: `Send a small bundle that asks for status reports, and list the nodes that send
them. A node needs status_reports = true to appear. Aim at an echo service, or
an application will get the bundle.`,
		Example: "  dtnd-ltp trace --to ipn:3.128 --timeout 1m",
		Args:    cobra.NoArgs,
	}
	endpointFlag(cmd, &trace.To, "to", "the destination `endpoint`")
	cmd.Flags().Var((*units.Duration)(&trace.Timeout), "timeout", "how long to wait for reports")
	cmd.Flags().Var((*units.Duration)(&trace.Lifetime), "lifetime", "how long the bundle is of use; 0 is the timeout, and at least a minute")
	cmd.Flags().Uint8Var(&trace.HopLimit, "hop-limit", 0, "add a hop count block with this `limit`")
	answerEndpointFlag(cmd, &from)
	jsonFlag(cmd, &asJSON)
	required(cmd, "to")
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		if trace.Timeout < time.Millisecond {
			return usageErrorf("--timeout must be at least 1ms")
		}
		inbox, err := probe.OpenInbox(cmd.Context(), client, from)
		if err != nil {
			return err
		}
		var hops atomic.Int64
		trace.Progress = func(p *probe.Path) { hops.Store(int64(len(p.Hops))) }
		line := progress.Start(cmd.ErrOrStderr(), func() string { return "reports from " + units.Count(int(hops.Load()), "node") + " so far" })
		path, err := trace.Run(cmd.Context(), inbox)
		if line.Stop(); asJSON {
			return errors.Join(err, printJSON(cmd.OutOrStdout(), path))
		}
		return errors.Join(err, path.WriteText(cmd.OutOrStdout()))
	})
}
