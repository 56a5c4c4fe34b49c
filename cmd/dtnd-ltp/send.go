// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func newSendCommand() *cobra.Command {
	var sender transfer.Sender
	options := &sender.Options
	var asJSON bool
	lifetime := units.Duration(api.DefaultLifetime)
	cmd := &cobra.Command{
		Use:   "send --to EID FILE...",
		Short: "Send files, one to a bundle",
		Long: `Send files, one to a bundle; "-" is standard input. Each is listed with its
bundle's ID as soon as the node has it safely.`,
		Example: `  dtnd-ltp send --to ipn:2.1 photo.jpg report.pdf
  echo hello | dtnd-ltp send --api 127.0.0.1:8081 --to dtn://rover/inbox --urgent --wait -`,
		Args: cobra.MinimumNArgs(1),
	}
	endpointFlag(cmd, &sender.To, "to", "the destination `endpoint`")
	endpointFlag(cmd, &options.From, "from", "the source `endpoint` (default the node's ID, which dtn7-go rejects if it is ipn:N.0)")
	cmd.Flags().Var(&lifetime, "lifetime", "how long the bundles are of use")
	cmd.Flags().Uint8Var(&options.HopLimit, "hop-limit", 0, "add a hop count block with this `limit`")
	cmd.Flags().BoolVar(&options.Urgent, "urgent", false, "skip aggregation, and go ahead of other bundles")
	cmd.Flags().BoolVar(&options.Flush, "flush", false, "do not wait for other bundles to share a block with")
	cmd.Flags().BoolVar(&options.Track, "wait", false, "wait for the next hop's acknowledgement")
	jsonFlag(cmd, &asJSON)
	required(cmd, "to")
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, files []string) error {
		if options.Lifetime = time.Duration(lifetime); options.Lifetime < time.Millisecond {
			return usageErrorf("--lifetime must be at least 1ms")
		}
		sender.Client, sender.Stdin = client.Client, cmd.InOrStdin()
		line := progress.Start(cmd.ErrOrStderr(), func() string { return sender.Describe(len(files)) })
		sent := []transfer.Sent{}
		sender.Accepted = func(s transfer.Sent) {
			if asJSON {
				sent = append(sent, s)
			} else {
				line.Above(func() { fmt.Fprintf(cmd.OutOrStdout(), "%s\t%s\n", s.File, s.Bundle) })
			}
		}
		err := sender.Send(cmd.Context(), files)
		if line.Stop(); asJSON {
			return errors.Join(err, printJSON(cmd.OutOrStdout(), map[string][]transfer.Sent{"sent": sent}))
		}
		return err
	})
}
