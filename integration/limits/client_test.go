// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// zeros never ends.
type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestBlockSizeRefusesASubmission(t *testing.T) {
	t.Parallel()
	n := startAlone(t, settings{ltp: `max_block_size = "100kB"`})
	assertRefusal(t, send(t, n, pattern(100_010)), http.StatusRequestEntityTooLarge, "ltp.max_block_size")
	assertRefusal(t, send(t, n, pattern(99_990)), http.StatusRequestEntityTooLarge, "ltp.max_block_size")
	_, err := n.Client.Send(t.Context(), inbox, client.SendOptions{}, client.FromReader(zeros{}, 1<<50))
	assertRefusal(t, err, http.StatusRequestEntityTooLarge, "ltp.max_block_size")
	assert.NoError(t, send(t, n, pattern(99_000)))
}

func TestSendBytesHoldsTheClientBack(t *testing.T) {
	t.Parallel()
	sender, receiver := startPair(t, settings{ltp: `max_send_bytes = "100kB"`}, settings{})
	cue(t, sender, "down")
	payload := pattern(60_000)
	assertRefusal(t, send(t, sender, payload, payload), http.StatusRequestEntityTooLarge, "ltp.max_send_bytes")
	require.NoError(t, send(t, sender, payload))
	assertRefusal(t, send(t, sender, payload), http.StatusServiceUnavailable, "ltp.max_send_bytes")

	cue(t, sender, "up")
	await(t, "room", func() bool { return send(t, sender, payload) == nil })
	take(t, receiver, 2, equalTo(t, payload))
}

func TestReceiveBytesCountsWhatWaitsForApplications(t *testing.T) {
	t.Parallel()
	sender, receiver := startPair(t, settings{}, settings{ltp: `max_receive_bytes = "100kB"`})
	payload := pattern(70_000)
	require.NoError(t, send(t, sender, payload, payload))
	await(t, "the cancel", func() bool { return statusOf(t, sender).Peers[0].Bundles.Retried > 0 })
	await(t, "both logs", func() bool {
		return strings.Contains(sender.Output(), "SYS_CNCLD") && strings.Contains(receiver.Output(), "bytes held for reception")
	})
	take(t, receiver, 2, equalTo(t, payload))
}

func TestSessionsAtTheSenderOnlyDelay(t *testing.T) {
	t.Parallel()
	sender, receiver := startPair(t, settings{ltp: "max_sessions = 2", peer: `profile = "hdtn"`}, settings{})
	require.NoError(t, receiver.Client.Cue(t.Context(), api.Cue{Peer: 1, State: "down", Direction: "outbound"}))
	payload := pattern(100)
	require.NoError(t, send(t, sender, payload, payload, payload, payload, payload))
	peer := statusOf(t, sender).Peers[0]
	assert.Equal(t, [2]int{2, 3}, [2]int{peer.Sending, peer.QueuedBundles})
	require.NoError(t, receiver.Client.Cue(t.Context(), api.Cue{Peer: 1, State: "up"}))
	take(t, receiver, 5, equalTo(t, payload))
}

func TestRequestSize(t *testing.T) {
	t.Parallel()
	n := startAlone(t, settings{rest: `max_request_size = "10kB"`})
	response, err := http.Post("http://"+n.API+"/rest/build", "application/json", strings.NewReader(`{"uuid":"`+string(pattern(20_000))+`"}`))
	require.NoError(t, err)
	answer, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Contains(t, string(answer), "agents.rest.max_request_size")

	small := pattern(6000)
	assertRefusal(t, send(t, n, small, small, small), http.StatusRequestEntityTooLarge, "agents.rest.max_request_size")
	assert.NoError(t, send(t, n, pattern(2_000_000)), "a stream is not held in memory")
}

// refusedAtStart returns the complaint of a daemon that must not start.
func refusedAtStart(t *testing.T, n *testbed.Node) string {
	p := testbed.Start(t, exec.Command(testbed.Binary(t), "run", filepath.Join(n.Dir, "node.toml")))
	require.Error(t, p.Wait())
	return p.Output()
}

func TestPlanSize(t *testing.T) {
	t.Parallel()
	n := testbed.NewNode(t, settings{ltp: "contact_plan = 'plan.ionrc'\nmax_plan_size = '1kB'"}.config(1, "127.0.0.1:0", testbed.FreeAddress(t)))
	n.Write(t, "plan.ionrc", strings.Repeat("a contact +0 +60 1 2 1000\n", 100))
	assert.Regexp(t, `plan\.ionrc.*1 ?(kB|000 bytes)`, refusedAtStart(t, n))
}

func TestOtherSitesPagesAreRefused(t *testing.T) {
	t.Parallel()
	n := startAlone(t, settings{})
	for name, forge := range map[string]func(*http.Request){
		"origin": func(r *http.Request) { r.Header.Set("Origin", "https://site.example") },
		"host":   func(r *http.Request) { r.Host = "site.example" },
	} {
		request, err := http.NewRequest(http.MethodPost, "http://"+n.API+"/api/v1/send?to="+inbox, strings.NewReader("hello"))
		require.NoError(t, err)
		forge(request)
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, http.StatusForbidden, response.StatusCode, name)
	}
	assert.Zero(t, statusOf(t, n).Agent.Created)
}
