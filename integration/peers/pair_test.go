// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/hdtn"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const (
	ourInbox, peerInbox = "ipn:1.1", "ipn:2.1"
	// exampleRate is the rate of the link in the examples.
	exampleRate = 20e6
)

// direction is the way that bundles go.
type direction string

const (
	toPeer   direction = "to"
	fromPeer direction = "from"
)

type file = hdtn.File

// pair is our node and a peer, joined by a relay that records what it delivers.
type pair struct {
	*testing.T
	product   product
	direction direction

	peer    peer
	node    *testbed.Node
	relay   *relay.Relay
	capture string
	rate    int
	made    int // files
}

// everyPair runs a test with ION and HDTN in each direction.
func everyPair(t *testing.T, test func(*pair)) {
	for _, product := range []product{ionProduct, hdtnProduct} {
		runPair(t, product, toPeer, test)
		runPair(t, product, fromPeer, test)
	}
}

// runPair runs a test in namespaces of its own, where the examples' ports are free.
func runPair(t *testing.T, product product, d direction, test func(*pair)) {
	t.Run(string(d)+"_"+product.name, func(t *testing.T) {
		t.Parallel()
		if product.require(t); testbed.Isolated(t) {
			test(&pair{T: t, product: product, direction: d, peer: product.new(2), rate: exampleRate})
		}
	})
}

// start runs the examples over a link. The edits apply to our node's.
func (p *pair) start(link emulator.Conditions, edits ...edit) {
	p.startPeer()
	p.startRelay(link, nil)
	p.newNode(edits...)
	p.node.Start(p)
}

func (p *pair) startPeer(edits ...edit) {
	p.peer.start(p.T, p.direction, append(edits, edit{"1113", "4113"}))
}

func (p *pair) startRelay(link emulator.Conditions, outages relay.Schedule) {
	p.capture = filepath.Join(p.TempDir(), "link.pcap")
	capture, err := os.Create(p.capture)
	require.NoError(p, err)
	p.relay, err = relay.Start(relay.Config{
		Forward: relay.Direction{Listen: "127.0.0.1:3113", To: "127.0.0.1:2113", Conditions: link, Schedule: outages},
		Back:    relay.Direction{Listen: "127.0.0.1:4113", To: "127.0.0.1:1113", Conditions: link, Schedule: outages},
		Seed:    1, Capture: capture,
	})
	require.NoError(p, err)
	p.Cleanup(func() {
		require.NoError(p, p.relay.Close())
		require.NoError(p, capture.Close())
		if p.Failed() {
			p.Logf("the last checkpoints and control segments:\n%v", p.wire().where(isSignal).last(60))
		}
	})
}

func (p *pair) newNode(edits ...edit) {
	p.node = testbed.NewNode(p, example(p.T, p.product.name+"/dtnd-ltp.toml", append(edits, edit{"2113", "3113"})...))
	if p.product.name == ionProduct.name {
		p.node.Write(p, "ion.rc", example(p.T, "ion/ion.rc"))
	}
}

// files returns files of one size, each unlike any other.
func (p *pair) files(count, size int) (files []file) {
	for range count {
		p.made++
		f := file{Name: fmt.Sprintf("%04d.bin", p.made), Content: make([]byte, size)}
		_, err := rand.NewChaCha8([32]byte{byte(p.made), byte(p.made >> 8)}).Read(f.Content)
		require.NoError(p, err)
		files = append(files, f)
	}
	return files
}

// transfer moves files, and checks that both ends count it a success.
func (p *pair) transfer(files []file) {
	p.send(files)
	p.expect(files)
}

func (p *pair) send(files []file) {
	if p.direction == fromPeer {
		p.peer.send(p.T, ourInbox, p.rate, files)
		return
	}
	_, err := p.node.Client.Send(p.Context(), peerInbox, client.SendOptions{}, each(files, func(f file) client.Payload {
		payload := p.peer.payload(f)
		return client.FromBytes(payload)
	})...)
	require.NoError(p, err)
}

func (p *pair) expect(files []file) {
	if p.direction == fromPeer {
		p.requireSame(files, each(p.receive(len(files)), func(payload []byte) []byte { return p.peer.content(p.T, payload) }))
		p.peer.awaitAcknowledged(p.T)
		return
	}
	p.requireSame(files, p.peer.receive(p.T, files))
	p.await("every block is acknowledged", func() bool {
		s := p.status()
		return s.Sending == 0 && s.QueuedBundles == 0
	})
}

func (p *pair) receive(count int) (payloads [][]byte) {
	for deadline := time.Now().Add(testbed.Patience); len(payloads) < count; {
		require.True(p, time.Now().Before(deadline), "%d of %d bundles came", len(payloads), count)
		var handles []client.Handle
		require.NoError(p, p.node.Client.Receive(p.Context(), ourInbox, client.ReceiveOptions{Max: count, Wait: time.Second}, func(r client.Delivery) error {
			payload, err := io.ReadAll(r.Payload)
			payloads, handles = append(payloads, payload), append(handles, r.Handle)
			return err
		}))
		if len(handles) > 0 {
			require.NoError(p, p.node.Client.Release(p.Context(), ourInbox, handles...))
		}
	}
	return payloads
}

// requireSame compares byte for byte, in any order, and prints no payload.
func (p *pair) requireSame(sent []file, received [][]byte) {
	require.Equal(p, len(sent), len(received))
	for _, f := range sent {
		require.True(p, slices.ContainsFunc(received, func(r []byte) bool { return bytes.Equal(r, f.Content) }), "%s did not arrive intact", f.Name)
	}
}

func (p *pair) status() status.Peer {
	document, err := p.node.Client.Status(p.Context(), 0)
	require.NoError(p, err)
	return document.Peers[0]
}

func (p *pair) await(what string, condition func() bool) {
	p.Helper()
	for deadline := time.Now().Add(testbed.Patience); !condition(); time.Sleep(20 * time.Millisecond) {
		require.True(p, time.Now().Before(deadline), "still waiting until %s", what)
	}
}

// dataLane is the way that data segments go through the relay.
func (p *pair) dataLane() *relay.Lane {
	if p.direction == toPeer {
		return p.relay.Forward
	}
	return p.relay.Back
}

func (p *pair) wire() wire { return readWire(p.T, p.capture) }

// requireNoCancel shows that every block went through in its first session, so no limit was reached at either end.
func (p *pair) requireNoCancel() {
	w := p.wire()
	sessions := w.sessions()
	require.Empty(p, w.where(func(s seen) bool { return s.Type.IsCancel() && sessions[s.Session] }).String())
	counters := p.status().Counters
	require.Zero(p, counters.Transmissions.Cancelled+counters.Receptions.Cancelled)
	p.Logf("%+v", counters)
}
