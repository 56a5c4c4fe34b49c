// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPlanRoute(t *testing.T) {
	path := writePlan(t, "a contact +10 +70 1 2 1000\na contact +100 +200 2 3 1000\na range +0 +200 1 2 1\na range +0 +200 2 3 5")
	route := func(flags ...string) outcome {
		return invoke(t, append([]string{"plan", "route", path, "--epoch", "2030-01-01T00:00:00Z", "--from", "1", "--to", "3"}, flags...)...)
	}
	assert.JSONEq(t, `{"arrival": "2030-01-01T00:01:47Z", "hops": [
		{"from": 1, "to": 2, "departure": "2030-01-01T00:00:20Z", "arrival": "2030-01-01T00:00:23Z", "contacts": 1, "contact_end": "2030-01-01T00:01:10Z"},
		{"from": 2, "to": 3, "departure": "2030-01-01T00:01:40Z", "arrival": "2030-01-01T00:01:47Z", "contacts": 1, "contact_end": "2030-01-01T00:03:20Z"}]}`,
		route("--json", "--size", "2kB", "--at", "+20").stdout)
	assert.Contains(t, route().stdout, "It arrives at 2030-01-01 00:01:45 UTC, after 1m45s.")

	for cause, flags := range map[string][]string{
		"no contacts of the plan lead there": {"--at", "2030-01-01T00:01:10Z"},
		"too short for its size":             {"--size", "61kB"},
		"no contact of node 9":               {"--to", "9"},
	} {
		got := route(flags...)
		assert.Equal(t, exitFailure, got.status)
		assert.Contains(t, got.stderr, cause)
	}
	assert.Equal(t, exitUsage, route("--at", "soon").status)
	assert.Equal(t, exitUsage, route("--from", "").status)
}
