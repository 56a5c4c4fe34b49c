// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

// crawl keeps a block of a few megabytes in flight for longer than any test waits.
const crawl = "rate = '80kbit/s'\n"

// settings are lines for the tables of a node's file. More tables may follow those for the peer.
type settings struct{ top, rest, ltp, peer string }

// node is engine 1 or 2, with the other as its peer.
type node struct {
	*testbed.Node
	t             *testing.T
	id            int
	host          string
	listen, other string
}

// newPair prepares two nodes on a loopback address.
func newPair(t *testing.T, host string) (earth, moon node) {
	t.Helper()
	address := func() string {
		_, port, err := net.SplitHostPort(testbed.FreeAddress(t))
		require.NoError(t, err)
		return net.JoinHostPort(host, port)
	}
	a, b := address(), address()
	return node{testbed.NewNode(t, ""), t, 1, host, a, b}, node{testbed.NewNode(t, ""), t, 2, host, b, a}
}

func startPair(t *testing.T, forEarth settings) (earth, moon node) {
	t.Helper()
	earth, moon = newPair(t, "127.0.0.1")
	earth.start(forEarth)
	moon.start(settings{})
	return earth, moon
}

func (n node) configure(s settings) (path string) {
	return n.Write(n.t, "node.toml", fmt.Sprintf(
		"node_id = 'ipn:%d.0'\n%s\n[agents.rest]\naddress = '%s'\n%s\n[ltp]\nlisten = '%s'\n%s\n[[peer]]\nnode_id = 'ipn:%d.0'\naddress = '%s'\n%s\n",
		n.id, s.top, net.JoinHostPort(n.host, "0"), s.rest, n.listen, s.ltp, 3-n.id, n.other, s.peer))
}

func (n node) start(s settings) {
	n.t.Helper()
	n.configure(s)
	n.Start(n.t)
}

func (n node) reload(s settings) {
	n.t.Helper()
	n.configure(s)
	n.run("reload")
}

// result is how a command ended.
type result struct {
	status         int
	stdout, stderr string
}

func execute(t *testing.T, cmd *exec.Cmd) result {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	p := testbed.Start(t, cmd)
	defer time.AfterFunc(testbed.Patience, p.Kill).Stop()
	_ = p.Wait() // the status tells
	assert.NotContains(t, stderr.String(), "goroutine ")
	return result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func (n node) try(name string, args ...string) result {
	n.t.Helper()
	return execute(n.t, n.Command(n.t, name, args...))
}

// run returns the standard output of a command that must succeed in silence.
func (n node) run(name string, args ...string) string {
	n.t.Helper()
	r := n.try(name, args...)
	require.Equal(n.t, result{stdout: r.stdout}, r, "%s %v", name, args)
	return r.stdout
}

func parse[Document any](t *testing.T, text string) (d Document) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &d), text)
	return d
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(testbed.Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}

func (n node) status() status.Document {
	n.t.Helper()
	d, err := n.Client.Status(n.t.Context(), 100)
	require.NoError(n.t, err)
	return d
}

func (n node) peer() status.Peer { return n.status().Peers[0] }

func (n node) awaitLog(text string) {
	n.t.Helper()
	eventually(n.t, text, func() bool { return strings.Contains(n.Output(), text) })
}

// awaitData returns once more segments have come from the peer.
func (n node) awaitData() {
	n.t.Helper()
	before := n.peer().Counters.Received.Segments
	eventually(n.t, "data", func() bool { return n.peer().Counters.Received.Segments > before+1 })
}

func (n node) endpoint() string { return fmt.Sprintf("ipn:%d.1", n.id) }

func (n node) file(size int) (path string, content []byte) {
	content = make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(n.id)}).Read(content)
	return n.Write(n.t, fmt.Sprint(size, ".bin"), string(content)), content
}

// send returns the content of a new file that it has sent.
func (n node) send(to node, size int, flags ...string) []byte {
	n.t.Helper()
	path, content := n.file(size)
	n.run("send", append(flags, "--to", to.endpoint(), path)...)
	return content
}

// expect checks the next payload that arrives.
func (n node) expect(want []byte) {
	n.t.Helper()
	path := strings.TrimSpace(n.run("recv", "--endpoint", n.endpoint(), "--out", n.t.TempDir(), "--count", "1"))
	got, err := os.ReadFile(path)
	require.NoError(n.t, err)
	require.Len(n.t, got, len(want))
	require.True(n.t, assert.ObjectsAreEqual(want, got), "the payload has changed")
}

// listener accepts connections, and hangs up on each.
func listener(t *testing.T) (address string) {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, l.Close()) })
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			_ = conn.Close() // nothing was written
		}
	}()
	return l.Addr().String()
}
