// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
)

func newRunCommand() *cobra.Command {
	var restartPlan bool
	cmd := &cobra.Command{
		Use:   "run CONFIG",
		Short: "Run a node",
		Long:  "Run a node until SIGINT or SIGTERM. SIGHUP reloads its plan, peers and keys.",
		Example: `  dtnd-ltp run node.toml
  dtnd-ltp run node.toml --restart-plan`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error { return runNode(cmd, args[0], restartPlan) },
	}
	cmd.Flags().BoolVar(&restartPlan, "restart-plan", false, "make +0 in the contact plan mean now, not when it was first loaded")
	return cmd
}

func runNode(cmd *cobra.Command, path string, restartPlan bool) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	config, err := daemon.Load(path)
	if err != nil {
		return redirect(path, nodeFile, err)
	}
	config.LTP.RestartPlan = restartPlan
	log, err := config.NewLogger(cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	n, err := daemon.Start(config, daemon.Options{Log: log, Version: version()})
	if err != nil {
		return err
	}
	for {
		select {
		case <-hangups:
			_, _ = n.Reload() // it logs the outcome
		case <-cmd.Context().Done():
			log.Info("Stopping")
			return n.Close()
		}
	}
}
