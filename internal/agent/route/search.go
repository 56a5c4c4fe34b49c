// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"slices"
	"sort"
)

const nobody = -1

// query asks for a path. It never leads back to the origin (CCSDS 734.3 3.2.6.9 c).
type query struct {
	load
	origin, target, avoid int
	exits                 []exit // in the order of their neighbours' numbers
	maxHops               int    // unless zero
}

// exit is a link from the origin, and when its backlog will have left.
type exit struct {
	link  *link
	ready instant
	extra float64 // what it has to carry beyond the bundle, or less if part of that has left
}

type path []passage

func (p path) arrival() instant {
	if p == nil {
		return never
	}
	return p[len(p)-1].arrival
}

// termination is the earliest end of a path's contacts (CCSDS 734.3 2.3.2.1).
func (p path) termination() instant {
	end := never
	for _, step := range p {
		end = min(end, step.link.windows[step.first].contactEnd)
	}
	return end
}

func (p path) sameLegs(other path) bool {
	return slices.EqualFunc(p, other, func(a, b passage) bool { return a.leg == b.leg })
}

// retime has a bundle take the first chance on each link of a path, and reports whether it gets through.
func (p path) retime(ready instant, what *load) bool {
	for i := range p {
		next := p[i].link.carry(ready, what)
		if next.arrival == never {
			return false
		}
		p[i], ready = next, next.arrival
	}
	return true
}

func (q *query) exitOf(p path) int {
	return slices.IndexFunc(q.exits, func(e exit) bool { return e.link == p[0].link })
}

// search holds the memory that one search leaves to the next.
type search struct {
	graph  *Graph
	labels []label
	latest []int // the best label of each node
}

// label is a way to a node.
type label struct {
	passage
	previous int
}

// best applies CCSDS 734.3 3.2.8.1.4: the earliest arrival, then the fewest hops, then the latest
// termination, then the lowest entry node. A way that is worse at a relay can still win one of the last two ties,
// so each is settled by asking for as good a path with fewer contacts, or fewer neighbours, to choose from.
func (s *search) best(q query) path {
	found := s.earliest(q)
	if found == nil {
		return nil
	}
	first := q.load
	q.deadline, q.maxHops = found.arrival(), len(found)
	holds := func(narrower query) bool {
		p := s.earliest(narrower)
		if p != nil {
			found = p
		}
		return p != nil
	}

	at, _ := slices.BinarySearch(s.graph.ends, found.termination())
	ends := s.graph.ends[at:]
	narrow(len(ends), func(i int) bool {
		q.outlast = ends[i]
		return holds(q)
	})
	q.outlast = found.termination() - 1

	exits := q.exits[:q.exitOf(found)]
	narrow(len(exits), func(i int) bool {
		fewer := q
		fewer.exits = exits[:len(exits)-i]
		return holds(fewer)
	})
	found.retime(q.exits[q.exitOf(found)].ready, &first) // no node holds a bundle back for a later contact
	return found
}

// narrow tries ever narrower conditions up to the last that holds. Mostly not even the first does.
func narrow(count int, holds func(int) bool) {
	if count > 0 && holds(0) {
		sort.Search(count-1, func(i int) bool { return !holds(i + 1) })
	}
}

// earliest returns the path that arrives first, with as few hops as can be, or nil. Each round allows one more hop,
// and goes on from the nodes that the round before reached sooner than ever. So no path visits a node twice.
func (s *search) earliest(q query) (p path) {
	s.labels, s.latest = s.labels[:0], slices.Grow(s.latest[:0], len(s.graph.numbers))[:len(s.graph.numbers)]
	for i := range s.latest {
		s.latest[i] = nobody
	}
	for _, e := range q.exits {
		volume := q.volume
		q.volume = max(0, volume+e.extra)
		s.extend(&q, nobody, e.link, e.ready, 0)
		q.volume = volume
	}
	for hops, begin := 1, 0; hops != q.maxHops && begin < len(s.labels); hops++ {
		round := len(s.labels)
		for ; begin < round; begin++ {
			at, ready := s.labels[begin].link.to, s.labels[begin].arrival
			for _, l := range s.graph.links[at] {
				s.extend(&q, begin, l, ready, round)
			}
		}
	}
	for i := s.latest[q.target]; i != nobody; i = s.labels[i].previous {
		p = append(p, s.labels[i].passage)
	}
	slices.Reverse(p)
	return p
}

// extend follows a link from a label. The labels from round on are those of this round, which a better one replaces.
func (s *search) extend(q *query, from int, l *link, ready instant, round int) {
	known, bound := s.latest[l.to], q.deadline
	if known != nobody {
		bound = min(bound, s.labels[known].arrival-1)
	}
	if ready+l.nearest > bound || l.to == q.origin || l.to == q.avoid {
		return
	}
	next := label{l.carry(ready, &q.load), from}
	switch {
	case next.arrival > bound:
		return
	case known >= round:
		s.labels[known] = next
	default:
		s.latest[l.to], s.labels = len(s.labels), append(s.labels, next)
	}
	if l.to == q.target {
		q.deadline = next.arrival - 1
	}
}
