// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

// Graph is a contact plan that is ready to be searched. It holds the bookings of one [Router] at most.
type Graph struct {
	index   map[uint64]int // of each node, by its number
	numbers []uint64
	links   [][]*link // from each node, in the order of the numbers of those that they lead to
	ends    []instant // of all contacts, in order
}

// Route is the way of a bundle to its destination.
type Route struct {
	Hops    []Hop
	Arrival time.Time
}

// Hop is a bundle's passage from one node to the next.
type Hop struct {
	From, To uint64
	// Departure is when its first byte leaves, and Arrival when its last has arrived.
	Departure, Arrival time.Time
	// Contacts is how many it takes. End is that of the last, or zero if it has none.
	Contacts int
	End      time.Time
}

type direction struct{ from, to uint64 }

// NewGraph prepares a plan. It keeps no part of it.
func NewGraph(plan *contactplan.Plan) *Graph {
	g := &Graph{index: map[uint64]int{}}
	ranges := map[direction][]contactplan.Range{}
	for _, r := range plan.Ranges {
		ranges[direction{r.From, r.To}] = append(ranges[direction{r.From, r.To}], r)
	}
	var l *link
	for _, c := range plan.Contacts {
		from, to, known := g.node(c.From), g.node(c.To), ranges[direction{c.From, c.To}]
		if l == nil || l.from != from || l.to != to {
			l = &link{from: from, to: to, nearest: never, ranged: len(known) > 0}
			g.links[from] = append(g.links[from], l)
		}
		l.add(c, known)
		g.ends = append(g.ends, endOf(c.End))
	}
	slices.Sort(g.ends)
	g.ends = slices.Compact(g.ends)
	return g
}

func (g *Graph) node(number uint64) int {
	i, known := g.index[number]
	if !known {
		i = len(g.numbers)
		g.index[number], g.numbers, g.links = i, append(g.numbers, number), append(g.links, nil)
	}
	return i
}

// add cuts a contact where the light time changes. As for link cues, a range holds until the next starts, and the first from the beginning.
func (l *link) add(c contactplan.Contact, ranges []contactplan.Range) {
	w := window{end: instantOf(c.Start), contactEnd: endOf(c.End), pace: paceOf(c.BitsPerSecond)}
	next := max(1, sort.Search(len(ranges), func(i int) bool { return ranges[i].Start.After(c.Start) }))
	for ; w.end < w.contactEnd; next++ {
		if w.start, w.end = w.end, w.contactEnd; next < len(ranges) {
			w.end = min(w.end, instantOf(ranges[next].Start))
		}
		if len(ranges) > 0 {
			w.light = min(instant(ranges[next-1].LightTime), never/2)
		}
		l.windows, l.nearest = append(l.windows, w), min(l.nearest, w.light)
	}
}

// Find returns the best route for so many bytes through a network that carries nothing else.
func (g *Graph) Find(from, to uint64, at time.Time, size int64) (Route, error) {
	for _, number := range []uint64{from, to} {
		if _, known := g.index[number]; !known {
			return Route{}, fmt.Errorf("%w: the plan has no contact of node %d", ErrNoRoute, number)
		}
	}
	if from == to {
		return Route{Arrival: at.UTC()}, nil
	}
	s := search{graph: g}
	q := query{origin: g.index[from], target: g.index[to], avoid: nobody, load: load{volume: float64(size), deadline: never - 1}}
	for _, l := range g.links[q.origin] {
		q.exits = append(q.exits, exit{link: l, ready: instantOf(at)})
	}
	if path := s.best(q); path != nil {
		return g.route(path), nil
	}
	if q.volume = 0; s.earliest(q) != nil {
		return Route{}, fmt.Errorf("%w from node %d to node %d: %w", ErrNoRoute, from, to, errTooLarge)
	}
	return Route{}, fmt.Errorf("%w from node %d to node %d: %w", ErrNoRoute, from, to, errNoContacts)
}

func (g *Graph) route(p path) Route {
	r := Route{Arrival: p.arrival().time()}
	for _, step := range p {
		l := step.link
		hop := Hop{
			From: g.numbers[l.from], To: g.numbers[l.to],
			Departure: step.departure.time(), Arrival: step.arrival.time(), Contacts: 1, End: l.windows[step.last].contactEnd.time(),
		}
		for i := step.first; i < step.last; i++ {
			if l.windows[i].end == l.windows[i].contactEnd {
				hop.Contacts++
			}
		}
		r.Hops = append(r.Hops, hop)
	}
	return r
}
