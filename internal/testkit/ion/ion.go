// SPDX-License-Identifier: GPL-3.0-or-later

package ion

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const variable = "DTND_LTP_ION"

// Isolated is [testbed.Isolated], but skips the test if ION is not installed.
func Isolated(t *testing.T) bool {
	t.Helper()
	Require(t)
	return testbed.Isolated(t)
}

// Require skips the test if ION is not installed.
func Require(t *testing.T) {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Skipf("set %s to the folder in which ION is installed", variable)
	}
}

// Node is a running ION node, which receives at its service 1 and sends from 2.
type Node struct {
	number   int
	dir      string
	host     *testbed.Process // holds its namespaces
	received int
}

// ownMemory runs in a node's folder, and keeps that in view beside a /dev/shm that is otherwise empty.
const ownMemory = `mount -t tmpfs tmpfs /dev/shm && mkdir "$0" && mount --no-canonicalize --bind . "$0" && echo ready && exec sleep 86400`

// Start runs the node of a number from a combined rc file and the ion.ionconfig that it names, and
// returns once it takes bundles. It has shared memory and semaphores of its own, so a test can have several.
func Start(t *testing.T, number int, rc, ionconfig string) *Node {
	t.Helper()
	require.True(t, Isolated(t), "ION runs only in an isolated test")
	// The daemons outlive the test's cleanup, so their folder must end with the namespaces too.
	dir, err := os.MkdirTemp("/dev/shm", "ion")
	require.NoError(t, err)
	host := exec.Command("unshare", "--ipc", "--mount", "sh", "-c", ownMemory, dir)
	host.Dir = dir
	n := &Node{number: number, dir: dir, host: testbed.Start(t, host)}
	n.host.Await(t, "ready")
	t.Cleanup(func() {
		if log := n.Log(); t.Failed() {
			t.Logf("ion.log:\n%s", log[max(0, len(log)-4096):])
		}
	})
	n.write(t, "ion.rc", []byte(rc))
	n.write(t, "ion.ionconfig", []byte(ionconfig))
	n.run(t, "ionstart", "-I", "ion.rc")
	testbed.Start(t, n.command(t, "bprecvfile", n.endpoint(1)))
	for _, program := range []string{"udplsi", "udplso", "ltpcli", "ltpclo", "bprecvfile"} {
		n.await(t, program+" is running")
	}
	return n
}

// Log returns what the node's programs have written.
func (n *Node) Log() string {
	log, _ := os.ReadFile(filepath.Join(n.dir, "ion.log")) // it is empty until it exists
	return string(log)
}

// Admin gives commands to one of ION's administration programs, such as ionadmin.
func (n *Node) Admin(t testing.TB, program, commands string) {
	t.Helper()
	n.run(t, program, n.write(t, "commands", []byte(commands)))
}

// Send queues a bundle for each payload.
func (n *Node) Send(t testing.TB, to string, payloads ...[]byte) {
	t.Helper()
	for _, payload := range payloads {
		dir, err := os.MkdirTemp(n.dir, "sent") // ION reads the file until the bundle is acknowledged
		require.NoError(t, err)
		const standardPriority, lifetimeSeconds = "0.1", "3600"
		n.run(t, "bpsendfile", n.endpoint(2), to, n.write(t, filepath.Join(filepath.Base(dir), "payload"), payload), standardPriority, lifetimeSeconds)
	}
}

// Receive waits for the next bundle, and returns its payload.
func (n *Node) Receive(t testing.TB) []byte {
	t.Helper()
	n.received++
	name := fmt.Sprint("testfile", n.received)
	n.await(t, "has created '"+name+"'")
	payload, err := os.ReadFile(filepath.Join(n.dir, name))
	require.NoError(t, err)
	return payload
}

// AwaitEmpty returns once the node holds no bundle, as when all that it sent are acknowledged.
func (n *Node) AwaitEmpty(t testing.TB) {
	t.Helper()
	for deadline := time.Now().Add(testbed.Patience); ; time.Sleep(250 * time.Millisecond) {
		cmd := n.command(t, "bplist", "count")
		cmd.Stdout = nil
		output, err := cmd.Output()
		require.NoError(t, err)
		if strings.Contains(string(output), "Report count is 0.") {
			return
		}
		require.True(t, time.Now().Before(deadline), "ION still holds bundles: %s", output)
	}
}

func (n *Node) endpoint(service int) string { return fmt.Sprintf("ipn:%d.%d", n.number, service) }

func (n *Node) await(t testing.TB, text string) {
	t.Helper()
	require.Eventually(t, func() bool { return strings.Contains(n.Log(), text) },
		testbed.Patience, 50*time.Millisecond, "ION did not log %q", text)
}

func (n *Node) write(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(n.dir, name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// command writes to the log. The daemons that it may start would hold a pipe open for ever.
func (n *Node) command(t testing.TB, program string, args ...string) *exec.Cmd {
	t.Helper()
	log, err := os.OpenFile(filepath.Join(n.dir, "ion.log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, log.Close()) })
	bin := filepath.Join(os.Getenv(variable), "bin")
	enter := []string{"--target", fmt.Sprint(n.host.Process.Pid), "--ipc", "--mount", "env", "--chdir", n.dir, filepath.Join(bin, program)}
	cmd := exec.Command("nsenter", append(enter, args...)...)
	cmd.Env = append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	cmd.Dir, cmd.Stdout, cmd.Stderr = n.dir, log, log
	return cmd
}

func (n *Node) run(t testing.TB, program string, args ...string) {
	t.Helper()
	p := testbed.Start(t, n.command(t, program, args...))
	defer time.AfterFunc(testbed.Patience, p.Kill).Stop()
	require.NoError(t, p.Wait(), program)
}
