// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type outcome struct {
	status         int
	stdout, stderr string
}

// invoke runs the program with arguments, in this process.
func invoke(t *testing.T, args ...string) outcome {
	return invokeCommand(t.Context(), newRootCommand(), args...)
}

func invokeCommand(ctx context.Context, root *cobra.Command, args ...string) outcome {
	var stdout, stderr strings.Builder
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	status := execute(ctx, root)
	return outcome{status, stdout.String(), stderr.String()}
}

func TestWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"plna":                         `unknown command "plna"; did you mean "ping" or "plan"?`,
		"plan draw":                    `unknown command "draw"`,
		"help plan draw":               `unknown command "draw"`,
		"completion csh":               `unknown command "csh"`,
		"--frobnicate":                 "unknown flag",
		"plan show":                    "expected one FILE",
		"plan show f --epoch 3/4/2031": "ambiguous",
		"sim --nodes 1,two":            "not a node number",
	} {
		got := invoke(t, strings.Fields(args)...)
		assert.Equal(t, exitUsage, got.status, args)
		assert.Empty(t, got.stdout, args)
		assert.Contains(t, got.stderr, want)
		assert.Equal(t, 2, strings.Count(got.stderr, "\n"), got.stderr)
	}
}

func TestExitStatusFollowsTheError(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for err, want := range map[error]outcome{
		nil:                 {status: exitSuccess},
		errors.New("broke"): {status: exitFailure, stderr: "x: broke\n"},
		context.Canceled:    {status: exitFailure, stderr: "x: interrupted\n"},
		usageErrorf("no"):   {status: exitUsage, stderr: "x: no\nRun 'x --help' for usage.\n"},
	} {
		root := &cobra.Command{Use: "x", RunE: func(*cobra.Command, []string) error { return err }}
		assert.Equal(t, want, invokeCommand(cancelled, root))
	}
}

func TestBuiltins(t *testing.T) {
	for args, want := range map[string]string{
		"": "Available Commands", "--version": "dtnd-ltp version", "completion bash": "bash completion", "help plan show": "--epoch",
		"__complete bundles list --state e": "\nexpired\n",
	} {
		got := invoke(t, strings.Fields(args)...)
		require.Equal(t, exitSuccess, got.status, got.stderr)
		assert.Contains(t, got.stdout, want)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	root := newRootCommand()
	addBuiltinCommands(root)
	walk(root, func(cmd *cobra.Command) {
		assert.True(t, cmd.Hidden || cmd.HasExample(), cmd.CommandPath())
	})
}
