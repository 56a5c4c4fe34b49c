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

func TestCheckTakesAStationsFile(t *testing.T) {
	assert.Contains(t, invoke(t, "check", "../../examples/sle/station.toml").stdout, "is valid: station STATION, for the user MCC")

	path := filepath.Join(t.TempDir(), "station.toml")
	require.NoError(t, os.WriteFile(path, []byte("responder_id = 'STATION'\nframe_los = '2%'"), 0o600))
	got := invoke(t, "check", path)
	assert.Equal(t, exitFailure, got.status)
	assert.Contains(t, got.stderr, `station.toml:2: unknown key "frame_los"; did you mean "frame_loss"?`)
}

func TestAFileOfAnotherKindIsSentToItsCommand(t *testing.T) {
	for args, want := range map[string]string{
		"run sle/station.toml":     "station",
		"station sle/control.toml": "run",
		"run mars/day.ionrc":       "plan check",
		"check mars/day.ionrc":     "plan check",
	} {
		command, file, _ := strings.Cut(args, " ")
		got := invoke(t, command, "../../examples/"+file)
		assert.Equal(t, exitFailure, got.status, args)
		assert.Contains(t, got.stderr, `give it to "dtnd-ltp `+want+`"`)
	}
}
