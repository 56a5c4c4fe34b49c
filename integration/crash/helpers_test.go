// SPDX-License-Identifier: GPL-3.0-or-later

package crash

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

const inbox = "ipn:2.1"

// settings are the lines that a test adds to the tables of a node's configuration.
type settings struct{ store, ltp, peer string }

// node is a daemon whose addresses stay the same across restarts.
type node struct {
	*testbed.Node
	id               int
	api, listen, via string
}

// configure has retries outlast any restart, so that a session is cancelled only for a cause.
func (n *node) configure(t *testing.T, s settings) {
	n.Write(t, "node.toml", fmt.Sprintf(`node_id = "ipn:%d.0"
[store]
%s
[agents.rest]
address = %q
[ltp]
listen = %q
margin = "50ms"
aggregation_time = "5ms"
checkpoint_retries = 10000
report_retries = 10000
cancel_retries = 10000
retransmission_cycles = 10000
%s
[[peer]]
node_id = "ipn:%d.0"
address = %q
%s
`, n.id, s.store, n.api, n.listen, s.ltp, 3-n.id, n.via, s.peer))
}

func (n *node) restart(t *testing.T, flags ...string) {
	n.Kill()
	n.Start(t, flags...)
}

func (n *node) status(t *testing.T) status.Document {
	d, err := n.Client.Status(t.Context(), 100)
	require.NoError(t, err)
	return d
}

func (n *node) await(t *testing.T, what string, met func(status.Document) bool) status.Document {
	t.Helper()
	for deadline := time.Now().Add(testbed.Patience); ; time.Sleep(10 * time.Millisecond) {
		d := n.status(t)
		if met(d) {
			return d
		}
		require.False(t, time.Now().After(deadline), "waited in vain for %s: %+v %+v", what, d, d.Agent)
	}
}

func (n *node) cue(t *testing.T, state string) {
	require.NoError(t, n.Client.Cue(t.Context(), api.Cue{Peer: uint64(3 - n.id), State: state, Direction: "outbound"}))
}

func (n *node) send(t *testing.T, to string, options client.SendOptions, payload []byte) {
	_, err := n.Client.Send(t.Context(), to, options, client.FromBytes(payload))
	require.NoError(t, err)
}

// take receives and releases one payload.
func (n *node) take(t *testing.T, endpoint string) (payload []byte) {
	var handles []client.Handle
	require.NoError(t, n.Client.Receive(t.Context(), endpoint, client.ReceiveOptions{Max: 1, Wait: testbed.Patience}, func(r client.Delivery) (err error) {
		handles = append(handles, r.Handle)
		payload, err = io.ReadAll(r.Payload)
		return err
	}))
	require.Len(t, handles, 1, "nothing arrived for %s", endpoint)
	require.NoError(t, n.Client.Release(t.Context(), endpoint, handles...))
	return payload
}

// commit returns once all that the node has done is durable.
func (n *node) commit(t *testing.T) {
	require.NoError(t, n.Client.Release(t.Context(), fmt.Sprintf("ipn:%d.99", n.id)))
}

func allSent(d status.Document) bool { return d.Peers[0].QueuedBundles == 0 && d.Peers[0].Sending == 0 }

// pair is engines 1 and 2 with a relay between them. They are not started yet.
type pair struct {
	sender, receiver *node
	*relay.Relay
}

func newPair(t *testing.T, conditions emulator.Conditions, sender, receiver settings) pair {
	newNode := func(id int) *node {
		return &node{Node: testbed.NewNode(t, ""), id: id, api: testbed.FreeAddress(t), listen: testbed.FreeAddress(t)}
	}
	p := pair{sender: newNode(1), receiver: newNode(2)}
	var err error
	p.Relay, err = relay.Start(relay.Config{
		Forward: relay.Direction{To: p.receiver.listen, Conditions: conditions},
		Back:    relay.Direction{To: p.sender.listen, Conditions: conditions},
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Close()) })
	p.sender.via, p.receiver.via = p.Forward.Addr().String(), p.Back.Addr().String()
	p.sender.configure(t, sender)
	p.receiver.configure(t, receiver)
	return p
}

func (p pair) start(t *testing.T) pair {
	p.sender.Start(t)
	p.receiver.Start(t)
	return p
}

// payloadOf starts with its number, which determines the rest.
func payloadOf(number uint64, size int) []byte {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], number)
	payload := make([]byte, size)
	_, _ = rand.NewChaCha8(seed).Read(payload[copy(payload, seed[:8]):]) // it never fails
	return payload
}

func requirePayload(t *testing.T, want, got []byte) {
	t.Helper()
	require.True(t, bytes.Equal(want, got), "a payload of %d bytes arrived as %d other bytes", len(want), len(got))
}
