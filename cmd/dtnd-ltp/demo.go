// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/demo"
)

func newDemoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Move files between two nodes across a lossy, delayed link with a gap",
		Long: `Run two nodes on loopback, move files between them across a lossy, delayed link
with a gap in its plan, and check them. Then simulate what erasure coding gains
on the way to Mars. It takes about ten seconds, and leaves nothing behind.`,
		Example: "  dtnd-ltp demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return demo.Run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
}
