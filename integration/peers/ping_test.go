// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/hdtn"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var serving = edit{"", "[agent]\necho = [7, 128, 2047]\nstatus_reports = true"}

// startServing starts our node, with echo and reports on, and the link to a peer that the test starts.
func (p *pair) startServing() {
	p.startRelay(clean, nil)
	p.newNode(serving)
	p.node.Start(p)
}

// ping has three of ours answered, byte for byte.
func (p *pair) ping(to string) {
	output := p.node.Run(p, "ping", "--to", to, "--count", "3", "--interval", "100ms", "--timeout", "1m")
	p.Log(output)
	require.Contains(p, output, "3 sent, 3 answered")
}

// trace returns the reports of the peer, which may have sent none, on a bundle that it has echoed.
func (p *pair) trace(to string) probe.Hop {
	var path probe.Path
	output := p.node.Run(p, "trace", "--to", to, "--timeout", "1m", "--json")
	p.Log(output)
	require.NoError(p, json.Unmarshal([]byte(output), &path))
	require.Equal(p, "delivered", path.Outcome)
	for _, hop := range path.Hops {
		if hop.Node == "ipn:2.0" {
			return *hop
		}
	}
	return probe.Hop{}
}

func (p *pair) requireTraced(to string) {
	hop := p.trace(to)
	for _, event := range []*probe.Event{hop.Received, hop.Delivered} {
		require.NotNil(p, event)
		require.WithinDuration(p, event.Reported, event.Time, testbed.Patience)
	}
}

func TestPingsAndTracesWithION(t *testing.T) {
	t.Parallel()
	runPair(t, ionProduct, toPeer, func(p *pair) {
		p.startPeer(edit{"a endpoint ipn:2.2 q", "a endpoint ipn:2.2 q\na endpoint ipn:2.3 q\na endpoint ipn:2.7 q"})
		p.startServing()
		ion := p.peer.(*ionPeer)

		bping := ion.Program(p, "bping", "-c", "3", "-q", "120", "ipn:2.2", "ipn:1.7")
		p.await("ION has the echoes", func() bool { return p.status().Bundles.Acknowledged == 3 })
		ion.AwaitEmpty(p)
		bping.Signal(os.Interrupt) // or it waits out its time
		<-bping.Exited()
		p.Log(bping.Output())
		require.Contains(p, bping.Output(), "3 bundles transmitted, 3 bundles received")

		bptrace := ion.Program(p, "bptrace", "-ttl", "120", "-flags", "rcv,dlv", "ipn:2.2", "ipn:1.128", "ipn:2.3")
		p.await("ION has two reports and the echo", func() bool { return p.status().Bundles.Acknowledged >= 6 })
		ion.Program(p, "bpsink", "ipn:2.2") // takes the echo
		ion.AwaitEmpty(p)
		bptrace.Signal(os.Interrupt) // has it print what it has
		<-bptrace.Exited()
		p.Log(bptrace.Output())
		require.Regexp(p, `rcv at .* on ipn:1.0, 'okay'`, bptrace.Output())
		require.Regexp(p, `dlv at .* on ipn:1.0, 'okay'`, bptrace.Output())

		ion.Program(p, "bpecho", "ipn:2.7")
		p.ping("ipn:2.7")
		p.requireTraced("ipn:2.7")
		require.Contains(p, p.node.Run(p, "send", "--to", peerInbox, "--confirm", "--timeout", "1m", p.node.Write(p, "file", "text")), "delivered at ipn:2.0")
		require.Equal(p, "text", string(ion.Receive(p)))
	})
}

func TestPingsAndTracesWithDTNME(t *testing.T) {
	t.Parallel()
	runPair(t, dtnmeProduct, toPeer, func(p *pair) {
		p.startPeer()
		p.startServing()
		pingMe := p.peer.(*dtnmePeer).Ping(p, "ipn:1.2047", 3)
		pingMe.Await(p, "(sent: 3 rcvd: 3 errs: 0)")
		p.Log(pingMe.Output())

		p.ping("ipn:2.2047")
		p.requireTraced("ipn:2.2047")
	})
}

func TestPingsWithHDTN(t *testing.T) {
	t.Parallel()
	ducts := func(p *pair) (induct, outduct string) {
		return example(p.T, "hdtn/induct.json", edit{"1113", "4113"}), example(p.T, "hdtn/outduct.json", edit{"1113", "4113"})
	}
	runPair(t, hdtnProduct, fromPeer, func(p *pair) {
		p.startServing()
		induct, outduct := ducts(p)
		bping := hdtn.StartPing(p.T, 2, induct, outduct, "ipn:1.2047")
		for _, sequence := range []string{"0", "1", "2"} {
			bping.Await(p, "Ping received: sequence="+sequence+",")
		}
		p.Log(bping.Output())
	})
	runPair(t, hdtnProduct, toPeer, func(p *pair) {
		p.startServing()
		induct, outduct := ducts(p)
		hdtn.StartEcho(p.T, 2, induct, outduct)
		p.ping("ipn:2.2047")
		p.trace("ipn:2.2047") // HDTN sends no status reports, so its echo is all the proof there is
	})
}
