// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

func newCueCommand() *cobra.Command {
	var cue api.Cue
	cmd := &cobra.Command{
		Use:   "cue --peer N [up|down|plan]",
		Short: "Set the state of a link by hand",
		Long: `Hold the link with a peer up or down, or give it a rate or a light time, ahead
of the plan. A cue replaces the last one for its direction, and lasts until the
node stops. "plan" alone returns the link to the plan.`,
		Example: `  dtnd-ltp cue --peer 2 down
  dtnd-ltp cue --peer 2 up --direction outbound --rate 2Mbit/s --light-time 1.3s
  dtnd-ltp cue --peer 2 plan`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: []string{"up", "down", "plan"},
	}
	peerFlag(cmd, &cue.Peer)
	required(cmd, "peer")
	cmd.Flags().StringVar(&cue.Direction, "direction", "both", "`which` of outbound, inbound or both")
	cmd.Flags().StringVar(&cue.Rate, "rate", "", "the `rate`, as in 2Mbit/s")
	cmd.Flags().StringVar(&cue.LightTime, "light-time", "", "the one-way light `time`; it sets timers, and delays nothing")
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, args []string) error {
		if len(args) == 0 && cue.Rate == "" && cue.LightTime == "" {
			return usageErrorf("say up, down or plan, or give a rate or a light time")
		}
		cue.State = cmp.Or(append(args, "plan")...)
		if _, _, err := cue.Parse(); err != nil {
			return usageError{err}
		}
		return client.Cue(cmd.Context(), cue)
	})
}

func newCancelCommand() *cobra.Command {
	var discard bool
	cmd := &cobra.Command{
		Use:   "cancel SESSION",
		Short: "Cancel a session",
		Long:  `Cancel a session that "sessions" lists. Its sender retries its bundles in a new one.`,
		Example: `  dtnd-ltp cancel 1/3735928559
  dtnd-ltp cancel 1/3735928559 --discard`,
		Args: oneArgument,
	}
	cmd.Flags().BoolVar(&discard, "discard", false, "delete the bundles of a session that this node sends")
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, args []string) error {
		if _, err := api.ParseSessionID(args[0]); err != nil {
			return usageError{err}
		}
		return client.Cancel(cmd.Context(), args[0], discard)
	})
}

func newReloadCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use:     "reload",
		Short:   "Have a node read its plan, peers and keys again",
		Long:    "Have a node read its plan, peers and keys again, as SIGHUP does. Sessions go on.\nIf anything is wrong, the old configuration stays in force. Warnings are printed,\nand one of them says so if a changed plan starts anew.",
		Example: "  dtnd-ltp reload --api 127.0.0.1:8081",
		Args:    cobra.NoArgs,
	}, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		warnings, err := client.Reload(cmd.Context())
		for _, warning := range warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
		return err
	})
}
