// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const traced = bundle.ReportReception | bundle.ReportForwarding | bundle.ReportDelivery | bundle.ReportDeletion | bundle.ReportTime

// bootServing starts the node with reports on, and with service 7 answering pings.
func (n *node) bootServing() {
	n.boot()
	n.Agent.SetServices(agent.Services{Echo: []bundle.EID{bundle.IPN(n.id, 7)}, StatusReports: true})
}

// servingLine has three nodes, whose ends reach each other.
func servingLine(t *testing.T, durable bool) *network {
	w := newLine(t, 3, 1)
	w.nodes[0].routes, w.nodes[2].routes = via(2, 3), via(2, 1)
	for _, n := range w.nodes {
		if !durable {
			n.medium = nil
		}
		n.bootServing()
	}
	return w
}

// ping is from ipn:1.1, where its reports go too.
func ping(to uint64, flags bundle.Flags) agent.Message {
	m := message(to, "ping")
	m.Source, m.Destination, m.Flags, m.Flush = new(bundle.IPN(1, 1)), bundle.IPN(to, 7), flags, true
	return m
}

// answers describes what waits at service 1, and leaves it there.
func (n *node) answers() (lines []string) {
	t := n.network.t
	letters, err := n.Agent.Fetch(n.now(), new(agent.Borrower), bundle.IPN(n.id, 1), 1<<14, 1<<30)
	require.NoError(t, err)
	for _, l := range letters {
		var b bundle.Bundle
		require.NoError(t, b.Parse(l.Bundle))
		if b.Flags&bundle.AdminRecord == 0 {
			lines = append(lines, fmt.Sprint(b.Source, " answered ", payloadOf(t, l.Bundle)))
			continue
		}
		r, err := bundle.ParseStatusReport(b.Payload())
		require.NoError(t, err)
		event := slices.IndexFunc(r.Status[:], func(a bundle.Assertion) bool { return a.Asserted })
		require.WithinRange(t, r.Status[event].At.Time(), noon, b.Created.Time())
		lines = append(lines, fmt.Sprint(b.Source, " ", bundle.Event(event), " ", r.Subject.Source))
	}
	return lines
}

func TestAPowerCutAtAnyStepNeitherLosesNorDoublesAnAnswer(t *testing.T) {
	want := []string{
		"ipn:1.0 forwarded ipn:1.1", "ipn:2.0 received ipn:1.1", "ipn:2.0 forwarded ipn:1.1", "ipn:3.0 received ipn:1.1", "ipn:3.0 delivered ipn:1.1",
		"ipn:3.0 forwarded ipn:3.7", "ipn:2.0 received ipn:3.7", "ipn:2.0 forwarded ipn:3.7", "ipn:1.0 received ipn:3.7", "ipn:3.7 answered ping",
	}
	for victim := range 3 {
		for cutAt, cut := 1+victim, true; cut; cutAt += 3 { // after each of its own steps
			w := servingLine(t, true)
			w.nodes[0].send(nil, ping(3, traced))
			steps := 0
			cut = w.runUntil(time.Second, func() bool { steps++; return steps == cutAt })
			w.nodes[victim].bootServing()
			w.run(time.Hour)
			require.ElementsMatch(t, want, w.nodes[0].answers(), "node %d at step %d", victim+1, cutAt)
		}
	}
}

func TestAnswersKeepToTheirRatesAndAllCome(t *testing.T) {
	const count = 3000
	w := servingLine(t, false)
	pings := slices.Repeat([]agent.Message{ping(2, bundle.ReportReception|bundle.ReportTime)}, count)
	for i := range pings[1:] {
		pings[i].Flush = false
	}
	w.nodes[0].send(nil, pings...)
	w.run(2 * time.Second)
	s := w.nodes[1].Agent.Status()
	require.EqualValues(t, count, s.Reports.Received)
	assert.InDelta(t, 2*1000, s.Echoed, 256)
	assert.InDelta(t, 2*200, count-s.ReportsWaiting, 256)
	w.run(time.Minute)
	assert.Len(t, w.nodes[0].answers(), 3*count, "each echo, and the reception of it and of its ping")
}

