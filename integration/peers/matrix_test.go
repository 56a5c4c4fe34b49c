// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
)

var matrixLinks = map[string]emulator.Conditions{
	"clean": clean,
	"rough": {Loss: 0.1, Reorder: 0.3, ReorderDelay: 80 * time.Millisecond, Delay: 50 * time.Millisecond},
}

// matrixFiles has bundles that share blocks, that take a few segments, and that take hundreds.
func (p *pair) matrixFiles() []file {
	return slices.Concat(p.files(20, 500), p.files(9, 20_000), p.files(1, 300_000))
}

// Every cell compares what the far application receives with what the first one sent.
func TestMatrix(t *testing.T) {
	t.Parallel()
	for name, link := range matrixLinks {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			direct := func(p *pair) {
				p.start(link)
				files := p.matrixFiles()
				p.transfer(files)
				p.report(files, link, p.dataLane())
			}
			for _, product := range products {
				runPair(t, product, toPeer, direct)
				runPair(t, product, fromPeer, direct)
				t.Run("relay_from_"+product.name, func(t *testing.T) {
					t.Parallel()
					product.require(t)
					for _, destination := range products {
						runPair(t, destination, toPeer, func(p *pair) { p.relayFrom(product, link) })
					}
				})
			}
		})
	}
}

// node3 is the peer table of a third node, which our node reaches through port 6113.
func node3(profile string) edit {
	return edit{new: fmt.Sprintf("[[peer]]\nnode_id = 'ipn:3.0'\naddress = '127.0.0.1:6113'\nprofile = %q\nrate = '20Mbit/s'", profile)}
}

// relayFrom has a product, as node 3, send files through our node to the pair's peer.
func (p *pair) relayFrom(product product, link emulator.Conditions) {
	first, err := relay.Start(relay.Config{
		Forward: relay.Direction{Listen: "127.0.0.1:7113", To: "127.0.0.1:1113", Conditions: link},
		Back:    relay.Direction{Listen: "127.0.0.1:6113", To: "127.0.0.1:5113", Conditions: link},
		Seed:    2,
	})
	require.NoError(p, err)
	defer func() { require.NoError(p, first.Close()) }()
	p.startPeer()
	p.startRelay(link, nil)
	p.newNode(node3(product.name))
	if p.product.name == ionProduct.name {
		p.node.Write(p, "ion.rc", example(p.T, "ion/ion.rc", edit{"## end ionadmin", contacts3 + "## end ionadmin"}))
	}
	p.node.Start(p)
	source := product.new(3)
	source.start(p.T, fromPeer, append(slices.Clone(product.asNode3), edit{"1113", "7113"}))

	// The programs of different products frame a file in different ways, so each end is given, and gives, the other's framing.
	files, alike := p.matrixFiles(), product.name == p.product.name
	if alike {
		source.send(p.T, peerInbox, p.rate, files)
	} else {
		source.send(p.T, peerInbox, p.rate, each(files, func(f file) file { return file{Name: f.Name, Content: p.peer.payload(f)} }))
	}
	received := p.peer.receive(p.T, files)
	if !alike {
		received = each(received, func(payload []byte) []byte { return source.content(p.T, payload) })
	}
	p.requireSame(files, received)
	source.awaitAcknowledged(p.T)
	p.report(files, link, first.Forward, p.dataLane())
}

const contacts3 = "a contact +0 +86400 1 3 2500000\na contact +0 +86400 3 1 2500000\na range +0 +86400 1 3 0\n"

// report checks that the links were as bad as they were meant to be, and that nothing was left behind.
func (p *pair) report(files []file, link emulator.Conditions, lanes ...*relay.Lane) {
	for _, lane := range lanes {
		require.Equal(p, link.Loss > 0, lane.Counters().Lost > 0)
		require.Equal(p, link.Reorder > 0, lane.Counters().Reordered > 0)
	}
	document, err := p.node.Client.Status(p.Context(), 0)
	require.NoError(p, err)
	require.Zero(p, document.Drops["invalid_bundle"])
	var cancels uint64
	for _, peer := range document.Peers {
		cancels += peer.Counters.Transmissions.Cancelled + peer.Counters.Receptions.Cancelled
	}
	p.Logf("%s: all %d bundles arrived, and %d sessions were cancelled", p.Name(), len(files), cancels)
}
