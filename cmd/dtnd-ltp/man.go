// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/manpage"
)

var manSections = []manpage.Section{
	{Title: "EXIT STATUS", Text: "0 on success, 1 on failure, and 2 on wrong usage."},
	{Title: "ENVIRONMENT", Text: tokenVariable + " is the token of the node's HTTP API, unless --token-file is given."},
	{Title: "FILES", Text: `The Debian package has these:

  /etc/dtnd-ltp/node.toml    the configuration of dtnd-ltp.service
  /var/lib/dtnd-ltp          its store
  /usr/share/doc/dtnd-ltp    the manual, which starts at README.md`},
}

func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man DIR",
		Short:   "Write a man page for each command into a folder",
		Example: "  dtnd-ltp man ~/.local/share/man/man1",
		Args:    oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			date := time.Now()
			if seconds, err := strconv.ParseInt(os.Getenv("SOURCE_DATE_EPOCH"), 10, 64); err == nil {
				date = time.Unix(seconds, 0) // for a reproducible build
			}
			if err := os.MkdirAll(args[0], 0o777); err != nil {
				return err
			}
			return manpage.Write(args[0], cmd.Root(), date, manSections...)
		},
	}
}
