// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"crypto/rand"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

// example is a copy of an example's folder, with free ports in place of its own.
type example struct {
	files map[string]string
}

func load(t *testing.T, name string) example {
	e, moved := example{map[string]string{}}, map[string]string{}
	paths, err := filepath.Glob(filepath.Join("..", "..", "examples", name, "*.*"))
	require.NoError(t, err)
	for _, path := range paths {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		e.files[filepath.Base(path)] = regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllStringFunc(string(content), func(address string) string {
			if moved[address] == "" {
				moved[address] = testbed.FreeAddress(t)
			}
			return moved[address]
		})
	}
	return e
}

func (e example) prepare(t *testing.T, config string) *testbed.Node {
	n := testbed.NewNode(t, e.files[config])
	for name, content := range e.files {
		n.Write(t, name, content)
	}
	return n
}

func (e example) start(t *testing.T, config string) *testbed.Node {
	n := e.prepare(t, config)
	n.Start(t)
	return n
}

func output(t *testing.T, args ...string) string {
	p := testbed.Start(t, exec.Command(testbed.Binary(t), args...))
	require.NoError(t, p.Wait(), p.Output())
	return p.Output()
}

// sendFile sends random bytes, and returns a check that they arrive.
func sendFile(t *testing.T, from, to *testbed.Node, endpoint string, size int) (arrives func()) {
	content := make([]byte, size)
	_, _ = rand.Read(content)
	from.Run(t, "send", "--to", endpoint, from.Write(t, "payload", string(content)))
	return func() {
		path := to.Run(t, "recv", "--endpoint", endpoint, "--out", t.TempDir(), "--count", "1")
		received, err := os.ReadFile(strings.TrimSpace(path))
		require.NoError(t, err)
		require.True(t, string(content) == string(received), "the file arrived changed")
	}
}

func peerOf(t *testing.T, n *testbed.Node) status.Peer {
	document, err := n.Client.Status(t.Context(), 0)
	require.NoError(t, err)
	return document.Peers[0]
}

func TestDemo(t *testing.T) {
	t.Parallel()
	story := output(t, "demo")
	require.Contains(t, story, "link DOWN")
	require.Contains(t, story, "All 23 files arrived intact")
	require.Regexp(t, `rebuilt [1-9]\d* from parity`, story)
	require.Regexp(t, `coding = "auto" +10\.\d minutes`, story)
}

func TestTwoNodes(t *testing.T) {
	t.Parallel()
	e := load(t, "two-nodes")
	earth, moon := e.start(t, "earth.toml"), e.start(t, "moon.toml")
	sendFile(t, earth, moon, "ipn:2.1", 100_000)()
	sendFile(t, moon, earth, "ipn:1.1", 10)()
	require.NoError(t, earth.Stop())
	require.NoError(t, moon.Stop())
}

func TestMars(t *testing.T) {
	t.Parallel()
	e := load(t, "mars")
	var dir string
	for _, config := range []string{"lander.toml", "earth.toml"} {
		dir = e.prepare(t, config).Dir
		require.Contains(t, output(t, "check", filepath.Join(dir, config)), "1 peer, 0 warnings")
	}
	var result struct {
		Delivered int     `json:"delivered"`
		Seconds   float64 `json:"delivery_seconds"`
	}
	svg, pcap := filepath.Join(dir, "flow.svg"), filepath.Join(dir, "flow.pcap")
	require.NoError(t, json.Unmarshal([]byte(output(t, "sim", "--plan", filepath.Join(dir, "day.ionrc"),
		"--size", "62500", "--bundle-size", "31250", "--json", "--svg", svg, "--pcap", pcap)), &result))
	require.Equal(t, 2, result.Delivered)
	require.InDelta(t, 751, result.Seconds, 0.1, "a second to send, and the light time")
	require.FileExists(t, svg)
	require.FileExists(t, pcap)
}

func TestFilesCrossAGroundStationThatLosesFramesAndRestarts(t *testing.T) {
	t.Parallel()
	e := load(t, "sle")
	control, spacecraft := e.start(t, "control.toml"), e.start(t, "spacecraft.toml")
	startStation := func() *testbed.Process {
		return testbed.Start(t, exec.Command(testbed.Binary(t), "station", filepath.Join(control.Dir, "station.toml")))
	}
	await := func(what string, holds func(status.Peer) bool) {
		require.Eventually(t, func() bool { return holds(peerOf(t, control)) }, testbed.Patience, 10*time.Millisecond, what)
	}
	require.False(t, peerOf(t, control).Outbound.Up, "the link is down while there is no station")

	station := startStation()
	await("the bind", func(p status.Peer) bool { return p.Outbound.Up && p.Inbound.Up })
	up, down := sendFile(t, control, spacecraft, "ipn:2.1", 300_000), sendFile(t, spacecraft, control, "ipn:1.1", 300_000)
	await("the transfers' start", func(p status.Peer) bool { return min(p.Counters.Sent.RedBytes, p.Counters.Received.RedBytes) > 30_000 })
	station.Kill()
	await("the loss of the station", func(p status.Peer) bool { return !p.Outbound.Up && !p.Inbound.Up })
	station = startStation()
	up()
	down()

	require.Positive(t, peerOf(t, control).Counters.RetransmittedBytes)
	seen := peerOf(t, control).SLE
	require.EqualValues(t, "active", seen.RAF.State)
	require.Positive(t, min(seen.Frames.Accepted, seen.CLTUs.Radiated, seen.CLTU.Failures))
	require.NoError(t, control.Stop())
	require.NoError(t, station.Stop())
	require.NotContains(t, control.Output()+station.Output(), e.files["mcc.pw"])
}

func TestBenchCountsWhatArrives(t *testing.T) {
	for _, flags := range [][]string{
		{"--bundle-size", "1kB", "--auth"},
		{"--bundle-size", "100kB", "--loss", "1%", "--no-offload"},
		{"--bundle-size", "100kB", "--loss", "5%", "--coding", "auto"},
		{"--bundle-size", "100kB", "--through", "daemon", "--store", t.TempDir()},
	} {
		var result struct {
			Bundles, Bytes int64
			Goodput        float64 `json:"goodput_bits_per_second"`
			Seconds        float64
			Parity         float64 `json:"parity_share"`
		}
		require.NoError(t, json.Unmarshal([]byte(output(t, append([]string{"bench", "--duration", "50ms", "--json"}, flags...)...)), &result))
		require.Equal(t, result.Bundles*map[string]int64{"1kB": 1e3, "100kB": 1e5}[flags[1]], result.Bytes)
		require.InEpsilon(t, 8*float64(result.Bytes)/result.Seconds, result.Goodput, 1e-9)
		require.Equal(t, slices.Contains(flags, "--coding"), result.Parity > 0)
	}
}
