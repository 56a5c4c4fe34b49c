// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// The story of this example takes most of a minute, so internal/daemon/stack runs its plan in virtual time.
func TestRelays(t *testing.T) {
	t.Parallel()
	e := load(t, "relays")
	for _, config := range []string{"lander.toml", "orbiter-a.toml", "orbiter-b.toml", "station.toml", "control.toml"} {
		require.Contains(t, output(t, "check", filepath.Join(e.prepare(t, config).Dir, config)), " 0 warnings")
	}
}
