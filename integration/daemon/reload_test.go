// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// requireOneSession checks that a transfer needed no second attempt.
func requireOneSession(sender node) {
	sender.t.Helper()
	eventually(sender.t, "the acknowledgement", func() bool { return sender.peer().Bundles.Acknowledged == 1 })
	require.Equal(sender.t, engine.Outcomes{Completed: 1}, sender.peer().Counters.Transmissions)
}

func TestSIGHUPAddsAPeerWithASessionInFlight(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{peer: crawl})
	content := earth.send(moon, 3e6)
	moon.awaitData()
	address := testbed.FreeAddress(t)
	mars := node{Node: testbed.StartNode(t, fmt.Sprintf(
		"node_id = 'ipn:3.0'\nagents.rest.address = '127.0.0.1:0'\nltp.listen = '%s'\n[[peer]]\nnode_id = 'ipn:1.0'\naddress = '%s'", address, earth.listen,
	)), t: t, id: 3}
	path, _ := earth.file(1)
	assert.Contains(t, earth.try("send", "--to", mars.endpoint(), path).stderr, "no route")

	earth.configure(settings{peer: fmt.Sprintf("[[peer]]\nnode_id = 'ipn:3.0'\naddress = '%s'", address)})
	earth.Signal(syscall.SIGHUP)
	earth.awaitLog("Reloaded the configuration")
	mars.expect(earth.send(mars, 100))
	moon.expect(content)
	requireOneSession(earth)

	earth.run("cue", "--peer", "3", "down")
	earth.send(mars, 100)
	earth.reload(settings{})
	assert.Len(t, earth.status().Peers, 1)
	assert.Contains(t, earth.run("status"), "1 bundle for peers that are no longer configured")
}

func TestNewPlanEndsAndResumesAContact(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	now := time.Now().UTC()
	plan := func(start, end time.Time, rate string) {
		from, to := start.Format(time.RFC3339Nano), end.Format(time.RFC3339Nano)
		earth.Write(t, "plan", fmt.Sprintf("a contact %s %s 1 2 %s\na contact %[1]s %[2]s 2 1 %[3]s\na range %[1]s %[2]s 1 2 0\n", from, to, rate))
	}
	plan(now, now.Add(time.Hour), "80kbit/s")
	earth.start(settings{ltp: "contact_plan = 'plan'"})
	moon.start(settings{})
	content := earth.send(moon, 3e6)
	moon.awaitData()

	plan(now, time.Now().UTC(), "80kbit/s")
	reloaded := earth.try("reload")
	assert.Zero(t, reloaded.status)
	assert.Contains(t, reloaded.stderr, "warning: the plan is wholly in the past")
	down := earth.status()
	assert.False(t, down.Peers[0].Outbound.Up || down.Peers[0].Inbound.Up)
	assert.Equal(t, []string{"1 session for ipn:2.0, no further contact in the plan"}, down.Waiting)

	plan(now.Add(time.Hour), now.Add(2*time.Hour), "80kbit/s")
	earth.run("reload")
	assert.Regexp(t, `Waiting: 1 session for ipn:2.0, next contact in (5\dm|1h)`, earth.run("status"))
	assert.Equal(t, down.Peers[0].Counters.Sent, earth.peer().Counters.Sent)

	plan(now, now.Add(time.Hour), "100Mbit/s")
	earth.run("reload")
	moon.expect(content)
	requireOneSession(earth)
}

// TestKeyRollover follows the steps in docs/configuration.md.
func TestKeyRollover(t *testing.T) {
	t.Parallel()
	const (
		oldKey, newKey = "key_file = 'old'\nkey_id = '1'\n", "key_file = 'new'\nkey_id = '2'\n"
		auth, extra    = "[peer.auth]\n", "[[peer.auth.extra]]\ndirection = 'receive'\n"
	)
	earth, moon := newPair(t, "127.0.0.1")
	for _, n := range []node{earth, moon} {
		n.Write(t, "old", "the old key, in full")
		n.Write(t, "new", "the new key, in full")
		n.start(settings{peer: crawl + auth + oldKey})
	}
	content := earth.send(moon, 3e6)
	for _, step := range []string{oldKey + extra + newKey, newKey + extra + oldKey, newKey} {
		for _, n := range []node{earth, moon} {
			moon.awaitData()
			n.reload(settings{peer: crawl + auth + step})
		}
	}
	earth.reload(settings{peer: auth + newKey})
	moon.expect(content)
	requireOneSession(earth)
	assert.Zero(t, earth.status().Drops["authentication"]+moon.status().Drops["authentication"])

	earth.reload(settings{peer: auth + oldKey})
	earth.send(moon, 1)
	moon.awaitLog("failed authentication")
}

func TestBadFileLeavesTheOldInForce(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{peer: crawl})
	content := earth.send(moon, 3e6)
	earth.Write(t, "plan", "# nothing but\na contact +0")
	earth.Write(t, "token", "sixteen-characters")
	for cause, s := range map[string]settings{
		`node.toml:12: unknown key "rat"`:                               {peer: "rat = '1Mbit/s'"},
		"node.toml:13: peer[1].auth.key_file: ":                         {peer: "[peer.auth]\nkey_file = 'absent'"},
		"plan:2: ":                                                      {ltp: "contact_plan = 'plan'"},
		"node.toml:2: store.memory: a change takes a restart":           {top: "store.memory = true"},
		"node.toml:5: agents.rest.token_file: a change takes a restart": {rest: "token_file = 'token'"},
		"node.toml:8: ltp.max_sessions: a change takes a restart":       {ltp: "max_sessions = 5"},
	} {
		earth.configure(s)
		r := earth.try("reload")
		assert.Equal(t, 1, r.status)
		assert.Contains(t, r.stderr, "the old configuration stays in force")
		assert.Contains(t, r.stderr, cause)
		assert.EqualValues(t, 80e3, *earth.peer().Outbound.BitsPerSecond)
	}
	earth.Write(t, "node.toml", "node_id =")
	earth.Signal(syscall.SIGHUP)
	earth.awaitLog("node.toml:1: ")
	moon.awaitData()

	earth.reload(settings{})
	moon.expect(content)
	requireOneSession(earth)
}
