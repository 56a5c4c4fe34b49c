// SPDX-License-Identifier: GPL-3.0-or-later

package page_test

import (
	"context"
	"encoding/json"
	"html"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/page"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

const markup = `<img src=x onerror=alert(1)>`

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// busy describes a node that has sent 1 Mbit/s for some seconds.
func busy(seconds uint64) status.Document {
	contact := func(start, end time.Duration) []status.Contact {
		return []status.Contact{{Start: noon.Add(start), End: new(noon.Add(end)), BitsPerSecond: new(int64(256e3))}}
	}
	moon := status.Peer{
		NodeID: "dtn://moon/", EngineID: math.MaxUint64 - 1, Sending: 3, LastCancel: markup,
		Outbound: status.Link{Up: true, BitsPerSecond: new(int64(2e6)), LightSeconds: 1.28, Contacts: contact(-time.Minute, 10*time.Minute)},
		Inbound:  status.Link{BitsPerSecond: new(int64(100e6)), LightSeconds: 1.28, Contacts: contact(252*time.Second, 10*time.Minute)},
	}
	moon.Counters.Sent.Bytes, moon.Counters.RetransmittedBytes = seconds*125_000, seconds*12_500
	return status.Document{
		NodeID: "dtn://earth/" + markup, EngineID: 1, Started: noon, Now: noon.Add(time.Duration(seconds) * time.Second),
		Planned: true, Peers: []status.Peer{moon}, Waiting: []string{"12 bundles for " + markup},
		Drops: map[string]uint64{"unknown_peer": 1234, "malformed": 0},
		Sessions: []status.Session{{
			ID: "1/7", Peer: moon.EngineID, Direction: "send", Length: 4000, Progress: 3000,
			Received: [][2]uint64{{0, 1000}, {2000, 3000}}, Missing: [][2]uint64{{1000, 2000}},
		}},
		Losses: ledger.Losses{ByState: map[string]uint64{"expired": 50, "looped": 0}, Total: 50, Latest: &ledger.Bundle{State: ledger.Expired, Ended: noon}},
		Agent:  &agent.Status{Parked: 5},
		DTN7:   &bridge.Status{QUICL: "127.0.0.1:35037", Neighbours: []string{"dtn://moon/"}, Error: markup},
	}
}

// serve answers some polls, and then goes silent as a stopped node does.
func serve(t *testing.T, polls uint64, describe func(poll uint64) status.Document) string {
	t.Helper()
	mux := http.NewServeMux()
	page.Register(mux)
	var count atomic.Uint64
	mux.HandleFunc("GET /api/v1/status", func(w http.ResponseWriter, _ *http.Request) {
		poll := count.Add(1)
		if poll > polls {
			panic(http.ErrAbortHandler)
		}
		assert.NoError(t, json.NewEncoder(w).Encode(describe(poll)))
	})
	mux.HandleFunc("GET /api/v1/bundles", func(w http.ResponseWriter, _ *http.Request) {
		parked := ledger.Bundle{ID: markup + "-1-2", Destination: "ipn:9.1", Size: 1500, State: ledger.Parked, Reason: markup}
		assert.NoError(t, json.NewEncoder(w).Encode(desk.Page{Bundles: []ledger.Bundle{parked}, Next: &ledger.Cursor{}}))
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

// render returns the page's markup and its text after some seconds of the browser's virtual time.
func render(t *testing.T, url string) (dom, text string) {
	t.Helper()
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not installed")
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + t.TempDir(), "--enable-logging=stderr", "--virtual-time-budget=4500", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, browser, append(args, url)...)
	var log strings.Builder
	cmd.Stderr = &log
	output, err := cmd.Output()
	require.NoError(t, err, log.String())
	assert.NotContains(t, log.String(), ":CONSOLE", "a script failed, or the policy refused something")
	words := regexp.MustCompile(`<[^>]*>`).ReplaceAllString(string(output), " ")
	return string(output), html.UnescapeString(strings.Join(strings.Fields(words), " "))
}

func TestPageShowsABusyNodeAndThenThatItIsGone(t *testing.T) {
	dom, text := render(t, serve(t, 2, busy))
	assert.Regexp(t, "Waiting 12 bundles for .* Contacts .* Sessions", text)
	for _, want := range []string{
		"engine 18446744073709551614",
		"out up 2 Mbit/s 1.28s ends in 9m58s", "in down 256 kbit/s 1.28s next in 4m10s",
		"out 1 Mbit/s in 0 bit/s resent 100 kbit/s",
		"1/7 to dtn://moon/", "3 kB of 4 kB 1 gap, 1 kB", "and 2 more",
		"parked 5", "unknown peer 1,234", "At 127.0.0.1:35037 · neighbours: dtn://moon/",
		"The node is unreachable: it does not answer. This is its state at 2030-01-01 12:00:02 UTC.",
		"Lost 50 bundles since the start: 50 expired.", markup + "-1-2 to ipn:9.1 1.5 kB parked " + markup + " Delete Reroute Next",
		"12 bundles for " + markup, "Last cancel: " + markup, "Cannot be reached: " + markup,
	} {
		assert.Contains(t, text, want)
	}
	assert.Contains(t, dom, `<rect class="missing" x="25.000%" width="25.000%"`)
	assert.Contains(t, dom, `<rect class="in" x="36.667%" width="23.200%"`, "on an axis from -5m to +20m")
	assert.NotContains(t, dom, "<img src=x")
	assert.NotContains(t, text, "malformed")
	assert.NotRegexp(t, "NaN|undefined|Infinity", dom)
}

func TestPageShowsAnIdleNode(t *testing.T) {
	dom, text := render(t, serve(t, math.MaxUint64, func(uint64) status.Document {
		link := status.Link{Up: true, Contacts: []status.Contact{}}
		return status.Document{
			NodeID: "ipn:1.0", Waiting: []string{}, Sessions: []status.Session{}, Drops: map[string]uint64{},
			Peers: []status.Peer{{NodeID: "ipn:2.0", Outbound: link, Inbound: link}},
		}
	}))
	for _, want := range []string{"live", "Nothing is waiting.", "There is no contact plan", "never heard", "out up unlimited 0s no plan", "None is open."} {
		assert.Contains(t, text, want)
	}
	assert.NotRegexp(t, "unreachable|NaN|undefined|Infinity", dom)
}

func TestFilesCarryThePolicy(t *testing.T) {
	mux := http.NewServeMux()
	page.Register(mux)
	get := func(path string) *httptest.ResponseRecorder {
		w := httptest.NewRecorder()
		mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		return w
	}
	for path, kind := range map[string]string{"/": "text/html", "/assets/page.js": "javascript", "/assets/page.css": "text/css"} {
		w := get(path)
		assert.Contains(t, w.Header().Get("Content-Type"), kind)
		assert.Contains(t, w.Header().Get("Content-Security-Policy"), "default-src 'none'")
		assert.NotContains(t, w.Header().Get("Content-Security-Policy"), "unsafe")
	}
	assert.Equal(t, http.StatusNotFound, get("/assets/page.go").Code)
	assert.Equal(t, http.StatusNotFound, get("/elsewhere").Code)
}
