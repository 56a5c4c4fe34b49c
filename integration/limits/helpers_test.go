// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"bytes"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

const inbox = "ipn:2.1"

// settings are the lines that a test adds to the tables of a node's configuration.
type settings struct{ store, rest, ltp, peer string }

// config is that of engine 1 or 2, whose peer is the other.
func (s settings) config(id int, listen, peer string) string {
	return fmt.Sprintf(`node_id = "ipn:%d.0"
[store]
%s
[agents.rest]
address = "127.0.0.1:0"
%s
[ltp]
listen = %q
%s
[[peer]]
node_id = "ipn:%d.0"
address = %q
%s
`, id, s.store, s.rest, listen, s.ltp, 3-id, peer, s.peer)
}

func startPair(t *testing.T, s, r settings) (sender, receiver *testbed.Node) {
	one, two := testbed.FreeAddress(t), testbed.FreeAddress(t)
	return testbed.StartNode(t, s.config(1, one, two)), testbed.StartNode(t, r.config(2, two, one))
}

// startAlone starts a sender whose peer never answers.
func startAlone(t *testing.T, s settings) *testbed.Node {
	return testbed.StartNode(t, s.config(1, testbed.FreeAddress(t), testbed.FreeAddress(t)))
}

func statusOf(t testing.TB, n *testbed.Node) status.Document {
	d, err := n.Client.Status(t.Context(), 0)
	require.NoError(t, err)
	return d
}

func await(t *testing.T, what string, met func() bool) {
	t.Helper()
	for deadline := time.Now().Add(testbed.Patience); !met(); time.Sleep(10 * time.Millisecond) {
		require.False(t, time.Now().After(deadline), "waited in vain for %s", what)
	}
}

func cue(t *testing.T, sender *testbed.Node, state string) {
	require.NoError(t, sender.Client.Cue(t.Context(), api.Cue{Peer: 2, State: state}))
}

func send(t *testing.T, n *testbed.Node, payloads ...[]byte) error {
	var batch []client.Payload
	for _, p := range payloads {
		batch = append(batch, client.FromBytes(p))
	}
	_, err := n.Client.Send(t.Context(), inbox, client.SendOptions{Flush: true}, batch...)
	return err
}

// take receives and releases a number of payloads.
func take(t *testing.T, n *testbed.Node, count int, each func([]byte)) {
	for count > 0 {
		var handles []client.Handle
		require.NoError(t, n.Client.Receive(t.Context(), inbox, client.ReceiveOptions{Max: count, Wait: testbed.Patience}, func(r client.Delivery) error {
			payload, err := io.ReadAll(r.Payload)
			if handles = append(handles, r.Handle); err == nil {
				each(payload)
			}
			return err
		}))
		require.NotEmpty(t, handles, "%d payloads did not arrive", count)
		require.NoError(t, n.Client.Release(t.Context(), inbox, handles...))
		count -= len(handles)
	}
}

func equalTo(t *testing.T, want []byte) func([]byte) {
	return func(got []byte) { require.True(t, bytes.Equal(want, got), "a payload arrived changed") }
}

func pattern(size int) []byte { return bytes.Repeat([]byte("0123456789"), size/10) }

func assertRefusal(t *testing.T, err error, code int, words string) {
	t.Helper()
	var refusal *client.RefusedError
	require.ErrorAs(t, err, &refusal)
	assert.Equal(t, code, refusal.StatusCode)
	assert.Contains(t, refusal.Message, words)
}
