// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// ground is a convergence layer that models a reliable stream to each neighbour on the ground. A stream
// adds no bytes and loses none, and its sender knows at once when a planned contact fails, as with a refused connection.
type ground struct {
	node    *node
	streams []*stream
	inbox   deque.Deque[*arrival]
	ended   func(convergence.Outcome)
	changes uint64
}

// stream is the sending end of a way on the ground.
type stream struct {
	*way
	planned  contacts
	queue    *store.Queue
	up, away bool
	changeAt time.Duration
	sent     int64  // of the bundle at the front, in contacts that have ended
	sentID   uint64 // which that was
	recalled int
}

func (g *ground) add(w *way, planned contacts, s *store.Store) (err error) {
	added := &stream{way: w, planned: planned}
	added.queue, err = s.Queue("stream", func(e store.Entry) { g.end(added, e, convergence.ErrExpired) })
	g.streams = append(g.streams, added)
	return err
}

func (g *ground) stream(peer uint64) *stream {
	for _, s := range g.streams {
		if s.To == peer {
			return s
		}
	}
	return nil
}

// follow takes up the contacts that have started or ended.
func (g *ground) follow(now time.Duration) {
	for _, s := range g.streams {
		if now >= s.changeAt {
			planned, there := s.planned.at(now) != nil, s.actual.at(now) != nil
			s.up, s.away = planned && there, planned && !there
			s.changeAt = min(s.planned.change(now), s.actual.change(now))
			g.changes++
		}
	}
}

// transmit starts the bundles whose turn has come, and returns when to call it next.
func (g *ground) transmit(now time.Duration) time.Duration {
	due := never
	for _, s := range g.streams {
		for s.up && s.free <= now && s.queue.Peek() != nil {
			g.send(s, now)
		}
		if due = min(due, s.changeAt); s.up && s.queue.Waiting() > 0 {
			due = min(due, s.free)
		}
	}
	return due
}

// send goes on in the next contact with what does not fit in this one.
func (g *ground) send(s *stream, now time.Duration) {
	c, front := s.actual.at(now), s.queue.Peek()
	if id := s.parcel(*front).ID; id != s.sentID {
		s.sent, s.sentID = 0, id
	}
	rest := front.Data.Len() - s.sent
	if s.free = now + c.takes(rest); s.free > s.changeAt {
		part := int64(float64(s.changeAt-now) / c.pace)
		s.count(part)
		s.sent, s.free = s.sent+part, s.changeAt
		return
	}
	e := s.queue.Take()
	s.count(rest)
	s.launch(s.free+c.delay, e.Data)
	s.sent, s.recalled = 0, max(0, s.recalled-1)
	g.end(s, e, nil)
	s.queue.Remove(e)
}

func (g *ground) end(s *stream, e store.Entry, err error) {
	g.ended(convergence.Outcome{At: g.node.network.clock, Bundle: e.Data, ID: s.parcel(e).ID, Peer: s.To, Err: err})
}

func (s *stream) parcel(e store.Entry) convergence.Parcel {
	r := record.Read(e.Meta)
	return convergence.Parcel{ID: r.Uint(), From: r.Uint(), Peer: s.To, Bundle: e.Data, Expiry: time.Unix(0, e.Expiry)}
}

func (g *ground) stored() (bytes int64) {
	for _, s := range g.streams {
		bytes += s.queue.Size()
	}
	return bytes
}

func (g *ground) Capacity() convergence.Capacity {
	return convergence.Capacity{Bundle: noLimit, Send: noLimit, Receive: noLimit}
}

func (g *ground) Neighbours() (list []convergence.Neighbour) {
	for _, s := range g.streams {
		list = append(list, convergence.Neighbour{Peer: s.To, Node: s.to.ID(), Up: s.up})
	}
	return list
}

func (g *ground) Changes() uint64 { return g.changes + 1 }

func (g *ground) Backlog(peer uint64) (int64, bool) {
	s := g.stream(peer)
	if s == nil || s.recalled > 0 {
		return 0, s != nil
	}
	return s.queue.Size(), true
}

func (g *ground) Room(_, _ int64) error { return nil }

func (g *ground) Hand(_ time.Time, p convergence.Parcel) {
	meta := make(record.Writer, 0, 16)
	meta.Uint(p.ID, p.From)
	g.stream(p.Peer).queue.Push(meta, p.Bundle, p.Expiry)
}

func (g *ground) Follow(ended func(convergence.Outcome)) { g.ended = ended }

func (g *ground) Outlook(_ time.Time, peer uint64) convergence.Outlook {
	return convergence.Outlook{Scheduled: true, Away: g.stream(peer).away}
}

func (g *ground) Recall(_ time.Time, peer uint64, r convergence.Recall) {
	if s := g.stream(peer); r.Waiting {
		s.recalled = s.queue.Waiting()
	}
}

func (g *ground) TakeBack(time.Time) (convergence.Returned, bool) {
	for _, s := range g.streams {
		if s.recalled = min(s.recalled, s.queue.Waiting()); s.recalled > 0 {
			s.recalled--
			e := s.queue.Take()
			return convergence.Returned{Parcel: s.parcel(e), Release: func() { s.queue.Remove(e) }}, true
		}
	}
	return convergence.Returned{}, false
}

func (g *ground) Take(bool) convergence.Arrival {
	if g.inbox.Len() == 0 {
		return nil
	}
	return g.inbox.Pop()
}

func (g *ground) Release(time.Time, convergence.Delivery) {}

func (g *ground) Hold(int64) {}

// arrival is one bundle from a stream.
type arrival struct {
	peer     uint64
	received time.Time
	data     rope.Rope
	done     bool
}

func (a *arrival) Len() int64 { return a.data.Len() }

func (a *arrival) Done() bool { return a.done }

func (a *arrival) Next() (convergence.Delivery, error) {
	a.done = true
	return convergence.Delivery{Peer: a.peer, Received: a.received, Bundle: a.data, Share: convergence.Share{Of: a, End: a.Len()}}, nil
}
