// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/mend"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

func newStoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "store",
		Short: "Check, repair or back up a node's store",
		Example: `  dtnd-ltp store check state
  dtnd-ltp store repair state
  dtnd-ltp store backup node.tar`,
	}
	cmd.AddCommand(newStoreCheckCommand(), newStoreRepairCommand(), newStoreBackupCommand())
	return cmd
}

func newStoreCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check DIR",
		Short: "Look for damage in a stopped node's store",
		Long: `Read all of a stopped node's store, which is the folder store.path, and list what
is damaged and what a repair would lose. It changes nothing. The exit status is
1 unless the store is sound.`,
		Example: "  dtnd-ltp store check /var/lib/dtnd-ltp",
		Args:    oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			out := bufio.NewWriter(cmd.OutOrStdout())
			summary, err := mend.Check(cmd.Context(), args[0], out)
			switch {
			case err != nil:
			case summary.Findings == 0:
				fmt.Fprintf(out, "The store is sound: %s.\n", summary.Text(mend.Ask))
			default:
				fmt.Fprintf(out, "Intact: %s.\n", summary.Text(mend.Ask))
				err = store.WithNextStep(args[0], store.ErrDamaged)
			}
			return errors.Join(whileStopped(err), out.Flush())
		},
	}
}

func whileStopped(err error) error {
	if errors.Is(err, store.ErrInUse) {
		return fmt.Errorf(`%w; stop the node first, or work on a copy from "store backup"`, err)
	}
	return err
}

func newStoreRepairCommand() *cobra.Command {
	var options mend.Options
	cmd := &cobra.Command{
		Use:   "repair DIR",
		Short: "Save all that is intact in a stopped node's store",
		Long: `Rebuild a stopped node's store from all that is intact, and list what is lost.
The store as it was is kept in a folder inside DIR. On a sound store this only
shrinks the index.

Where the index has lost records, bundles may be found of which it is unsure
whether the node had finished with them. The repair then changes nothing until
--unsure says what to do with those.`,
		Example: `  dtnd-ltp store repair /var/lib/dtnd-ltp
  dtnd-ltp store repair --unsure keep /var/lib/dtnd-ltp`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			out := bufio.NewWriter(cmd.OutOrStdout())
			summary, original, err := mend.Repair(cmd.Context(), args[0], options, out)
			if errors.Is(err, mend.ErrUnsure) {
				err = fmt.Errorf("%w, so nothing was changed: add --unsure keep, and some may arrive twice, or --unsure drop, and some may be lost", err)
			} else if err == nil {
				fmt.Fprintf(out, "Repaired: %s.\nThe store as it was, and %s, are in %s. Delete that folder once the node runs well.\n",
					summary.Text(options.Unsure), mend.ReportName, plain.Name(filepath.Clean(original)))
			}
			return errors.Join(whileStopped(err), out.Flush())
		},
	}
	cmd.Flags().Func("unsure", "the `choice` for bundles that the node may have finished with: keep or drop", func(text string) error {
		var ok bool
		if options.Unsure, ok = map[string]mend.Choice{"keep": mend.Keep, "drop": mend.Drop}[text]; !ok {
			return errors.New(`it is not "keep" or "drop"`)
		}
		return nil
	})
	cmd.Flags().BoolVar(&options.Stale, "stale", false, `DIR is an old copy of the store that did not come from "store backup"`)
	return cmd
}

func newStoreBackupCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use:   "backup FILE",
		Short: "Copy a running node's store to a tar archive",
		Long: `Copy a running node's store, as it is at one moment, to a tar archive. FILE is
replaced only once the copy is whole, and only if it is a backup itself. "-" is
standard output.

To restore it, stop the node, move its store away, and unpack the archive in an
empty folder in its place.`,
		Example: `  dtnd-ltp store backup node.tar
  dtnd-ltp store backup --api 127.0.0.1:8081 - | gzip > node.tar.gz`,
		Args: oneArgument,
	}, func(cmd *cobra.Command, client *api.Client, args []string) error {
		backup := func(w io.Writer) error { return client.Backup(cmd.Context(), w) }
		if args[0] == "-" {
			return backup(cmd.OutOrStdout())
		}
		size, err := mend.SaveBackup(args[0], backup)
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s to %s.\n", units.FormatSize(size), plain.Name(args[0]))
		}
		return err
	})
}
