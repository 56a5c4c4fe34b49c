// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryCommandAndFlagHasItsManPage(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "man1")
	t.Setenv("SOURCE_DATE_EPOCH", "1000000000")
	require.Equal(t, outcome{}, invoke(t, "man", dir))
	read := func(command string) string {
		page, err := os.ReadFile(filepath.Join(dir, strings.ReplaceAll(command, " ", "-")+".1"))
		require.NoError(t, err)
		return strings.ReplaceAll(string(page), `\-`, "-")
	}
	walk(newRootCommand(), func(cmd *cobra.Command) {
		if cmd.Hidden {
			return
		}
		page := read(cmd.CommandPath())
		cmd.Flags().VisitAll(func(f *pflag.Flag) { assert.Equal(t, !f.Hidden, strings.Contains(page, "--"+f.Name+`\fR`), f.Name) })
		for line := range strings.Lines(page) {
			assert.Regexp(t, `^([^.'\n]|\.(TH|SH|TP|B|BR|EX|EE|sp|nh|ad)\s)`, line, "text must not pass for a request")
		}
	})
	assert.Contains(t, read("dtnd-ltp"), ".TH DTND-LTP 1 2001-09-09 ")
	assert.Contains(t, read("dtnd-ltp"), ".BR dtnd-ltp-send (1)\n")
	assert.Contains(t, read("dtnd-ltp send"), `(default \(dq127.0.0.1:8080\(dq)`)
	assert.Contains(t, read("dtnd-ltp send"), ".SH EXAMPLES\n.EX\n  dtnd-ltp send --to ")
}

func TestReleaseIsTheVersion(t *testing.T) {
	release = "v1.2.3"
	t.Cleanup(func() { release = "" })
	assert.Equal(t, "dtnd-ltp version v1.2.3\n", invoke(t, "--version").stdout)
}

func TestSampleConfigurationsAreValid(t *testing.T) {
	sample, err := os.ReadFile("../../packaging/node.toml")
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	uncommented := strings.NewReplacer("\n# ", "\n# ", "\n#", "\n").Replace(string(sample))
	for name, content := range map[string]string{
		"as-shipped.toml": string(sample), "uncommented.toml": uncommented,
		"token": "0123456789abcdef", "plan.ionrc": "a contact +0 +60 1 2 1000\n",
	} {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
	assert.Contains(t, invoke(t, "check", "as-shipped.toml").stdout, "is valid: node ipn:1.0, 0 peers")
	assert.Contains(t, invoke(t, "check", "uncommented.toml").stdout, "is valid: node ipn:1.0, 1 peer")
}
