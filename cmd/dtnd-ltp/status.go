// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
)

func newStatusCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a node's links, queues, sessions and counters, and why bundles wait",
		Example: `  dtnd-ltp status
  dtnd-ltp status --api 127.0.0.1:8081 --json`,
		Args: cobra.NoArgs,
	}
	jsonFlag(cmd, &asJSON)
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		document, err := client.Status(cmd.Context(), 100)
		if err != nil {
			return err
		}
		if asJSON {
			return printJSON(cmd.OutOrStdout(), document)
		}
		return document.WriteText(cmd.OutOrStdout())
	})
}

func newSessionsCommand() *cobra.Command {
	var limit uint16
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "sessions",
		Short:   "List a node's open sessions, oldest first",
		Example: "  dtnd-ltp sessions --limit 10",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().Uint16Var(&limit, "limit", 1000, "the most to list")
	jsonFlag(cmd, &asJSON)
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		document, err := client.Status(cmd.Context(), int(limit))
		if err != nil {
			return err
		}
		if asJSON {
			return printJSON(cmd.OutOrStdout(), map[string][]status.Session{"sessions": document.Sessions})
		}
		return document.WriteSessions(cmd.OutOrStdout(), int(limit))
	})
}
