// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// feeder gives a core segments without allocating.
type feeder struct {
	core   *engine.Core
	buffer []byte
}

func (f *feeder) feed(s *segment.Segment) {
	f.buffer = s.Append(f.buffer[:0])
	f.core.Receive(start, link.Train{Peer: link.UnknownPeer, Bytes: f.buffer})
}

func drain(c *engine.Core, now time.Time) {
	for c.Advance(now); c.Ready(nil); {
		c.Poll(now, nil)
	}
	for i, ok := c.Indication(); ok; i, ok = c.Indication() {
		rope.Recycle(i.Data) // as the adapter does
	}
}

func TestSegmentsCostNoAllocation(t *testing.T) {
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
	transmit(t, c, 2, zeros(1<<28))
	assert.Zero(t, testing.AllocsPerRun(100, func() { c.Poll(start, nil) }), "sending 187 segments")

	f := feeder{core: c}
	s := segment.Segment{Session: engine.SessionID{Originator: 2, Number: 1}, Service: service, Data: make([]byte, 1380)}
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		for range 100 {
			f.feed(&s)
			s.Offset = s.End()
		}
	}), "receiving 100 segments")

	bad := link.Train{Bytes: []byte{0xff}}
	assert.Zero(t, testing.AllocsPerRun(100, func() { c.Receive(start, bad) }), "dropping a datagram")
}

func TestFoundWindowCostsNoAllocation(t *testing.T) {
	peers := unpaced(1)
	peers[0].FindWindow, peers[0].LightTime, peers[0].CheckpointEvery = true, 0, -1
	c, now := newCore(t, engine.Config{ID: 1, Peers: peers}), start
	transmit(t, c, 2, zeros(1<<28))
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		now = now.Add(time.Millisecond)
		drain(c, now)
	}))
	status, _ := c.Peer(2)
	assert.InEpsilon(t, 4e6, status.Counters.Sent.RedBytes, 0.25, "a tenth of a second at the first pace")
}

func TestABlockCostsOneAllocation(t *testing.T) {
	for _, size := range []int64{1000, 100_000} {
		p := newPair(t, size, 10, 100)
		assert.EqualValues(t, 1, testing.AllocsPerRun(1000, p.transfer), "for both ends of %d bytes", size)
	}
}

func TestBlockTakesOneBufferWhileManySessionsAreOpen(t *testing.T) {
	f := feeder{core: newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})}
	s, data := segment.Segment{Session: engine.SessionID{Originator: 2}, Service: service}, make([]byte, 1000)
	for s.Data = data[:1]; s.Session.Number < 1000; s.Session.Number++ {
		f.feed(&s)
	}
	receiveBlock := func() {
		s.Session.Number++
		s.Type, s.Data, s.CheckpointSerial = segment.Red, data, 1
		for s.Offset = 0; s.Offset < 99_000; s.Offset = s.End() {
			f.feed(&s)
		}
		s.Type = segment.RedEndOfBlock
		f.feed(&s)
		drain(f.core, start)
	}
	receiveBlock()
	assert.Less(t, allocated(func() {
		for range 1000 { // more than all guesses together may take, so each must be given back
			receiveBlock()
		}
	}), 1000*115_000.0)
}

var orders = map[string]func(n int) []int{
	"in order": sequence,
	"reversed": func(n int) []int { order := sequence(n); slices.Reverse(order); return order },
	"shuffled": func(n int) []int { return rand.New(rand.NewPCG(1, 2)).Perm(n) },
	"odd first": func(n int) []int {
		return slices.SortedStableFunc(slices.Values(sequence(n)), func(a, b int) int { return b%2 - a%2 })
	},
}

func sequence(n int) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	return order
}

// The workloads take a session through its steps in a given order.
var workloads = map[string]func(t testing.TB, order []int){
	"data":        func(t testing.TB, order []int) { receiveInOrder(t, order, segment.Red, 1) },
	"checkpoints": func(t testing.TB, order []int) { receiveInOrder(t, order, segment.RedCheckpoint, 2) },
	"reports":     answerInOrder,
}

func receiveInOrder(t testing.TB, order []int, kind segment.Type, copies int) {
	peers := unpaced(1)
	peers[0].ReorderDelay = -1
	f := feeder{core: newCore(t, engine.Config{ID: 1, Peers: peers})}
	s := segment.Segment{Type: kind, Session: engine.SessionID{Originator: 2, Number: 1}, Service: service, Data: make([]byte, 10)}
	for _, i := range order {
		s.Offset, s.CheckpointSerial = uint64(i)*10, uint64(i)+1
		for range copies {
			f.feed(&s)
		}
		drain(f.core, start)
	}
	s.Type, s.Offset, s.CheckpointSerial = segment.RedEndOfBlock, uint64(len(order))*10, uint64(len(order))+1
	f.feed(&s)
	status, _ := f.core.Peer(2)
	require.EqualValues(t, 1, status.Counters.Receptions.Completed)
}

