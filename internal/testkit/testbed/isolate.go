// SPDX-License-Identifier: GPL-3.0-or-later

package testbed

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const isolatedVariable = "DTND_LTP_TEST_ISOLATED"

// Isolated reports whether the test is running with nothing but loopback, and
// with processes, IPC, mounts and /dev/shm of its own. If it is not, Isolated
// runs it again so, takes over the result, and returns false:
//
//	if !testbed.Isolated(t) {
//		return
//	}
//
// Whatever the test starts ends with it. It is skipped where namespaces cannot be made.
func Isolated(t *testing.T) bool {
	t.Helper()
	if os.Getenv(isolatedVariable) != "" {
		return true
	}
	const prepare = `ip link set lo up && mount -t tmpfs tmpfs /dev/shm && "$@"`
	namespaces := []string{"--net", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c", prepare, "sh"}
	if os.Geteuid() != 0 {
		namespaces = append([]string{"--map-root-user"}, namespaces...)
	}
	if output, err := exec.Command("unshare", append(namespaces, "true")...).CombinedOutput(); err != nil {
		t.Skipf("cannot make namespaces with unshare and ip: %v %s", err, output)
	}
	var pattern []string
	for level := range strings.SplitSeq(t.Name(), "/") {
		pattern = append(pattern, "^"+regexp.QuoteMeta(level)+"$")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.Command("unshare", append(namespaces, self, "-test.v", "-test.timeout=30m", "-test.run="+strings.Join(pattern, "/"))...)
	cmd.Env = append(os.Environ(), isolatedVariable+"=1", binaryVariable+"="+Binary(t))
	output, err := cmd.CombinedOutput()
	// The marker keeps the inner run's result lines from being counted twice.
	t.Log("| " + strings.ReplaceAll(strings.TrimSpace(string(output)), "\n", "\n| "))
	require.NoError(t, err)
	if bytes.Contains(output, []byte("--- SKIP: "+t.Name()+" ")) {
		t.SkipNow()
	}
	require.Contains(t, string(output), "--- PASS: "+t.Name()+" ")
	return false
}
