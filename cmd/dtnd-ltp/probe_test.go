// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const serving = "echo = [7, 128]\nstatus_reports = true"

// chainNode is one of three nodes in this process, of which the second relays.
type chainNode struct {
	*daemon.Node
	t            *testing.T
	path, config string
}

// newChain takes the [agent] table of each node.
func newChain(t *testing.T, agents ...string) (nodes []*chainNode) {
	t.Parallel()
	addresses := []string{testbed.FreeAddress(t), testbed.FreeAddress(t), testbed.FreeAddress(t)}
	peer := func(id int, routes string) string {
		return fmt.Sprintf("[[peer]]\nnode_id = 'ipn:%d.0'\naddress = '%s'\nroutes = [%s]\naggregation_time = '10ms'\n", id, addresses[id-1], routes)
	}
	for i, peers := range []string{peer(2, "'*'"), peer(1, "") + peer(3, ""), peer(2, "'*'")} {
		n := &chainNode{t: t, path: filepath.Join(t.TempDir(), "node.toml")}
		n.config = fmt.Sprintf("node_id = 'ipn:%d.0'\nagents.rest.address = '%s'\nltp.listen = '%[2]s'\n%s[agent]\n", i+1, addresses[i], peers)
		n.configure(agents[i])
		n.start()
		t.Cleanup(func() { assert.NoError(t, n.Close()) })
		nodes = append(nodes, n)
	}
	return nodes
}

func (n *chainNode) configure(agent string) {
	require.NoError(n.t, os.WriteFile(n.path, []byte(n.config+agent), 0o600))
}

func (n *chainNode) start() {
	config, err := daemon.Load(n.path)
	require.NoError(n.t, err)
	log, err := config.NewLogger(io.Discard)
	require.NoError(n.t, err)
	n.Node, err = daemon.Start(config, daemon.Options{Log: log})
	require.NoError(n.t, err)
}

// begin runs a command against the node, and returns what waits for its end.
func (n *chainNode) begin(args string) func(status int) outcome {
	ctx, cancel := context.WithTimeout(n.t.Context(), testbed.Patience)
	ended, words := make(chan outcome, 1), append(strings.Fields(args), "--api", n.APIAddr())
	go func() {
		defer cancel()
		ended <- invokeCommand(ctx, newRootCommand(), words...)
	}()
	return func(status int) outcome {
		got := <-ended
		require.Equal(n.t, status, got.status, "%s: %+v", args, got)
		return got
	}
}

func (n *chainNode) run(status int, args string) outcome { return n.begin(args)(status) }

func (n *chainNode) file(name string) string {
	path := filepath.Join(filepath.Dir(n.path), name)
	require.NoError(n.t, os.WriteFile(path, []byte(name), 0o600))
	return path
}

func TestPingAnEchoServiceBeyondARelay(t *testing.T) {
	nodes := newChain(t, "", "", "")
	silent := nodes[0].run(exitFailure, "ping --to ipn:3.7 --timeout 100ms")
	assert.Equal(t, "1 sent, 0 answered, 100% lost\n", silent.stdout)
	assert.Contains(t, silent.stderr, "echo = [7] in its [agent] table")

	nodes[2].configure("echo = [128]")
	nodes[2].run(exitSuccess, "reload")
	const ping = "ping --to ipn:3.128 --count 3 --interval 1ms --timeout 2m --size 5kB"
	beside := nodes[0].begin(ping + " --json")
	assert.Regexp(t, `^(ipn:3.128 answered ping [123] in \S+, with 5000 bytes\n){3}3 sent, 3 answered, 0% lost; round trip least `, nodes[0].run(exitSuccess, ping).stdout)
	var result probe.PingResult
	require.NoError(t, json.Unmarshal([]byte(beside(exitSuccess).stdout), &result))
	assert.Len(t, result.RoundTrips, 3)
	status, err := nodes[0].Status(0)
	require.NoError(t, err)
	assert.Empty(t, status.Agent.Endpoints, "no answer is left behind")

	assert.Contains(t, nodes[0].run(exitSuccess, "ping --peer 2").stdout, "engine 2 answered in ")
	assert.Contains(t, nodes[2].run(exitFailure, "ping --to ipn:1.7 --from ipn:3.128").stderr, "cannot be a source")
	assert.Contains(t, nodes[1].run(exitFailure, "ping --to ipn:9.7").stderr, "no route")
}

