// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const roverScenario = "../../examples/rover"

func TestAScenarioGivesATableJSONAndCSV(t *testing.T) {
	list := filepath.Join(t.TempDir(), "bundles.csv")
	got := invoke(t, "sim", "--scenario", roverScenario, "--csv", list)
	require.Equal(t, exitSuccess, got.status, got.stderr)
	assert.Contains(t, got.stdout, "with the actual contacts: 75 of 75 bundles delivered")
	written, err := os.ReadFile(list)
	require.NoError(t, err)
	assert.Equal(t, 75, strings.Count(string(written), ",delivered,"))

	got = invoke(t, "sim", "--scenario", roverScenario, "--contacts", "planned", "--duration", "8s", "--scale", "2", "--json")
	require.Equal(t, exitSuccess, got.status, got.stderr)
	var result struct {
		Contacts                          string
		Created, Delivered, Expired, Held int
		Bytes                             int64 `json:"delivered_bytes"`
		Flows                             []struct {
			Source, Destination string
			Created, Delivered  int
			Latency             float64 `json:"mean_latency_seconds"`
		}
	}
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &result))
	assert.Equal(t, "planned", result.Contacts)
	assert.Equal(t, result.Created, result.Delivered+result.Expired+result.Held)
	assert.Positive(t, min(result.Delivered, result.Held, int(result.Bytes)))
	first := result.Flows[0]
	assert.Equal(t, "ipn:1.1 ipn:5.1", first.Source+" "+first.Destination)
	assert.Equal(t, 64, first.Created)
	assert.InDelta(t, 4, first.Latency, 2)
}

func TestAScenarioRefusesFlagsThatMakeNoSense(t *testing.T) {
	for args, want := range map[string]string{
		"--scale 2":                        "--scale needs --scenario",
		"--scenario x --rate 1Mbit/s":      "--rate is for a transfer",
		"--scenario x --contacts real":     `is not "actual" or "planned"`,
		"--scenario x --scale 0":           "must be above zero",
		"--scenario x --scale NaN":         "must be above zero",
		"--scenario x --duration 0s":       "must be above zero",
		"--scenario x --loss 100%":         "must be below 100%",
		"--scenario x --coding on":         `is not "off" or "auto"`,
		"--scenario x --segment-size 99kB": "segment size",
		"examples/rover":                   "as --scenario DIR",
		"--scenario x --csv - --json":      "cannot share",
		"--scenario x --csv r --report r":  "cannot share",
		"--scenario=":                      "takes a folder",
	} {
		got := invoke(t, append([]string{"sim"}, strings.Fields(args)...)...)
		assert.Equal(t, exitUsage, got.status, args)
		assert.Contains(t, got.stderr, want)
	}
}

func TestAScenarioDoesNotRunIfItsFileCannotBeWritten(t *testing.T) {
	got := invoke(t, "sim", "--scenario", roverScenario, "--csv", filepath.Join(t.TempDir(), "missing", "bundles.csv"))
	assert.Equal(t, exitFailure, got.status)
	assert.Empty(t, got.stdout)
}

func TestResultsNeverReplaceTheScenario(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(roverScenario)))
	require.NoError(t, os.Remove(filepath.Join(dir, "actual_contacts.csv")))
	t.Chdir(dir)
	for _, output := range []string{"--csv=planned_contacts.csv", "--csv=actual_contacts.csv", "--report=./nodes.json"} {
		got := invoke(t, "sim", "--scenario", dir, output)
		assert.Equal(t, exitUsage, got.status, output)
		assert.Contains(t, got.stderr, "one of the scenario's own files")
	}

	got := invoke(t, "sim", "--scenario", dir, "--csv", "-")
	require.Equal(t, exitSuccess, got.status, got.stderr)
	assert.True(t, strings.HasPrefix(got.stdout, "flow,source,"), got.stdout)
	assert.Equal(t, 1+75, strings.Count(got.stdout, "\n"))
	assert.NoFileExists(t, "-")
}
