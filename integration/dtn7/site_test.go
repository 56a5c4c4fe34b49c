// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const (
	stockVariable  = "DTND_LTP_DTN7"
	attachVariable = "DTND_LTP_DTN7_ATTACH"
)

func TestMain(m *testing.M) { testbed.Main(m) }

// way is how a dtnd gets its link.
type way struct {
	dtnd    string
	bridged bool
}

// bothWays runs a test for each way, in namespaces of its own, since dtnd multicasts.
func bothWays(t *testing.T, f func(*testing.T, way)) {
	stock, attach := os.Getenv(stockVariable), os.Getenv(attachVariable)
	if stock == "" {
		t.Skipf("set %s to the folder of dtn7-go's dtnd and dtnclient", stockVariable)
	}
	t.Run("bridge", func(t *testing.T) {
		if testbed.Isolated(t) {
			f(t, way{filepath.Join(stock, "dtnd"), true})
		}
	})
	t.Run("attach", func(t *testing.T) {
		if attach == "" {
			t.Skipf("set %s to a dtnd that calls Attach", attachVariable)
		}
		if testbed.Isolated(t) {
			f(t, way{attach, false})
		}
	})
}

// site is a dtnd with its link.
type site struct {
	way
	adapter *testbed.Node // its folder is the site's, and it runs only if bridged
	process *testbed.Process
	number  int
}

// newSite makes node ipn:N.1, which listens for LTP on port N113. settings go in [ltp].
func newSite(t *testing.T, w way, number int, level, settings, peer string) *site {
	link := fmt.Sprintf("[ltp]\nlisten = '127.0.0.1:%d113'\nmargin = '500ms'\n%s\n[[peer]]\n%s\n", number, settings, peer)
	s := &site{way: w, number: number, adapter: testbed.NewNode(t, fmt.Sprintf(`node_id = "ipn:%d.1"
agents.rest.address = "127.0.0.1:808%[1]d"
dtn7 = { quicl = "127.0.0.1:3503%[1]d", store = "dtnd" }
`, number)+link)}
	s.adapter.Write(t, "dtnd.toml", fmt.Sprintf(`node_id = "ipn:%d.1"
log_level = %q
Store.path = "dtnd"
Routing.algorithm = "epidemic"
Agents = { REST.address = "127.0.0.1:909%[1]d", UNIX.socket = "dtnd.socket" }
Listener = [{ type = "QUICL", address = "127.0.0.1:3503%[1]d" }]
Cron = { dispatch = "1m", gc = "1h15s" }
`, number, level)+link)
	return s
}

func peerAt(number, port int) string {
	return fmt.Sprintf("node_id = 'ipn:%d.0'\naddress = '127.0.0.1:%d'", number, port)
}

func startPair(t *testing.T, w way, level, settings string) (a, b *site) {
	return newSite(t, w, 1, level, settings, peerAt(2, 2113)).start(t), newSite(t, w, 2, level, settings, peerAt(1, 1113)).start(t)
}

func (s *site) start(t *testing.T) *site {
	s.startDtnd(t)
	if s.bridged {
		s.adapter.Start(t)
	}
	return s
}

func (s *site) startDtnd(t *testing.T) {
	s.process = runDtnd(t, s.dtnd, s.adapter.Dir, "dtnd")
	s.client(t, "register", "-i", s.endpoint())
}

var sentDirectly = regexp.MustCompile(`Sending bundle to a CLA.*Dialer: true`)

// runDtnd starts dtnd with NAME.toml, and returns once NAME.socket is there.
func runDtnd(t *testing.T, program, dir, name string) *testbed.Process {
	socket := filepath.Join(dir, name+".socket")
	require.NoError(t, os.RemoveAll(socket))
	cmd := exec.Command(program, name+".toml")
	cmd.Dir = dir
	p := testbed.Start(t, cmd)
	t.Cleanup(func() {
		assertNoRaceOfOurs(t, p.Output())
		assert.False(t, sentDirectly.MatchString(p.Output()), "dtnd's discovery has found a way around LTP")
	})
	// Its agents start before its CLA manager, without which a bundle ends it.
	awaitText(t, p.Output, "Starting discovery manager")
	require.FileExists(t, socket)
	return p
}

// assertNoRaceOfOurs passes over the races that dtn7-go has by itself.
func assertNoRaceOfOurs(t *testing.T, output string) {
	for _, report := range strings.Split(output, "WARNING: DATA RACE")[1:] {
		accesses, _, _ := strings.Cut(report, "\nGoroutine ")
		for stack := range strings.SplitSeq(accesses, "\n\n") {
			stack, _, _ = strings.Cut(stack, "\n  main.main") // the detector can list stale frames below it
			assert.NotContains(t, stack, "github.com/dtnd-ltp/")
		}
	}
}

