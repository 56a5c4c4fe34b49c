// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestCueHoldsALinkAndWaitOutlastsIt(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{})
	earth.run("cue", "--peer", "2", "down", "--direction", "outbound")
	path, content := earth.file(1000)
	waiting := testbed.Start(t, earth.Command(t, "send", "--wait", "--to", moon.endpoint(), path))
	eventually(t, "the bundle's ID", func() bool { return waiting.Output() != "" })
	assert.Contains(t, earth.run("status"), "Waiting: 1 bundle for ipn:2.0, the link is held down by a cue")
	assert.True(t, earth.peer().Inbound.Up)
	assert.Zero(t, earth.peer().Counters.Sent.Segments)
	select {
	case <-waiting.Exited():
		t.Fatal("send did not wait")
	default:
	}

	earth.run("cue", "--peer", "2", "up", "--rate", "2Mbit/s", "--light-time", "1.5s")
	require.NoError(t, waiting.Wait())
	assert.Equal(t, status.Link{Up: true, BitsPerSecond: new(int64(2e6)), LightSeconds: 1.5, Cued: true, Contacts: []status.Contact{}}, earth.peer().Outbound)
	assert.EqualValues(t, 1, earth.peer().Bundles.Acknowledged)
	eventually(t, "delivery", func() bool {
		return strings.Contains(moon.run("status"), "1 bundle for ipn:2.1, until an application takes them")
	})
	moon.expect(content)

	earth.run("cue", "--peer", "2", "plan")
	assert.False(t, earth.peer().Outbound.Cued)
	assert.Contains(t, earth.run("status"), "Nothing is waiting.")
}

func TestUrgentOvertakesBulkData(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{peer: crawl + "aggregation_time = '1h'"})
	earth.send(moon, 3e6)
	earth.send(moon, 100)
	moon.awaitData()
	moon.expect(earth.send(moon, 200, "--urgent", "--wait"))
	assert.EqualValues(t, 1, moon.peer().Bundles.Received)
}

func TestSessionsAreListedAndCancelled(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{peer: crawl})
	path, _ := earth.file(3e6)
	waiting := testbed.Start(t, earth.Command(t, "send", "--wait", "--to", moon.endpoint(), path))
	seen := map[string]bool{}
	next := func() (id string) {
		eventually(t, "a new session at both ends", func() bool {
			open := moon.status().Sessions
			if len(open) == 1 {
				id = open[0].ID
			}
			return id != "" && !seen[id]
		})
		seen[id] = true
		return id
	}

	first := next()
	assert.Regexp(t, first+` +1 +receive`, moon.run("sessions"))
	listed := parse[map[string][]status.Session](t, earth.run("sessions", "--json"))["sessions"]
	require.Len(t, listed, 1)
	assert.Equal(t, []string{first, "send"}, []string{listed[0].ID, listed[0].Direction})

	earth.run("cancel", first)
	moon.run("cancel", next())
	earth.run("cancel", next(), "--discard")
	assert.EqualError(t, waiting.Wait(), "exit status 1")
	assert.Contains(t, waiting.Output(), "cancelled by an operator")
	bundles := earth.peer().Bundles
	assert.Equal(t, []uint64{2, 1, 0}, []uint64{bundles.Retried, bundles.Failed, bundles.Acknowledged})
}

func TestJSONIsOneDocument(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{})
	path, _ := earth.file(10)
	sent := parse[map[string][]transfer.Sent](t, earth.run("send", "--json", "--wait", "--to", moon.endpoint(), path, path))["sent"]
	require.Len(t, sent, 2)
	assert.Equal(t, path, sent[0].File)
	assert.NotEqual(t, sent[0].Bundle, sent[1].Bundle)

	received := parse[map[string][]transfer.Saved](t, moon.run("recv", "--json", "--endpoint", moon.endpoint(), "--out", t.TempDir(), "--count", "2"))["received"]
	require.Len(t, received, 2)
	assert.FileExists(t, received[1].File)

	assert.EqualValues(t, 2, parse[status.Document](t, moon.run("status", "--json")).Agent.Taken)
	trips := parse[map[string][]float64](t, earth.run("ping", "--json", "--peer", "2", "--count", "3"))["round_trips_seconds"]
	require.Len(t, trips, 3)
	assert.Positive(t, trips[2])
	assert.Contains(t, moon.run("ping", "--peer", "1"), "engine 1 answered in ")
}

func TestExitStatuses(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	earth.start(settings{ltp: "cancel_retries = 1", peer: "margin = '50ms'"})
	moon.start(settings{peer: "[peer.auth]\nsuite = 'null'"}) // so it answers nothing
	path, _ := earth.file(1)
	for _, c := range []struct {
		args   string
		status int
		cause  string
	}{
		{"send --to ipn:9.1 FILE", 1, "no route"},
		{"send --to ipn:2.1 FILE.absent", 1, ".absent"},
		{"send --to ipn:2.1 --wait --lifetime 200ms FILE", 1, "expired"},
		{"recv --endpoint ipn:1.1 --out - --timeout 10ms", 1, "timed out"},
		{"ping --peer 2", 1, "answer"},
		{"ping --peer 9", 1, "engine 9"},
		{"cue --peer 9 up", 1, "engine 9"},
		{"cancel 1/7", 1, "session"},
		{"status --start-wait 0s --api " + listener(t), 1, "no answer from the node"},
		{"send FILE", 2, `"to" not set`},
		{"send --to moon FILE", 2, "moon"},
		{"cue --peer 2 sideways", 2, "sideways"},
		{"cue --peer 2 up --rate 1000", 2, "unit"},
		{"cancel 7", 2, "as in 1/7"},
		{"status --jason", 2, "unknown flag"},
	} {
		args := strings.Fields(c.args)
		for i := range args {
			args[i] = strings.Replace(args[i], "FILE", path, 1)
		}
		r := earth.try(args[0], args[1:]...)
		assert.Equal(t, c.status, r.status, c.args)
		assert.Contains(t, r.stderr, c.cause, c.args)
	}
}

func TestBadStartSaysWhere(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	earth.start(settings{})
	command := func(args ...string) result { return execute(t, exec.Command(testbed.Binary(t), args...)) }
	path := moon.configure(settings{})
	assert.Equal(t, result{stdout: path + " is valid: node ipn:2.0, 1 peer, 0 warnings\n"}, command("check", path))

	moon.configure(settings{peer: "rat = 1"})
	for _, args := range [][]string{{"check", path}, {"run", path}, {path}} {
		assert.Equal(t, result{status: 1, stderr: "dtnd-ltp: " + path + `:12: unknown key "rat" in [peer]; did you mean "rate"?` + "\n"}, command(args...))
	}
	moon.listen = earth.listen
	assert.Regexp(t, `node.toml:7: ltp.listen: .*in use`, command("run", moon.configure(settings{})).stderr)
	assert.Regexp(t, `store .*state: another process has it open`, command("run", filepath.Join(earth.Dir, "node.toml")).stderr)
}