func TestPingLeavesTheBundlesOfAnApplication(t *testing.T) {
	n := newChain(t, serving, "", "")[0]
	n.run(exitSuccess, "send --to ipn:1.1 "+n.file("mine"))
	n.run(exitSuccess, "ping --to ipn:1.7 --from ipn:1.1 --timeout 2m")
	assert.Equal(t, "mine", n.run(exitSuccess, "recv --endpoint ipn:1.1 --count 1 --out -").stdout)
}

func TestTraceShowsEachHopBothWays(t *testing.T) {
	got := newChain(t, serving, serving, serving)[0].run(exitSuccess, "trace --to ipn:3.7 --timeout 2m")
	want := `^ipn:1\.\S+ to ipn:3.7, sent at \S+
NODE RECEIVED FORWARDED DELIVERED DELETED HEARD AFTER
ipn:1.0 - @ - - \S+
ipn:2.0 @ @ - - \S+
ipn:3.0 @ - @ - \S+
THE ECHO RECEIVED FORWARDED DELIVERED DELETED HEARD AFTER
ipn:3.0 - @ - - \S+
ipn:2.0 @ @ - - \S+
ipn:1.0 @ - @ - \S+
Delivered to ipn:3.7.
$`
	assert.Regexp(t, strings.NewReplacer(" ", " +", "@", `\+\d+\.\d{3}s`).Replace(want), got.stdout)
}

func TestTraceSaysWhereAndWhyABundleEnded(t *testing.T) {
	n := newChain(t, "", serving, serving)[0]
	spent, untaken := n.begin("trace --to ipn:3.7 --hop-limit 1 --timeout 2m"), n.begin("trace --to ipn:3.1 --timeout 2m --json")
	assert.Contains(t, spent(exitFailure).stderr, "ipn:2.0 deleted the bundle: hop limit exceeded")
	var path probe.Path
	require.NoError(t, json.Unmarshal([]byte(untaken(exitSuccess).stdout), &path))
	assert.Equal(t, "arrived", path.Outcome)
}

func TestSilenceSaysWhatToTurnOn(t *testing.T) {
	n := newChain(t, "", "", "")[0]
	for _, args := range []string{"trace", "send --confirm " + n.file("a")} {
		assert.Contains(t, n.run(exitFailure, args+" --to ipn:3.1 --timeout 200ms").stderr, "status_reports = true")
	}
}

func TestConfirmWaitsForTheApplicationThroughARestart(t *testing.T) {
	nodes := newChain(t, "", "", serving)
	a, b := nodes[0].file("a"), nodes[0].file("b")
	send := nodes[0].begin(fmt.Sprint("send --to ipn:3.1 --confirm ", a, " ", b))
	const recv = "recv --endpoint ipn:3.1 --count 1 --out -"
	assert.Equal(t, "a", nodes[2].run(exitSuccess, recv).stdout)
	require.NoError(t, nodes[0].Close())
	assert.Equal(t, "b", nodes[2].run(exitSuccess, recv).stdout)
	nodes[0].start()
	got := send(exitSuccess)
	assert.Contains(t, got.stdout, a+"\tdelivered at ipn:3.0\n")
	assert.Contains(t, got.stdout, b+"\tdelivered at ipn:3.0\n")
}

func TestConfirmFailsWithTheReasonForADeletion(t *testing.T) {
	n := newChain(t, "", serving, "")[0]
	send := "send --to ipn:3.1 --confirm --timeout 2m " + n.file("a")
	assert.Contains(t, n.run(exitFailure, send+" --hop-limit 1").stderr, "a: ipn:2.0 deleted the bundle: hop limit exceeded\n")
	n.run(exitSuccess, "cue --peer 2 down")
	assert.Contains(t, n.run(exitFailure, send+" --lifetime 100ms").stderr, "a: the bundle expired\n", "though its own node sends no reports")
}

func TestWrongUsageOfProbes(t *testing.T) {
	for args, want := range map[string]string{
		"ping":                             "[to peer] is required",
		"ping --peer 2 --to ipn:2.7":       "none of the others",
		"ping --to ipn:2.7 --size 1":       "--size must be from 28 bytes",
		"ping --to ipn:2.7 --timeout 0s":   "at least 1ms",
		"trace":                            `"to" not set`,
		"send --to ipn:2.1 --timeout 1s f": "--timeout needs --confirm",
	} {
		got := invoke(t, strings.Fields(args)...)
		assert.Equal(t, exitUsage, got.status, args)
		assert.Contains(t, got.stderr, want)
	}
}
