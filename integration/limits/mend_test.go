// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// TestMendingAStore has a large payload for each 10,000 small ones.
func TestMendingAStore(t *testing.T) {
	scale(t, 1_000_000, func(t *testing.T, count int) (cpu time.Duration) {
		n := startAlone(t, settings{})
		cue(t, n, "down")
		submitNumbered(t, n, count)
		for range count / 10_000 {
			require.NoError(t, send(t, n, pattern(10<<20)))
		}
		require.NoError(t, n.Stop())
		dir, all := filepath.Join(n.Dir, "state"), units.Count(count+count/10_000, "bundle")
		run := func(what, want string, args ...string) {
			p := testbed.Start(t, exec.Command(testbed.Binary(t), append([]string{"store"}, args...)...))
			timed(t, what, func() { finish(t, what, p) })
			took := p.ProcessState.UserTime() + p.ProcessState.SystemTime()
			t.Logf("%v of processor time %s", took, what)
			require.Contains(t, p.Output(), want)
			cpu += took
		}
		run("to check", "sound: "+all, "check", dir)
		run("to repair", "Repaired: "+all, "repair", dir)
		require.NoError(t, os.Remove(filepath.Join(dir, "index.db")))
		run("to repair without an index", "Repaired: ", "repair", "--unsure", "keep", dir)
		run("to check again", "sound: "+all, "check", dir)
		return cpu
	})
}
