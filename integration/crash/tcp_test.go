// SPDX-License-Identifier: GPL-3.0-or-later

package crash

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// Node 1 reaches the gateway, node 3, over TCP, and the gateway reaches node 2 over LTP.
func TestKillsWithATCPHopLoseAndDoubleNothing(t *testing.T) {
	kills, seed := number(t, "DTND_LTP_KILLS", 12), number(t, "DTND_LTP_SEED", 1)
	tcp, up, down := testbed.FreeAddress(t), testbed.FreeAddress(t), testbed.FreeAddress(t)
	start := func(id int, listen, rest string, args ...any) *node {
		const common = "node_id = 'ipn:%d.0'\nagents.rest.address = %q\n[ltp]\nlisten = %q\nmargin = '50ms'\naggregation_time = '5ms'\n"
		return &node{Node: testbed.StartNode(t, fmt.Sprintf(common, id, testbed.FreeAddress(t), listen)+fmt.Sprintf(rest, args...))}
	}
	gateway := start(3, up, "[tcp]\nlisten = %q\n[[peer]]\nnode_id = 'ipn:1.0'\nlink = 'tcp'\n[[peer]]\nnode_id = 'ipn:2.0'\naddress = %q", tcp, down)
	receiver := start(2, down, "[[peer]]\nnode_id = 'ipn:3.0'\naddress = %q", up)
	sender := start(1, "127.0.0.1:0", "[[peer]]\nnode_id = 'ipn:3.0'\nlink = 'tcp'\naddress = %q\nrate = '50Mbit/s'\nroutes = ['ipn:2.*']", tcp)
	// TCPCL has no memory from one session to the next, so only a bundle's ID tells that it has come before.
	source := &source{client: sender.Client, binary: testbed.Binary(t), api: sender.API, random: rand.New(rand.NewPCG(seed, 1)), named: true}
	sink := &sink{node: receiver, dir: t.TempDir()}

	ctx, stop := context.WithCancel(t.Context())
	var feeding sync.WaitGroup
	feeding.Go(func() { source.feed(ctx) })
	defer feeding.Wait()
	defer stop()

	random := rand.New(rand.NewPCG(seed, 2))
	for range kills {
		sink.keepRunning(t)
		time.Sleep(time.Duration(random.Int64N(int64(100 * time.Millisecond))))
		sender.await(t, "a transfer", func(d status.Document) bool { return d.Peers[0].Sending > 0 })
		[...]*node{sender, gateway}[random.IntN(2)].restart(t)
	}
	stop()
	feeding.Wait()

	sender.await(t, "all to be acknowledged", allSent)
	gateway.await(t, "all to be passed on", func(d status.Document) bool { return allSent(d) && d.Store.ReceiveBytes == 0 })
	receiver.await(t, "all to be taken", func(d status.Document) bool {
		sink.keepRunning(t)
		return d.Store.InboxBlocks == 0 && len(d.Agent.Endpoints) == 0
	})
	source.check(t, sink.payloads(t))
	assert.Zero(t, receiver.status(t).Agent.Deleted["duplicate"], "the gateway drops them")
}
