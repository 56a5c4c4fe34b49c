// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func writePlan(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "plan.ionrc")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestPlanShow(t *testing.T) {
	path := writePlan(t, "a contact +0 +3600 1 2 1000\na contact +9 +0 2 1 1000")
	got := invoke(t, "plan", "show", path, "--json", "--epoch", "2030-01-01T01:00:00+01:00")
	require.Equal(t, exitSuccess, got.status)
	assert.JSONEq(t, `{"ranges": [], "contacts": [
		{"from": 1, "to": 2, "start": "2030-01-01T00:00:00Z", "end": "2030-01-01T01:00:00Z", "bits_per_second": 8000}]}`, got.stdout)
	assert.Contains(t, got.stderr, "warning: "+path+":2: ")

	assert.Contains(t, invoke(t, "plan", "show", path).stdout, "▼ now")
}

func TestPlanCheck(t *testing.T) {
	path := writePlan(t, "a contact +0 +3600 1 2 1000\na contact +0 +3600 2 1 1000\na range +0 +3600 1 2 1")
	assert.Equal(t, outcome{stdout: path + ": 2 contacts, 2 ranges, 0 warnings\n"}, invoke(t, "plan", "check", path, "--strict"))

	got := invoke(t, "plan", "check", path, "--node", "1", "--peer", "2,3")
	assert.Equal(t, exitSuccess, got.status)
	assert.Contains(t, got.stdout, "warning: peer 3 never appears")

	got = invoke(t, "plan", "check", path, "--epoch", "2001-01-01", "--strict")
	assert.Equal(t, exitFailure, got.status)
	assert.Contains(t, got.stdout, "wholly in the past")
}

func TestBadPlanFailsWithItsLine(t *testing.T) {
	path := writePlan(t, "\na contact +0 +60 1 two 1000")
	for _, command := range []string{"show", "check"} {
		got := invoke(t, "plan", command, path)
		assert.Equal(t, exitFailure, got.status)
		assert.Regexp(t, `^dtnd-ltp: .*plan.ionrc:2: to: "two" is not a node number; .*--names.*\n$`, got.stderr)
	}
}

func TestPlanWithNames(t *testing.T) {
	path := writePlan(t, "a contact +0000 +0600 ground orbiter 8000 2\na contact +0000 +0600 orbiter ground 8000 2")
	names := writePlan(t, "ground 1\norbiter 977000.1")
	run := func(args ...string) outcome {
		return invoke(t, append([]string{"plan"}, append(args, path, "--names", names, "--dialect", "pyCGR")...)...)
	}
	assert.Regexp(t, `ground \(1\) -> orbiter \(4196183048192001\) .* 10m +64 kbit/s`, run("show").stdout)
	assert.Contains(t, run("show", "--json").stdout, `"1": "ground"`)
	assert.Equal(t, exitSuccess, run("check", "--node", "Ground", "--peer", "977000.1", "--strict").status)
	assert.Contains(t, run("check", "--node", "rover").stderr, `"rover" is not a node number, nor a name in the plan`)
}

func TestPlanShowsOneRoundOfALoop(t *testing.T) {
	got := invoke(t, "plan", "show", writePlan(t, "s loop 1\na contact +30 +60 1 2 8000"), "--epoch", "2030-01-01")
	assert.Equal(t, 2, strings.Count(got.stdout, "8 kbit/s"))
	assert.Contains(t, got.stdout, "starts again every 1m.")
}
