// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// cable is a second convergence layer, whose far end the test plays.
type cable struct {
	neighbours []convergence.Neighbour
	changes    uint64
	refusal    error
	handed     []convergence.Parcel
	ended      func(convergence.Outcome)
	arrivals   []*arrival
	released   int
	held       int64
}

func (*cable) Capacity() convergence.Capacity            { return convergence.Capacity{Send: 1 << 20} }
func (c *cable) Neighbours() []convergence.Neighbour     { return c.neighbours }
func (c *cable) Changes() uint64                         { return 1 + c.changes }
func (*cable) Backlog(uint64) (int64, bool)              { return 0, true }
func (c *cable) Hand(_ time.Time, p convergence.Parcel)  { c.handed = append(c.handed, p) }
func (c *cable) Follow(ended func(convergence.Outcome))  { c.ended = ended }
func (c *cable) Release(time.Time, convergence.Delivery) { c.released++ }
func (c *cable) Hold(bytes int64)                        { c.held = bytes }

func (*cable) Outlook(time.Time, uint64) (o convergence.Outlook)   { return o }
func (*cable) Recall(time.Time, uint64, convergence.Recall)        {}
func (*cable) TakeBack(time.Time) (r convergence.Returned, _ bool) { return r, false }

func (c *cable) Room(_, total int64) error {
	if total == 0 {
		return nil
	}
	return c.refusal
}

func (c *cable) Take(bool) convergence.Arrival {
	if len(c.arrivals) == 0 {
		return nil
	}
	first := c.arrivals[0]
	c.arrivals = c.arrivals[1:]
	return first
}

// connect gives node 9 the number that the LTP peer has in its own layer.
func (c *cable) connect() {
	c.neighbours, c.changes = []convergence.Neighbour{{Peer: 2, Node: bundle.IPN(9, 0), Up: true}}, c.changes+1
}

type arrival struct {
	convergence.Delivery
	failure error
	tries   int
}

func (a *arrival) Len() int64 { return a.Bundle.Len() }
func (a *arrival) Done() bool { return true }

func (a *arrival) Next() (convergence.Delivery, error) {
	a.tries++
	return a.Delivery, a.failure
}

func (c *cable) arrive(t *testing.T, to uint64, payload string) *arrival {
	data, err := bundle.New(bundle.Primary{
		Source: bundle.IPN(9, 1), Destination: bundle.IPN(to, 1), Created: bundle.TimeOf(noon), Sequence: to, Lifetime: bundle.MillisOf(time.Hour),
	}, bundle.Options{}, rope.Of([]byte(payload)))
	require.NoError(t, err)
	a := &arrival{Delivery: convergence.Delivery{Peer: 2, Received: noon, Bundle: data}}
	c.arrivals = append(c.arrivals, a)
	return a
}

// gateway is node 1, with LTP to node 2 and a cable that is not connected yet.
func gateway(t *testing.T) (*network, *node, *cable) {
	w, c := newLine(t, 2, 1), new(cable)
	w.nodes[0].others, w.nodes[1].routes = []convergence.Layer{c}, via(1, 9)
	w.boot()
	return w, w.nodes[0], c
}

func TestBundlesCrossBetweenLayersAsNeighboursComeAndHaveRoom(t *testing.T) {
	w, n, c := gateway(t)
	c.arrive(t, 2, "up")
	w.nodes[1].send(nil, message(9, "down"))
	w.run(time.Minute)
	assert.Equal(t, []string{"up"}, w.nodes[1].takeAll())
	assert.Equal(t, 1, c.released)
	require.ErrorIs(t, n.Agent.Reachable(bundle.IPN(9, 1)), route.ErrNoRoute)
	assert.Positive(t, c.held, "what is parked counts against every layer")

	c.connect()
	c.refusal = engine.ErrBusy
	w.run(time.Minute)
	require.Equal(t, 1, n.Agent.Status().Parked)
	assert.False(t, n.Agent.Work(n.now()), "room in the other layer is no reason to try again")

	c.refusal = nil
	w.run(time.Minute)
	require.Len(t, c.handed, 1)
	assert.Equal(t, "down", payloadOf(t, c.handed[0].Bundle))
	assert.Zero(t, c.held)
}

func TestOneSubmissionSpansLayers(t *testing.T) {
	w, n, c := gateway(t)
	c.connect()
	c.refusal = engine.ErrBusy
	w.run(time.Second)
	draft, err := n.Agent.Compose(n.now(), []agent.Message{message(2, "a"), message(9, "b"), message(2, "c")})
	require.NoError(t, err)
	var receipt convergence.Receipt
	require.ErrorIs(t, n.Agent.Submit(n.now(), draft, &receipt), engine.ErrBusy)

	c.refusal = nil
	require.NoError(t, n.Agent.Submit(n.now(), draft, &receipt))
	w.run(time.Minute)
	assert.Equal(t, []string{"a", "c"}, w.nodes[1].takeAll())
	assert.Zero(t, w.nodes[1].Agent.Status().Deleted["duplicate"], "the refusal took none")
	_, ended := receipt.Outcomes()
	assert.False(t, ended)

	c.ended(convergence.Outcome{ID: c.handed[0].ID, Peer: 2, Err: convergence.ErrExpired})
	outcomes, _ := receipt.Outcomes()
	assert.Equal(t, []error{nil, convergence.ErrExpired, nil}, outcomes)
}

func TestAnArrivalThatCannotBeReadYetWaitsAndHoldsUpNoOtherLayer(t *testing.T) {
	w, n, c := gateway(t)
	a := c.arrive(t, 1, "late")
	a.failure = store.ErrUnreadable
	w.nodes[1].send(nil, message(1, "prompt"))
	w.run(10 * convergence.RetryEvery)
	assert.Equal(t, []string{"prompt"}, n.takeAll())
	assert.Equal(t, 10, a.tries)

	n.behind, a.failure = time.Hour, nil // a clock that is put back does not prolong the pause
	w.run(time.Second)
	assert.Equal(t, []string{"late"}, n.takeAll())
}

func TestArrivalsWaitWhileTheDiskIsBehind(t *testing.T) {
	w, n, c := gateway(t)
	n.store.Put([]byte("ballast"), make([]byte, 33<<20), rope.Rope{})
	c.arrive(t, 2, "up")
	n.Agent.Work(n.now())
	assert.False(t, n.Agent.Work(n.now()))
	assert.Zero(t, c.released)

	n.store.Delete([]byte("ballast"))
	require.NoError(t, n.store.Commit())
	assert.True(t, n.Agent.Work(n.now()), "the adapter needs a step for what it was handed")
	w.run(time.Minute)
	assert.Equal(t, []string{"up"}, w.nodes[1].takeAll())
}
