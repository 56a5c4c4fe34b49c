// SPDX-License-Identifier: GPL-3.0-or-later

package ion

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Kill ends the node with no warning, and with all that it holds. Its programs are those that share its semaphores.
func (n *Node) Kill(t testing.TB) {
	t.Helper()
	own, err := os.Readlink(fmt.Sprintf("/proc/%d/ns/ipc", n.host.Process.Pid))
	require.NoError(t, err)
	for alive := true; alive; time.Sleep(50 * time.Millisecond) {
		links, err := filepath.Glob("/proc/[0-9]*/ns/ipc")
		require.NoError(t, err)
		alive = false
		for _, link := range links {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(filepath.Dir(link))))
			namespace, _ := os.Readlink(link) // it fails for one that has ended
			if process, err := os.FindProcess(pid); err == nil && namespace == own {
				alive = process.Kill() == nil || alive
			}
		}
	}
}
