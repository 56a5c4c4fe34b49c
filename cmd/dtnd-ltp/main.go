// SPDX-License-Identifier: GPL-3.0-or-later

// Command dtnd-ltp carries Bundle Protocol 7 bundles over LTP.
//
// This package holds flags and wiring only, with one file for each command.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
)

const (
	exitSuccess = 0
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, newRootCommand()))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "dtnd-ltp",
		Short: "Carry Bundle Protocol 7 bundles over LTP (RFC 5326, CCSDS 734.1)",
		Example: `  dtnd-ltp demo
  dtnd-ltp run node.toml
  dtnd-ltp send --to ipn:2.1 photo.jpg`,
		Version: version(),
		Args:    configOrNothing,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			return runNode(cmd, args[0], false)
		},
	}
	root.AddCommand(
		newDemoCommand(), newRunCommand(), newCheckCommand(),
		newSendCommand(), newRecvCommand(),
		newStatusCommand(), newBundlesCommand(), newSessionsCommand(), newCancelCommand(), newCueCommand(), newPingCommand(), newTraceCommand(), newReloadCommand(),
		newStoreCommand(), newPlanCommand(), newRelayCommand(), newSimCommand(), newLabCommand(), newBenchCommand(), newStationCommand(),
		newManCommand(),
	)
	return root
}

// configOrNothing takes a lone file as dtnd does, and any other word as a mistyped command.
func configOrNothing(cmd *cobra.Command, args []string) error {
	if len(args) == 1 {
		if info, err := os.Stat(args[0]); err == nil && !info.IsDir() || strings.ContainsAny(args[0], `./\`) {
			return nil
		}
	}
	return noSubcommand(cmd, args)
}

// release is set by the linker, in packaging/build and the Dockerfile. Other builds have the version that Go stamps.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// usageError is a fault in how a command was called, not in its work.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func (e usageError) Unwrap() error { return e.error }

// execute runs the command that the arguments name, reports its error, and
// returns the exit status. An error from before its RunE is one of usage.
func execute(ctx context.Context, root *cobra.Command) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(explainFlagError)
	addBuiltinCommands(root)
	started := false
	walk(root, func(cmd *cobra.Command) {
		if !cmd.Runnable() { // cobra would answer an unknown subcommand with help and success
			cmd.Args = noSubcommand
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return run(cmd, args)
			}
		}
	})

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitSuccess
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(root.ErrOrStderr(), "%s: %s\n", root.Name(), plain.Error(err, cmd.Flags().Args()...))
	if started && !errors.As(err, new(usageError)) {
		return exitFailure
	}
	fmt.Fprintf(root.ErrOrStderr(), "Run '%s --help' for usage.\n", cmd.CommandPath())
	return exitUsage
}

// addBuiltinCommands adds cobra's own commands early, to hold them to the same rules.
func addBuiltinCommands(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "completion":
			cmd.Example = "  source <(dtnd-ltp completion bash)"
			for _, shell := range cmd.Commands() {
				shell.Example = fmt.Sprintf("  %s > dtnd-ltp.%s", shell.CommandPath(), shell.Name())
			}
		case "help":
			cmd.Example = "  dtnd-ltp help plan show"
			cmd.Args = func(_ *cobra.Command, args []string) error {
				topic, rest, _ := root.Find(args)
				return noSubcommand(topic, rest)
			}
		}
	}
}

func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, sub := range cmd.Commands() {
		walk(sub, visit)
	}
}

// noSubcommand refuses any argument as an unknown command, and suggests a known one.
func noSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return usageErrorf(`unknown command %q; did you mean "%s"?`, args[0], strings.Join(near, `" or "`))
	}
	return usageErrorf("unknown command %q", args[0])
}

// oneArgument requires exactly one argument, which the command's Use names.
func oneArgument(cmd *cobra.Command, args []string) error {
	if len(args) == 1 {
		return nil
	}
	_, name, _ := strings.Cut(cmd.Use, " ")
	return usageErrorf("expected one %s, but got %d arguments", name, len(args))
}
