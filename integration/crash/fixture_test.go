// SPDX-License-Identifier: GPL-3.0-or-later

package crash

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var writeFixture = flag.Bool("write-fixture", false, "write the stores of this format version to testdata")

// The bundles in every fixture. Each payload is numbered by its place here.
const (
	undelivered = iota
	parked
	halfSent
	halfReturned
	queued
)

var fixtureBundles = [...]struct {
	to   string
	size int
}{
	undelivered: {"ipn:2.1", 100}, parked: {"ipn:3.1", 100},
	halfSent: {"ipn:2.2", 30_000}, halfReturned: {"ipn:1.2", 30_000}, queued: {"ipn:2.3", 100},
}

func fixturePayload(which int) []byte { return payloadOf(uint64(which), fixtureBundles[which].size) }

func fixtureDir(version int, n *node) string {
	return filepath.Join("testdata", fmt.Sprintf("v%d", version), strconv.Itoa(n.id))
}

func midway(d status.Document) bool {
	return len(d.Sessions) == 2 && len(d.Sessions[0].Received) > 0 && len(d.Sessions[1].Received) > 0
}

func TestWriteFixture(t *testing.T) {
	if !*writeFixture {
		t.Skip("needs -write-fixture")
	}
	const crawl = `rate = "40kbit/s"` + "\n" + `checkpoint_every = "4kB"` + "\n"
	p := newPair(t, emulator.Conditions{}, settings{peer: crawl + `routes = ["ipn:3.*"]`}, settings{peer: crawl}).start(t)
	send := func(n *node, which int) {
		n.send(t, fixtureBundles[which].to, client.SendOptions{Lifetime: 100 * 365 * 24 * time.Hour, Flush: true}, fixturePayload(which))
	}
	send(p.sender, undelivered)
	send(p.sender, parked)
	p.receiver.await(t, "both", func(d status.Document) bool {
		return d.Agent.Parked+len(d.Agent.Endpoints) == 2 && len(d.Sessions) == 0
	})
	send(p.sender, halfSent)
	send(p.receiver, halfReturned)
	nodes := []*node{p.sender, p.receiver}
	for _, n := range nodes {
		n.await(t, "a claim each way", midway)
	}
	for _, n := range nodes {
		n.cue(t, "down")
	}
	send(p.sender, queued)
	for _, n := range nodes {
		n.commit(t)
		n.Kill()
		require.NoError(t, os.CopyFS(fixtureDir(store.Version, n), os.DirFS(filepath.Join(n.Dir, "state"))), "a fixture is never replaced")
	}
}

func TestStoreOfEachVersionIsResumed(t *testing.T) {
	t.Parallel()
	for version := 1; version <= store.Version; version++ {
		t.Run(strconv.Itoa(version), func(t *testing.T) { resumeFixture(t, version, func(*node) {}) })
	}
}

func resumeFixture(t *testing.T, version int, beforeStart func(*node)) {
	p := newPair(t, emulator.Conditions{}, settings{}, settings{})
	p.Forward.SetUp(false)
	p.Back.SetUp(false)
	for _, n := range []*node{p.sender, p.receiver} {
		require.NoError(t, os.CopyFS(filepath.Join(n.Dir, "state"), os.DirFS(fixtureDir(version, n))))
		beforeStart(n)
		n.Start(t)
	}
	before := p.receiver.status(t)
	require.True(t, midway(before), "%+v", before.Sessions)
	require.Equal(t, 1, before.Agent.Parked)

	p.Forward.SetUp(true)
	p.Back.SetUp(true)
	for which, n := range map[int]*node{undelivered: p.receiver, halfSent: p.receiver, halfReturned: p.sender, queued: p.receiver} {
		requirePayload(t, fixturePayload(which), n.take(t, fixtureBundles[which].to))
	}
	for _, n := range []*node{p.sender, p.receiver} {
		assert.Zero(t, n.await(t, "its sessions to end", allSent).Peers[0].Bundles.Retried)
	}

	// A third node gives the parked bundle a route.
	address := testbed.FreeAddress(t)
	third := &node{Node: testbed.StartNode(t, fmt.Sprintf(`node_id = "ipn:3.0"
agents.rest.address = "127.0.0.1:0"
ltp.listen = %q
[[peer]]
node_id = "ipn:2.0"
address = %q
`, address, p.receiver.listen))}
	p.receiver.configure(t, settings{peer: fmt.Sprintf("[[peer]]\nnode_id = 'ipn:3.0'\naddress = %q", address)})
	_, err := p.receiver.Client.Reload(t.Context())
	require.NoError(t, err)
	requirePayload(t, fixturePayload(parked), third.take(t, fixtureBundles[parked].to))
}