func TestReportsBeyondTheBacklogAreCountedAndNotMade(t *testing.T) {
	const count = 2500
	w := servingLine(t, false)
	far, err := bundle.ParseEID(fmt.Sprintf("dtn://far/%08000d", 0))
	require.NoError(t, err)
	m := agent.Message{Destination: bundle.IPN(1, 1), ReportTo: &far, Flags: bundle.ReportDelivery, Lifetime: time.Hour, Payload: rope.Of([]byte("x"))}
	n := w.nodes[0]
	n.send(nil, slices.Repeat([]agent.Message{m}, count)...)
	require.Len(t, n.takeAll(), count)
	s := n.Agent.Status()
	assert.InDelta(t, 16<<20/8200, s.ReportsWaiting, 10)
	assert.EqualValues(t, count-s.ReportsWaiting, s.Reports.Suppressed)
}

func TestTwoEchoServicesDoNotAnswerEachOtherForEver(t *testing.T) {
	w := servingLine(t, false)
	m := ping(2, 0)
	m.Source = new(bundle.IPN(1, 7))
	w.nodes[0].boot() // with no service, so that it takes the source
	w.nodes[0].send(nil, m)
	w.nodes[0].Agent.SetServices(agent.Services{Echo: []bundle.EID{*m.Source}})
	w.run(time.Hour)
	assert.EqualValues(t, 255, w.nodes[0].Agent.Status().Echoed+w.nodes[1].Agent.Status().Echoed)
}

func TestReportsFollowABundleThatIsReroutedAndFragmented(t *testing.T) {
	w := newPlanned(t, 4, planOf(t, append([]string{"1 4 5000 5100 10000"}, diamond...)...), relayed)
	w.nodes[2].maxBundle = 700
	for _, n := range w.nodes {
		n.bootServing()
	}
	w.nodes[1].dead = true
	m := ping(4, traced)
	m.Destination, m.Payload = bundle.IPN(4, 1), rope.Of(make([]byte, 1000))
	w.nodes[0].send(nil, m)
	w.runTo(750)
	require.Len(t, w.nodes[3].takeAll(), 1)
	w.plan = planOf(t, "1 4 5000 5100 10000", "1 3 5000 5100 10000", "3 4 5000 5100 10000")
	for _, n := range w.nodes {
		n.reload()
	}
	w.runTo(5100)
	assert.ElementsMatch(t, []string{
		"ipn:1.0 forwarded ipn:1.1", "ipn:3.0 received ipn:1.1", "ipn:3.0 forwarded ipn:1.1", "ipn:3.0 forwarded ipn:1.1",
		"ipn:4.0 received ipn:1.1", "ipn:4.0 received ipn:1.1", "ipn:4.0 delivered ipn:1.1",
	}, w.nodes[0].answers(), "taking it back is no event, and each fragment has its own")
}

func TestReportsOfAOneWayLinkComeByAnotherWay(t *testing.T) {
	w := newLine(t, 3, 1)
	w.nodes[0].peers, w.nodes[0].oneWay, w.nodes[2].peers, w.nodes[2].routes = []uint64{2, 3}, 3, []uint64{1, 2}, via(2, 1)
	for _, n := range w.nodes {
		n.bootServing()
	}
	m := ping(3, traced)
	m.Destination = bundle.IPN(3, 1)
	w.nodes[0].send(nil, m)
	w.run(time.Minute)
	require.Len(t, w.nodes[2].takeAll(), 1)
	w.run(time.Minute)
	assert.ElementsMatch(t, []string{"ipn:1.0 forwarded ipn:1.1", "ipn:3.0 received ipn:1.1", "ipn:3.0 delivered ipn:1.1"}, w.nodes[0].answers())
	assert.Zero(t, w.nodes[0].adapter.Report().Peers[1].Counters.Received.Segments)
}
