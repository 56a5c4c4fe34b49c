// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestALabRefusesFlagsThatMakeNoSense(t *testing.T) {
	for args, want := range map[string]string{
		"--json":                "needs it",
		"--without moon":        `"moon" is not a node`,
		"--without moon=ion":    `"moon" is not a node`,
		"--without rover=ud3tn": "is not one of ccsds, ion, hdtn, dtnme",
		"--contacts real":       `is not "actual" or "planned"`,
		"--loss 100%":           "must be below 100%",
		"--duration 0s":         "must be above zero",
		"--out=":                "takes a folder",
	} {
		got := invoke(t, append([]string{"lab", roverScenario}, strings.Fields(args)...)...)
		assert.Equal(t, exitUsage, got.status, args)
		assert.Contains(t, got.stderr, want)
	}
}