func (s *site) endpoint() string { return fmt.Sprintf("ipn:%d.7", s.number) }

// linkLog returns the log that the adapter writes to.
func (s *site) linkLog() string {
	if s.bridged {
		return s.adapter.Output()
	}
	return s.process.Output()
}

func await(t *testing.T, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, testbed.Patience, 100*time.Millisecond, what)
}

func awaitText(t *testing.T, log func() string, text string) {
	t.Helper()
	await(t, text, func() bool { return strings.Contains(log(), text) })
}

func dtnclient(t *testing.T, dir, socket string, args ...string) string {
	t.Helper()
	cmd := exec.Command(filepath.Join(os.Getenv(stockVariable), "dtnclient"), append(args, "-a", socket)...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func (s *site) client(t *testing.T, args ...string) {
	t.Helper()
	dtnclient(t, s.adapter.Dir, "dtnd.socket", args...)
}

func (s *site) send(t *testing.T, to, payload string) {
	t.Helper()
	s.client(t, "create", "-s", s.endpoint(), "-d", to, "-p", s.adapter.Write(t, "payload", payload))
}

// sendMany uses the REST agent, which is quicker than a process for each bundle.
func (s *site) sendMany(t *testing.T, to string, count int) (payloads []string) {
	post := func(call, body string) string {
		response, err := http.Post(fmt.Sprintf("http://127.0.0.1:909%d/rest/%s", s.number, call), "application/json", strings.NewReader(body))
		require.NoError(t, err)
		var answer struct{ Error, UUID string }
		require.NoError(t, json.NewDecoder(response.Body).Decode(&answer))
		require.NoError(t, response.Body.Close())
		require.Empty(t, answer.Error)
		return answer.UUID
	}
	source := fmt.Sprintf("ipn:%d.8", s.number)
	client, batch := post("register", fmt.Sprintf(`{"endpoint_id":%q}`, source)), time.Now().UnixNano()
	for i := range count {
		payloads = append(payloads, strings.Repeat(fmt.Sprintf("%d/%d ", batch, i), 1+i%80))
		post("build", fmt.Sprintf(`{"uuid":%q,"arguments":{"source":%q,"destination":%q,"creation_timestamp_now":1,"lifetime":"1h","payload_block":%q}}`,
			client, source, to, payloads[i]))
	}
	return payloads
}

// awaitMail waits for as long as a mailbox keeps filling.
func awaitMail(t *testing.T, socket, endpoint string, count int) {
	t.Helper()
	listed := 0
	for deadline := time.Now().Add(testbed.Patience); listed < count; time.Sleep(100*time.Millisecond + time.Duration(listed)*100*time.Microsecond) {
		if now := len(strings.Fields(strings.Trim(dtnclient(t, "", socket, "list", "-i", endpoint), "[]\n"))); now > listed {
			listed, deadline = now, time.Now().Add(testbed.Patience)
		}
		require.True(t, time.Now().Before(deadline), "%d of %d bundles have come", listed, count)
	}
}

// fetch takes payloads from a mailbox with dtnclient, once it lists that many.
func fetch(t *testing.T, socket, endpoint string, count int) (payloads []string) {
	t.Helper()
	awaitMail(t, socket, endpoint, count)
	dir := t.TempDir()
	dtnclient(t, dir, socket, "get", "all", "-r", "-m", endpoint)
	for _, data := range readAll(t, dir) {
		payloads = append(payloads, string(data))
	}
	return payloads
}

func (s *site) expect(t *testing.T, want ...string) {
	t.Helper()
	got := fetch(t, filepath.Join(s.adapter.Dir, "dtnd.socket"), s.endpoint(), len(want))
	require.True(t, assert.ObjectsAreEqual(counted(want), counted(got)), "the payloads differ: %d sent, %d received", len(want), len(got))
}

// expectStored looks in dtnd's store, since its mailboxes do not outlast a restart.
func (s *site) expectStored(t *testing.T, want ...string) {
	t.Helper()
	await(t, "bundles in dtnd's store", func() bool {
		missing := counted(want)
		for _, data := range readAll(t, filepath.Join(s.adapter.Dir, "dtnd", "bundles")) {
			var b bundle.Bundle
			var payload bytes.Buffer
			if b.Parse(rope.Of(data)) == nil && b.Verify() == nil {
				_, _ = b.Payload().WriteTo(&payload) // both are in memory
				delete(missing, payload.String())
			}
		}
		return len(missing) == 0
	})
}

func readAll(t *testing.T, dir string) (files [][]byte) {
	entries, err := os.ReadDir(dir)
	assert.NoError(t, err)
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		assert.NoError(t, err)
		files = append(files, data)
	}
	return files
}

func counted(payloads []string) map[string]int {
	counts := map[string]int{}
	for _, p := range payloads {
		counts[p]++
	}
	return counts
}
