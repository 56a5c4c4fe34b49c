// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// inTerminal runs a command in a terminal of 40 columns, and returns a function that waits for the screen to match.
func inTerminal(t *testing.T, dir string, cmd *exec.Cmd) (await func(pattern string)) {
	t.Helper()
	if _, err := exec.LookPath("tmux"); err != nil {
		t.Skip("tmux is not installed")
	}
	socket := filepath.Join(t.TempDir(), "s")
	tmux := func(args ...string) *exec.Cmd {
		return exec.Command("tmux", append([]string{"-S", socket, "-f", os.DevNull}, args...)...)
	}
	testbed.Start(t, tmux("-D"))
	eventually(t, "tmux", func() bool { return tmux("-N", "list-sessions").Run() == nil })
	session := []string{"-N", "new-session", "-d", "-x", "40", "-y", "10", "-c", dir, "sh", "-c", `"$@"; echo "status $?"; read -r _`, "sh"}
	require.Equal(t, result{}, execute(t, tmux(append(session, cmd.Args...)...)))
	return func(pattern string) {
		t.Helper()
		last := ""
		eventually(t, pattern, func() bool {
			screen := strings.TrimSpace(execute(t, tmux("-N", "capture-pane", "-p", "-J")).stdout)
			if screen != last {
				last = screen
				t.Log(screen)
			}
			return regexp.MustCompile(pattern).MatchString(screen)
		})
	}
}

func TestProgressLineComesAndGoes(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{})
	earth.run("cue", "--peer", "2", "down")
	earth.Write(t, "photo", "pixels")
	sender := inTerminal(t, earth.Dir, earth.Command(t, "send", "--wait", "--to", moon.endpoint(), "photo"))
	receiver := inTerminal(t, moon.Dir, moon.Command(t, "recv", "--endpoint", moon.endpoint(), "--out", "inbox", "--count", "1"))
	sender(`^photo\s+ipn:1.0\S+\n1 file queued; waiting for the next hop$`) // cut short, so that it does not wrap
	receiver(`^0 of 1 file, 0 B; waiting for bundles f$`)

	earth.run("cue", "--peer", "2", "up")
	sender(`^photo\s+ipn:1.0\S+\nstatus 0$`)
	receiver(`^inbox/\S+ *\nstatus 0$`)
}
