// SPDX-License-Identifier: GPL-3.0-or-later

package dtnme

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const variable = "DTND_LTP_DTNME"

var apiLine = regexp.MustCompile(`starting APIServer on [0-9.]+:([0-9]+)`)

// Isolated is [testbed.Isolated], but skips the test if DTNME is not installed.
func Isolated(t *testing.T) bool {
	t.Helper()
	Require(t)
	return testbed.Isolated(t)
}

// Require skips the test if DTNME is not installed.
func Require(t *testing.T) {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Skipf("set %s to the folder that holds DTNME's programs", variable)
	}
}

// Node is a running DTNME node, which receives at its service 1 and sends from 2.
type Node struct {
	number           int
	dir              string
	apiPort          string
	daemon, receiver *testbed.Process
	console          io.Writer
	received         int
}

// Start runs the node of a number from its configuration, and returns once it takes bundles.
func Start(t *testing.T, number int, config string) *Node {
	t.Helper()
	require.True(t, Isolated(t), "DTNME runs only in an isolated test")
	n := &Node{number: number, dir: t.TempDir()}
	cmd := n.command("dtnme", "-t", "-c", n.write(t, "dtnme.cfg", []byte(config)))
	console, err := cmd.StdinPipe() // it stops at the end of its input
	require.NoError(t, err)
	n.console, n.daemon = console, testbed.Start(t, cmd)
	n.daemon.Await(t, "Starting processing in the BundleDaemonInput thread")
	n.apiPort = apiLine.FindStringSubmatch(n.daemon.Output())[1]
	n.receiver = testbed.Start(t, n.command("recv_me", "-B", n.apiPort, "-o", "received######", n.endpoint(1)))
	n.receiver.Await(t, "dtn_recv [")
	return n
}

// Send queues a bundle for each payload.
func (n *Node) Send(t testing.TB, to string, payloads ...[]byte) {
	t.Helper()
	for _, payload := range payloads {
		path := n.write(t, "payload", payload)
		p := testbed.Start(t, n.command("send_me", "-B", n.apiPort, "-s", n.endpoint(2), "-d", to, "-t", "f", "-p", path))
		require.NoError(t, p.Wait(), p.Output())
		require.NoError(t, os.Remove(path)) // the daemon may have linked to the file
	}
}

// Receive waits for the next bundle, and returns its payload.
func (n *Node) Receive(t testing.TB) []byte {
	t.Helper()
	name := fmt.Sprintf("received%06d", n.received)
	n.received++
	n.receiver.Await(t, "written to '"+name+"'")
	payload, err := os.ReadFile(filepath.Join(n.dir, name))
	require.NoError(t, err)
	return payload
}

// AwaitEmpty returns once the node holds no bundle, as when all that it sent are acknowledged.
func (n *Node) AwaitEmpty(t testing.TB) {
	t.Helper()
	before := len(n.daemon.Output())
	require.Eventually(t, func() bool {
		_, err := io.WriteString(n.console, "bundle stats\n")
		return err == nil && strings.Contains(n.daemon.Output()[before:], "pending: 0 ")
	}, testbed.Patience, 250*time.Millisecond, "DTNME still holds bundles")
}

func (n *Node) endpoint(service int) string { return fmt.Sprintf("ipn:%d.%d", n.number, service) }

func (n *Node) write(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(n.dir, name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

func (n *Node) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(os.Getenv(variable), program), args...)
	cmd.Dir = n.dir
	return cmd
}
