// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// leastReturn is the least time that --confirm allows beyond a lifetime.
const leastReturn = 10 * time.Second

func newSendCommand() *cobra.Command {
	var sender transfer.Sender
	options := &sender.Options
	var asJSON, confirm bool
	var timeout units.Duration
	lifetime := units.Duration(api.DefaultLifetime)
	cmd := &cobra.Command{
		Use:   "send --to EID FILE...",
		Short: "Send files, one to a bundle or all in one archive",
		Long: `Send files, one to a bundle; "-" is standard input. Each is listed with its
bundle's ID as soon as the node has it safely. With --confirm, it succeeds only
if the destination reports that an application has taken them all.

A bundle has no file name. With --archive, files and folders travel with their
names as one tar archive in one bundle, for "recv --extract" to unpack.`,
		Example: `  dtnd-ltp send --to ipn:2.1 photo.jpg report.pdf
  dtnd-ltp send --to ipn:2.1 --archive photos notes.txt
  dtnd-ltp send --to ipn:3.1 --confirm --timeout 2h photo.jpg
  echo hello | dtnd-ltp send --api 127.0.0.1:8081 --to dtn://rover/inbox --urgent --wait -`,
		Args: cobra.MinimumNArgs(1),
	}
	endpointFlag(cmd, &sender.To, "to", "the destination `endpoint`")
	endpointFlag(cmd, &options.From, "from", "the source `endpoint` (default the node's ID, which dtn7-go rejects if it is ipn:N.0)")
	cmd.Flags().BoolVar(&sender.Archive, "archive", false, "send files and folders with their names, as one tar archive")
	cmd.Flags().Var(&lifetime, "lifetime", "how long the bundles are of use")
	cmd.Flags().Uint8Var(&options.HopLimit, "hop-limit", 0, "add a hop count block with this `limit`")
	cmd.Flags().BoolVar(&options.Urgent, "urgent", false, "skip aggregation, and go ahead of other bundles")
	cmd.Flags().BoolVar(&options.Flush, "flush", false, "do not wait for other bundles to share a block with")
	cmd.Flags().BoolVar(&options.Track, "wait", false, "wait for the next hop's acknowledgement, or until a one-way link has sent them")
	cmd.Flags().BoolVar(&confirm, "confirm", false, "wait for the destination's report of delivery")
	cmd.Flags().Var(&timeout, "timeout", "how long --confirm waits; 0 is twice the lifetime")
	jsonFlag(cmd, &asJSON)
	required(cmd, "to")
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, files []string) error {
		if options.Lifetime = time.Duration(lifetime); options.Lifetime < time.Millisecond {
			return usageErrorf("--lifetime must be at least 1ms")
		}
		if timeout != 0 && !confirm {
			return usageErrorf("--timeout needs --confirm")
		}
		if sender.Archive && slices.Contains(files, "-") {
			return usageErrorf("standard input has no name for --archive; to send an archive that tar has made, leave out the flag")
		}
		if confirm {
			inbox, err := probe.OpenInbox(cmd.Context(), client, "")
			if err != nil {
				return err
			}
			// A report of expiry has to come back, too.
			sender.Confirm = &transfer.Confirmation{Inbox: inbox, Timeout: cmp.Or(time.Duration(timeout), options.Lifetime+max(options.Lifetime, leastReturn))}
		}
		sender.Client, sender.Stdin = client.Client, cmd.InOrStdin()
		return sendFiles(cmd, &sender, files, asJSON)
	})
}

func sendFiles(cmd *cobra.Command, sender *transfer.Sender, files []string, asJSON bool) error {
	line := progress.Start(cmd.ErrOrStderr(), func() string { return sender.Describe(len(files)) })
	list := func(file, text string) {
		if !asJSON {
			line.Above(func() { fmt.Fprintf(cmd.OutOrStdout(), "%s\t%s\n", plain.Name(file), text) })
		}
	}
	result := struct {
		Sent      []transfer.Sent      `json:"sent"`
		Delivered []transfer.Delivered `json:"delivered,omitzero"`
		State     string               `json:"state,omitempty"`
	}{Sent: []transfer.Sent{}}
	sender.Accepted = func(s transfer.Sent) {
		result.Sent = append(result.Sent, s)
		list(s.File, s.Bundle)
	}
	sender.Warned = func(warning string) {
		line.Above(func() { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning) })
	}
	if c := sender.Confirm; c != nil {
		result.Delivered = []transfer.Delivered{}
		c.Delivered = func(d transfer.Delivered) {
			result.Delivered = append(result.Delivered, d)
			list(d.File, "delivered at "+d.Node)
		}
		c.Silent = func() {
			line.Above(func() { fmt.Fprintf(cmd.ErrOrStderr(), "No report has come yet. %s.\n", probe.ConfirmAdvice) })
		}
	}
	err := sender.Send(cmd.Context(), files)
	if err == nil && sender.Unconfirmed && sender.Confirm == nil {
		result.State = "sent"
	}
	if line.Stop(); asJSON {
		return errors.Join(err, printJSON(cmd.OutOrStdout(), result))
	}
	if sender.Unconfirmed {
		fmt.Fprintln(cmd.ErrOrStderr(), "Sent, not acknowledged: over a one-way link nothing says what has arrived.")
	}
	return err
}
