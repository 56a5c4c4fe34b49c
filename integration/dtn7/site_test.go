// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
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

// replace changes a text in one of the site's files, before it starts.
func (s *site) replace(t *testing.T, file, old, with string) *site {
	text, err := os.ReadFile(filepath.Join(s.adapter.Dir, file))
	require.NoError(t, err)
	require.Contains(t, string(text), old)
	s.adapter.Write(t, file, strings.Replace(string(text), old, with, 1))
	return s
}

// fields are the members of a JSON object.
type fields map[string]any

// post calls dtnd's REST agent, and returns the client's ID if the answer has one.
func (s *site) post(call string, request fields) (client string, _ error) {
	body, err := json.Marshal(request)
	if err != nil {
		return "", err
	}
	response, err := http.Post(fmt.Sprintf("http://127.0.0.1:909%d/rest/%s", s.number, call), "application/json", bytes.NewReader(body))
	if err != nil {
		return "", err
	}
	var answer struct{ Error, UUID string }
	if err = errors.Join(json.NewDecoder(response.Body).Decode(&answer), response.Body.Close()); err == nil && answer.Error != "" {
		err = errors.New(answer.Error)
	}
	return answer.UUID, err
}

// application registers with the REST agent, which is quicker than a process for each bundle.
// It returns a function that sends a payload, with changes to the usual arguments; nil removes one.
func (s *site) application(t *testing.T, source string) func(to, payload string, changes fields) error {
	client, err := s.post("register", fields{"endpoint_id": source})
	require.NoError(t, err)
	return func(to, payload string, changes fields) error {
		arguments := fields{"source": source, "destination": to, "creation_timestamp_now": 1, "lifetime": "1h", "payload_block": payload}
		for key, value := range changes {
			if arguments[key] = value; value == nil {
				delete(arguments, key)
			}
		}
		_, err := s.post("build", fields{"uuid": client, "arguments": arguments})
		return err
	}
}

var serial atomic.Uint64

// unique returns a payload of up to about a kilobyte that no other call returns.
func unique() string {
	n := serial.Add(1)
	return strings.Repeat(fmt.Sprintf("bundle %d; ", n), int(1+n%80))
}

// newSource returns an endpoint that has not been registered.
func (s *site) newSource() string { return fmt.Sprintf("ipn:%d.%d", s.number, 100+serial.Add(1)) }

func (s *site) sendMany(t *testing.T, to string, count int) (payloads []string) {
	send := s.application(t, s.newSource())
	for i := range count {
		payloads = append(payloads, unique())
		require.NoError(t, send(to, payloads[i], nil))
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
	await(t, "bundles in dtnd's store", func() bool { return absent(want, s.stored(t)) == 0 })
}

// stored returns the payloads of the whole bundles in dtnd's store.
func (s *site) stored(t *testing.T) (payloads []string) {
	for _, data := range readAll(t, filepath.Join(s.adapter.Dir, "dtnd", "bundles")) {
		var b bundle.Bundle
		var payload bytes.Buffer
		if b.Parse(rope.Of(data)) == nil && b.Verify() == nil {
			_, _ = b.Payload().WriteTo(&payload) // both are in memory
			payloads = append(payloads, payload.String())
		}
	}
	return payloads
}

// absent counts the wanted payloads that are not among others.
func absent(want, got []string) int {
	missing := counted(want)
	for _, payload := range got {
		delete(missing, payload)
	}
	return len(missing)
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