// answerInOrder answers every checkpoint of a block with a gap, and then lets the repairs go.
func answerInOrder(t testing.TB, order []int) {
	peers := unpaced(1)
	peers[0].CheckpointEvery = 10
	f := feeder{core: newCore(t, engine.Config{ID: 1, Peers: peers})}
	id := transmit(t, f.core, 2, zeros(int64(len(order))*10))
	first := poll(t, f.core, start)[0].CheckpointSerial
	s := segment.Segment{Type: segment.Report, Session: id, Claims: []segment.Claim{{Offset: 5, Length: 5}}}
	for _, i := range order {
		s.ReportSerial, s.CheckpointSerial, s.Lower, s.Upper = uint64(i)+1, first+uint64(i), uint64(i)*10, uint64(i)*10+10
		f.feed(&s)
	}
	drain(f.core, start.Add(second))
	status, _ := f.core.Peer(2)
	require.EqualValues(t, 5*len(order), status.Counters.RetransmittedBytes)
}

func allocated(work func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

func TestMemoryGrowsLinearlyInAnyOrder(t *testing.T) {
	for name, work := range workloads {
		for orderName, order := range orders {
			small, large := order(500), order(5000)
			ratio := allocated(func() { work(t, large) }) / allocated(func() { work(t, small) })
			assert.Less(t, ratio, 20.0, "%s %s", name, orderName)
		}
	}
}

func BenchmarkOrderOfArrival(b *testing.B) {
	for name, work := range workloads {
		for orderName, order := range orders {
			for _, n := range []int{10_000, 100_000} {
				b.Run(fmt.Sprintf("%s/%s/%d", name, orderName, n), func(b *testing.B) {
					steps := order(n)
					for b.Loop() {
						work(b, steps)
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/segment")
				})
			}
		}
	}
}

// BenchmarkTransfer moves blocks from one core to another, while each keeps other sessions open.
func BenchmarkTransfer(b *testing.B) {
	for _, size := range []int64{1000, 100_000} {
		for _, load := range []struct{ peers, sessions int }{{1, 0}, {1000, 100_000}} {
			b.Run(fmt.Sprintf("block=%d/peers=%d/sessions=%d", size, load.peers, load.sessions+1), func(b *testing.B) {
				p := newPair(b, size, load.peers, load.sessions)
				b.SetBytes(size)
				b.ReportAllocs()
				for b.Loop() {
					p.transfer()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(p.segments), "ns/segment")
				require.Len(b, p.sender.Sessions(load.sessions+1), load.sessions)
			})
		}
	}
}

// pair is two cores. The receiver stands for every peer, since no segment names the engine that it is for.
type pair struct {
	t                testing.TB
	sender, receiver *engine.Core
	block            engine.Data
	peers            int
	blocks, segments int
}

func newPair(t testing.TB, size int64, peers, sessions int) *pair {
	sender := newCore(t, engine.Config{ID: 1, Peers: unpaced(peers)})
	others := unpaced(peers + 1)
	others[peers].ID = 1
	receiver := feeder{core: newCore(t, engine.Config{ID: 2, Peers: others})}
	for i := range sessions {
		peer := uint64(2 + i%peers)
		transmit(t, sender, peer, zeros(1))
		receiver.feed(&segment.Segment{Session: engine.SessionID{Originator: peer, Number: uint64(i)}, Service: service, Data: []byte{0}})
	}
	drain(sender, start)
	drain(receiver.core, start)
	return &pair{t: t, sender: sender, receiver: receiver.core, block: zeros(size), peers: peers}
}

// transfer moves a block to the next peer in turn.
func (p *pair) transfer() {
	if _, err := p.sender.Transmit(start, engine.Request{Peer: uint64(2 + p.blocks%p.peers), Service: service, Data: p.block}); err != nil {
		p.t.Fatal(err)
	}
	p.blocks++
	p.exchange(p.sender, p.receiver)
	p.exchange(p.receiver, p.sender)
	p.exchange(p.sender, p.receiver)
}

func (p *pair) exchange(from, to *engine.Core) {
	for from.Ready(nil) {
		for _, train := range from.Poll(start, nil) {
			p.segments += (len(train.Bytes)-1)/train.SegmentSize + 1
			to.Receive(start, train)
		}
	}
	drain(from, start)
}
