// SPDX-License-Identifier: GPL-3.0-or-later

package testbed

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

var runningLine = regexp.MustCompile(`msg=Running api="([^"]+)"`)

// Node is a daemon with a folder of its own, which can be stopped and started again.
type Node struct {
	*Process
	Dir string
	// API is the address of its HTTP API, and Client talks to it.
	API    string
	Client *api.Client
}

// NewNode writes a configuration file in a new folder.
func NewNode(t testing.TB, config string) *Node {
	t.Helper()
	n := &Node{Dir: t.TempDir()}
	n.Write(t, "node.toml", config)
	return n
}

// StartNode is [NewNode] and [Node.Start].
func StartNode(t testing.TB, config string) *Node {
	t.Helper()
	n := NewNode(t, config)
	n.Start(t)
	return n
}

// Write puts a file in the node's folder, and returns its path. The configuration is node.toml.
func (n *Node) Write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(n.Dir, name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Start runs the daemon, and returns once it says that it does. It must log as text, at level info or below.
func (n *Node) Start(t testing.TB, flags ...string) {
	t.Helper()
	n.Process = Start(t, exec.Command(Binary(t), append([]string{"run", filepath.Join(n.Dir, "node.toml")}, flags...)...))
	for deadline := time.After(Patience); !runningLine.MatchString(n.Output()); {
		select {
		case <-n.Exited():
			t.Fatalf("the node did not start: %s", n.Output())
		case <-deadline:
			t.Fatal("the node is still starting")
		case <-time.After(2 * time.Millisecond):
		}
	}
	if address := runningLine.FindStringSubmatch(n.Output())[1]; address != n.API {
		n.API, n.Client = address, api.NewClient(address, "")
		t.Cleanup(n.Client.Close)
	}
}

// Command returns a client command, such as send or status, that is aimed at the node.
func (n *Node) Command(t testing.TB, name string, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(Binary(t), append([]string{name, "--api", n.API}, args...)...)
}

// Run runs a client command that must succeed, and returns what it wrote.
func (n *Node) Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	p := Start(t, n.Command(t, name, args...))
	defer time.AfterFunc(Patience, p.Kill).Stop()
	require.NoError(t, p.Wait(), p.Output())
	return p.Output()
}
