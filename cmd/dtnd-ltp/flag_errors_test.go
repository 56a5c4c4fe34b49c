// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
)

func TestSimRefusesAZeroThatWouldMeanTheDefault(t *testing.T) {
	for _, args := range []string{"--back-rate 0bit/s", "--aggregation-size 0", "--coding-loss 0%", "--burst 0", "--lifetime 0s"} {
		got := invoke(t, strings.Fields("sim "+args)...)
		assert.Equal(t, exitUsage, got.status, args)
		assert.Contains(t, got.stderr, strings.Fields(args)[0]+" must be above zero", args)
	}
}

func TestNoFlagShowsItsParser(t *testing.T) {
	assert.Contains(t, invoke(t, "bundles", "list", "--limit", "-1").stderr, `--limit: "-1" is not a whole number from 0`)
	walk(newRootCommand(), func(cmd *cobra.Command) {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			for _, value := range []string{"x", "-1", "1e999"} {
				if err := cmd.Flags().Set(f.Name, value); err != nil {
					assert.NotContains(t, explainFlagError(cmd, err).Error(), "strconv", cmd.CommandPath())
				}
			}
		})
	})
}
