// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"cmp"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// tick is how finely the drivers of a bottleneck keep time.
const tick = 100 * time.Microsecond

// bottleneck is pairs of engines whose data shares one path.
type bottleneck struct {
	t      *testing.T
	seed   uint64
	now    time.Time
	path   *emulator.Path
	stream []*stream
}

// stream is a sender and its receiver.
type stream struct {
	sender, receiver *engine.Core
	back             *emulator.Path
	blockSize        int64
	left             int64 // what the client has yet to give the sender
	received         int64
	disk             disk
	// deaf, unless nil, says when the receiver loses all that arrives.
	deaf func(now time.Time, size int) bool
}

// disk holds a receiver's answers for the commit of what came before them.
type disk struct {
	sync     time.Duration
	rate     int64 // in bits per second
	staged   int64
	answers  deque.Deque[[]byte]
	included int // of the answers, in the commit under way
	doneAt   time.Time
}

func newBottleneck(t *testing.T, c emulator.Conditions, seed uint64) *bottleneck {
	return &bottleneck{t: t, seed: seed, now: start, path: emulator.New(c, seed)}
}

// add starts a stream with the daemon's settings for rate = "unlimited", which has no end of blocks to send.
func (b *bottleneck) add(blockSize int64, adjust func(*engine.Peer)) *stream {
	id, c := uint64(2*len(b.stream)), b.path.Conditions()
	open := func(local, remote uint64) *engine.Core {
		peer := sim.DefaultPeer(remote).Peer
		if peer.Rate = engine.Unlimited; adjust != nil {
			adjust(&peer)
		}
		core, err := engine.NewCore(b.now, engine.Config{ID: local, Peers: []engine.Peer{peer}}, rand.NewPCG(b.seed, local), nil)
		require.NoError(b.t, err)
		core.Register(1)
		return core
	}
	s := &stream{
		sender: open(id, id+1), receiver: open(id+1, id), blockSize: blockSize, left: 1 << 60,
		back: emulator.New(emulator.Conditions{Delay: c.Delay, Loss: c.Loss}, b.seed+1000*(id+1)),
	}
	b.stream = append(b.stream, s)
	return s
}

func (b *bottleneck) change(adjust func(*emulator.Conditions)) {
	c := b.path.Conditions()
	adjust(&c)
	b.path.SetConditions(c)
	for _, s := range b.stream {
		s.back.SetConditions(emulator.Conditions{Delay: c.Delay, Loss: c.Loss})
	}
}

// outcome is what a stream did in some time.
type outcome struct {
	rate     float64 // of the data that the receiver had not had before, in bits per second
	resent   float64 // as a share of that data
	timeouts uint64
}

func (s *stream) status() engine.PeerStatus { return s.sender.Status().Peers[0] }

func (s *stream) counts() (arrived, resent, timeouts uint64) {
	out, in := s.status().Counters, s.receiver.Status().Peers[0].Counters
	return in.Received.RedBytes - in.DuplicateBytes, out.RetransmittedBytes, out.Timeouts
}

// run lets time pass, and returns the outcome of each stream.
func (b *bottleneck) run(d time.Duration) (outcomes []outcome) {
	var before [][3]uint64
	for _, s := range b.stream {
		arrived, resent, timeouts := s.counts()
		before = append(before, [3]uint64{arrived, resent, timeouts})
	}
	for until := b.now.Add(d); b.now.Before(until); {
		b.step(until)
	}
	for i, s := range b.stream {
		arrived, resent, timeouts := s.counts()
		bytes, status := float64(arrived-before[i][0]), s.status()
		o := outcome{8 * bytes / d.Seconds(), float64(resent-before[i][1]) / max(1, bytes), timeouts - before[i][2]}
		b.t.Logf("at %v: %.1f Mbit/s, %.1f%% resent, %d timeouts; a window of %d kB for %d Mbit/s and %v", b.now.Sub(start),
			o.rate/1e6, 100*o.resent, o.timeouts, status.Window/1000, status.Path.Rate/1e6, status.Path.RoundTrip)
		outcomes = append(outcomes, o)
	}
	return outcomes
}

func (b *bottleneck) step(until time.Time) {
	for datagram, ok := b.path.Receive(b.now); ok; datagram, ok = b.path.Receive(b.now) {
		var header segment.Segment
		_, _ = header.Parse(datagram)
		if s := b.stream[header.Session.Originator/2]; s.deaf == nil || !s.deaf(b.now, len(datagram)) {
			s.receiver.Receive(b.now, link.Train{Peer: header.Session.Originator, Bytes: datagram})
			s.disk.staged += int64(len(datagram))
		}
	}
	next := until
	for i := range b.stream {
		id := (i + int(b.now.UnixNano()/int64(tick))) % len(b.stream) // none is always first in the queue
		s := b.stream[id]
		b.receive(s)
		b.send(s, uint64(2*id+1))
		answer, _ := s.back.Next()
		next = agenda.Earliest(next, answer, s.sender.Deadline(), s.receiver.Deadline(), s.disk.doneAt)
	}
	arrival, _ := b.path.Next()
	b.now = b.now.Add(max(tick, agenda.Earliest(next, arrival).Sub(b.now).Truncate(tick)))
}

func (b *bottleneck) send(s *stream, peer uint64) {
	for datagram, ok := s.back.Receive(b.now); ok; datagram, ok = s.back.Receive(b.now) {
		s.sender.Receive(b.now, link.Train{Peer: peer, Bytes: datagram})
	}
	for s.sender.Advance(b.now); ; {
		for status, _ := s.sender.Peer(peer); s.left > 0 && status.UnsentBytes < 1<<20; status.UnsentBytes += s.blockSize {
			_, err := s.sender.Transmit(b.now, engine.Request{Peer: peer, Service: 1, Data: zeros.Slice(0, min(s.left, s.blockSize))})
			require.NoError(b.t, err)
			s.left -= min(s.left, s.blockSize)
		}
		if !s.sender.Ready(nil) {
			break
		}
		for _, train := range s.sender.Poll(b.now, nil) {
			for datagram := range train.Segments() {
				b.path.Send(b.now, datagram)
			}
		}
	}
	for i, ok := s.sender.Indication(); ok; i, ok = s.sender.Indication() {
		if i.Kind == engine.TransmissionCancelled {
			b.t.Fatalf("a session was cancelled: %v", i.Reason)
		}
	}
}

func (b *bottleneck) receive(s *stream) {
	d := &s.disk
	for s.receiver.Advance(b.now); s.receiver.Ready(nil); {
		for _, train := range s.receiver.Poll(b.now, nil) {
			for datagram := range train.Segments() {
				d.answers.Push(append([]byte(nil), datagram...))
			}
		}
	}
	for !d.doneAt.After(b.now) {
		for ; d.included > 0; d.included-- {
			s.back.Send(b.now, d.answers.Pop())
		}
		if d.doneAt = (time.Time{}); d.answers.Len() == 0 {
			break
		}
		writing := time.Duration(float64(d.staged) * 8e9 / float64(cmp.Or(d.rate, engine.Unlimited)))
		d.included, d.staged, d.doneAt = d.answers.Len(), 0, b.now.Add(d.sync+writing)
	}
	for i, ok := s.receiver.Indication(); ok; i, ok = s.receiver.Indication() {
		if i.Kind == engine.RedPartReceived {
			s.received += i.Data.Len()
			rope.Recycle(i.Data)
		}
	}
}
