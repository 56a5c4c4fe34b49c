// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func newRecvCommand() *cobra.Command {
	var receiver transfer.Receiver
	var timeout units.Duration
	var asJSON, extract, overwrite bool
	cmd := &cobra.Command{
		Use:   "recv --endpoint EID --out DIR",
		Short: "Write the payloads for an endpoint to files",
		Long: `Write each payload for an endpoint to a file, and only then release its bundle.
The files are named by creation time, and listed as they arrive.

It runs until it has --count payloads, --timeout has passed, or it is
interrupted. It fails if it ends with fewer than --count or, without that, if
the timeout passes with none.

With --extract, each payload is a tar archive, as "send --archive" makes, and is
unpacked inside --out. One that would reach outside, or replace a file that
differs, is refused whole: it stays at the node, and recv fails at its end.`,
		Example: `  dtnd-ltp recv --endpoint ipn:2.1 --out inbox
  dtnd-ltp recv --endpoint ipn:2.1 --out inbox --extract
  dtnd-ltp recv --api 127.0.0.1:8082 --endpoint ipn:2.1 --out - --count 1 --timeout 1m`,
		Args: cobra.NoArgs,
	}
	endpointFlag(cmd, &receiver.Endpoint, "endpoint", "the `endpoint` to receive for")
	cmd.Flags().StringVar(&receiver.Dir, "out", "", "the `folder` for the files, or - for standard output")
	cmd.Flags().BoolVar(&extract, "extract", false, "unpack each payload as a tar archive")
	cmd.Flags().BoolVar(&overwrite, "overwrite", false, "let --extract replace files")
	cmd.Flags().IntVar(&receiver.Count, "count", 0, "stop after this many payloads")
	cmd.Flags().Var(&timeout, "timeout", "stop after this long")
	jsonFlag(cmd, &asJSON)
	required(cmd, "endpoint", "out")
	cobra.CheckErr(cmd.MarkFlagDirname("out"))
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		if receiver.Count < 0 || asJSON && receiver.Dir == "-" {
			return usageErrorf("--count cannot be negative, and --json cannot share standard output with the payloads")
		}
		if extract && receiver.Dir == "-" || overwrite && !extract {
			return usageErrorf("--extract needs a folder for --out, and --overwrite needs --extract")
		}
		receiver.Client, receiver.Stdout = client.Client, cmd.OutOrStdout()
		line := progress.Start(cmd.ErrOrStderr(), receiver.Describe)
		if extract {
			receiver.Extract = &transfer.Extraction{Overwrite: overwrite, Refused: func(source string, cause error) {
				line.Above(func() { fmt.Fprintf(cmd.ErrOrStderr(), "refused the archive from %s: %s\n", source, refusal(cause)) })
			}}
		}
		saved := []transfer.Saved{}
		receiver.Saved = func(s transfer.Saved) {
			if s.Encrypted {
				line.Above(func() {
					fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s: the payload from %s is encrypted with BPSec, and is written as ciphertext\n", plain.Name(s.File), s.Source)
				})
			}
			if asJSON {
				saved = append(saved, s)
			} else if receiver.Dir != "-" {
				line.Above(func() { fmt.Fprintln(cmd.OutOrStdout(), plain.Name(s.File)) })
			}
		}
		receiver.Interrupted = func(err error) {
			line.Above(func() { fmt.Fprintf(cmd.ErrOrStderr(), "warning: %v; trying again\n", err) })
		}
		err := receive(cmd.Context(), &receiver, time.Duration(timeout))
		if line.Stop(); asJSON {
			return errors.Join(err, printJSON(cmd.OutOrStdout(), map[string][]transfer.Saved{"received": saved}))
		}
		return err
	})
}

func refusal(cause error) string {
	if errors.Is(cause, archive.ErrExists) {
		return plain.Error(cause) + "; --overwrite replaces it"
	}
	return plain.Error(cause)
}

func receive(ctx context.Context, r *transfer.Receiver, timeout time.Duration) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	err := r.Receive(ctx)
	got, timedOut := r.Progress.Files.Load(), errors.Is(err, context.DeadlineExceeded)
	switch refused := r.Extract.Refusals(); {
	case refused > 0 && (err == nil || ctx.Err() != nil):
		return fmt.Errorf("%s not unpacked, and left at the node; recv without --extract saves a payload as it is", units.Count(refused, "bundle"))
	case timedOut && r.Count > 0:
		return fmt.Errorf("timed out after %s with %d of %s", units.FormatDuration(timeout), got, units.Count(r.Count, "bundle"))
	case timedOut && got == 0:
		return fmt.Errorf("timed out after %s with no bundle for %s", units.FormatDuration(timeout), r.Endpoint)
	case r.Count == 0 && (timedOut || errors.Is(err, context.Canceled)):
		return nil
	}
	return err
}
