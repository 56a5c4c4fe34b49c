// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// overhead is what the layers below add to a bundle, for its estimated volume consumption (CCSDS 734.3 2.4).
const overhead = 1.03

var (
	errNoContacts = errors.New("no contacts of the plan lead there")
	errTooLarge   = errors.New("the contacts that lead there are too short for its size")
	errOnlyBack   = errors.New("the only way leads back through the node that it came from")
)

// Neighbour is what a node knows of a peer, beside the plan.
type Neighbour struct {
	Number uint64
	// Scheduled says that it is never in contact unless the plan says so. Another is
	// always, if the plan has no contact to it, and one that is Held is in any case.
	Scheduled, Held bool
	// Away has it chosen only if there is no other way.
	Away bool
	// Rate and LightTime hold where the plan gives none.
	Rate      int64
	LightTime time.Duration
}

// Request describes a bundle to be routed.
type Request struct {
	To     uint64
	Size   int64
	Expiry time.Time // zero for never
	// From, unless zero, is the node that it came from, which its route avoids. MayReturn allows a way back if there is no other.
	From      uint64
	MayReturn bool
	// Overbook has it take its chance, if there would be a route but for the other bundles.
	Overbook bool
	// Returned says that it has been here before. Nodes that each dodge their own queue can pass a bundle round,
	// so this one is routed as in an empty network, on which all agree.
	Returned bool
}

// Router routes the bundles of one node by a plan. Nodes go by their numbers in the plan.
type Router struct {
	search
	local      int
	backlog    func(neighbour uint64) int64
	neighbours []*neighbour // in the order of their numbers
	byNumber   map[uint64]*neighbour
	unsettled  []*neighbour // have bookings that are not confirmed
	cache      cache
}

type neighbour struct {
	Neighbour
	link   *link   // nil if it is never in contact
	free   instant // when its backlog will have left
	ledger ledger
}

// NewRouter takes over a graph. backlog returns the bytes that are yet to be sent to a neighbour.
func NewRouter(g *Graph, local uint64, backlog func(neighbour uint64) int64) *Router {
	return &Router{search: search{graph: g}, local: g.node(local), backlog: backlog, cache: newCache()}
}

// SetNeighbours replaces the neighbours. What is booked through those that stay is kept.
func (r *Router) SetNeighbours(list []Neighbour) {
	former := r.byNumber
	r.neighbours, r.byNumber = nil, map[uint64]*neighbour{}
	for _, described := range list {
		n := cmp.Or(former[described.Number], &neighbour{})
		n.Neighbour, n.link = described, r.linkTo(described)
		r.neighbours, r.byNumber[n.Number] = append(r.neighbours, n), n
	}
	slices.SortFunc(r.neighbours, func(a, b *neighbour) int { return cmp.Compare(a.Number, b.Number) })
	r.cache.clear()
}

func (r *Router) linkTo(n Neighbour) *link {
	to, light := r.graph.node(n.Number), instant(n.LightTime)
	planned := r.graph.links[r.local]
	i := slices.IndexFunc(planned, func(l *link) bool { return l.to == to })
	switch {
	case n.Held || i < 0 && !n.Scheduled:
		return &link{from: r.local, to: to, nearest: light, windows: []window{{end: never, contactEnd: never, light: light, pace: paceOf(n.Rate)}}}
	case i < 0:
		return nil
	}
	l := planned[i]
	if !l.ranged && l.nearest != light {
		for w := range l.windows {
			l.windows[w].light = light
		}
		l.nearest = light
	}
	return l
}

// Destinations returns the nodes to which the contacts lead at some time, given the neighbours.
func (r *Router) Destinations() map[uint64]bool {
	reached := map[uint64]bool{}
	var visit func(l *link)
	visit = func(l *link) {
		if l == nil || l.to == r.local || reached[r.graph.numbers[l.to]] {
			return
		}
		reached[r.graph.numbers[l.to]] = true
		for _, next := range r.graph.links[l.to] {
			visit(next)
		}
	}
	for _, n := range r.neighbours {
		visit(n.link)
	}
	return reached
}

// terms are what a search may assume.
type terms struct{ throughAway, overbooked bool }

// concessions are the terms in the order that they are tried.
var concessions = [...]terms{{}, {throughAway: true}, {overbooked: true}, {throughAway: true, overbooked: true}}

// Book chooses the neighbour for a bundle, if there is a route, and books its volume on the contacts.
// [Router.Confirm] or [Router.Cancel] is to follow, after any number of bookings.
func (r *Router) Book(now time.Time, b Request) (neighbour uint64, found bool) {
	at := instantOf(now)
	c := r.choose(at, b)
	if c == nil {
		return 0, false
	}
	r.book(at, c, b.Size)
	return c.entry.Number, true
}

// Possible reports whether [Router.Book] would find a route.
func (r *Router) Possible(now time.Time, b Request) bool { return r.choose(instantOf(now), b) != nil }

func (r *Router) choose(now instant, b Request) *choice {
	for _, t := range concessions {
		if b.Returned && !t.overbooked || !b.Returned && t.overbooked && !b.Overbook {
			continue
		}
		if c := r.lookUp(now, &b, t); c != nil {
			return c
		}
	}
	if !b.MayReturn || b.From == 0 {
		return nil
	}
	b.From = 0
	return r.choose(now, b)
}

// query looks at the backlogs anew. It has no exits if the plan does not know the destination.
func (r *Router) query(now instant, b *Request, t terms) query {
	q := query{origin: r.local, avoid: nobody, load: load{volume: overhead * float64(b.Size), heedBookings: !t.overbooked, deadline: never - 1}}
	if i, known := r.graph.index[b.From]; known && b.From != b.To {
		q.avoid = i
	}
	var known bool
	if q.target, known = r.graph.index[b.To]; !known {
		return q
	}
	for _, n := range r.neighbours {
		if n.link != nil && (t.throughAway || !n.Away) {
			r.measure(now, n)
			q.exits = append(q.exits, exit{link: n.link, ready: n.ready(now, t)})
		}
	}
	return q
}

// ready is the earliest transmission opportunity (CCSDS 734.3 3.2.6.2).
func (n *neighbour) ready(now instant, t terms) instant {
	if t.overbooked {
		return now
	}
	return max(now, n.free)
}

func (r *Router) measure(now instant, n *neighbour) {
	bytes := r.backlog(n.Number) + n.ledger.unconfirmed
	if n.ledger.trim(bytes); bytes <= 0 || n.link == nil {
		n.free = now
		return
	}
	n.free = n.link.carryFrom(n.link.after(now, 0), now, &load{volume: overhead * float64(bytes), deadline: never}).lastByte
}

// Why says why a bundle has no route.
func (r *Router) Why(now time.Time, b Request) error {
	at, lenient := instantOf(now), terms{throughAway: true, overbooked: true}
	expiry := b.Expiry
	b.Expiry = time.Time{}
	if c := r.lookUp(at, &b, lenient); c != nil {
		return fmt.Errorf("it would arrive at %s, but it expires at %s", stamp(c.path.arrival().time()), stamp(expiry))
	}
	if b.Size = 0; r.lookUp(at, &b, lenient) != nil {
		return errTooLarge
	}
	if b.From = 0; r.lookUp(at, &b, lenient) != nil {
		return errOnlyBack
	}
	return errNoContacts
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// Forecast returns the route through a neighbour of the last bundle that waits for it.
func (r *Router) Forecast(now time.Time, neighbour, to uint64) (Route, error) {
	for _, t := range []terms{{throughAway: true}, {throughAway: true, overbooked: true}} {
		q := r.query(instantOf(now), &Request{To: to}, t)
		q.heedBookings = false // the bundle is among them
		q.exits = slices.DeleteFunc(q.exits, func(e exit) bool { return r.entryOf(e.link).Number != neighbour })
		switch p := r.earliest(q); {
		case p == nil:
		case t.overbooked:
			return Route{}, errors.New("more waits than the contacts of the plan can carry")
		default:
			return r.graph.route(r.byNumber[neighbour].ledger.later(p)), nil
		}
	}
	return Route{}, errNoContacts
}

// Forever is the gain of a route over none.
const Forever time.Duration = math.MaxInt64

// Gain returns how much sooner a bundle would arrive through another neighbour, than through one to which
// so many bytes have to be sent until the bundle's end. A neighbour that is away counts as no way.
func (r *Router) Gain(now time.Time, b Request, neighbour uint64, unsent int64) time.Duration {
	at, n := instantOf(now), r.byNumber[neighbour]
	q := r.query(at, &b, terms{throughAway: true})
	q.deadline = endOf(b.Expiry) - 1
	here, stay := q, never
	if i := slices.IndexFunc(q.exits, func(e exit) bool { return n != nil && e.link == n.link }); i >= 0 {
		here.exits, here.heedBookings, here.avoid = []exit{{n.link, at, overhead * float64(unsent-b.Size)}}, false, nobody
		stay = r.earliest(here).arrival()
	}
	if stay == never {
		q.avoid = nobody
	} else if n.Away {
		stay = never
	}
	q.exits = slices.DeleteFunc(q.exits, func(e exit) bool {
		other := r.entryOf(e.link)
		return other == n || other.Away
	})
	switch move := r.earliest(q).arrival(); {
	case move >= stay:
		return 0
	case stay == never:
		return Forever
	default:
		return time.Duration(stay - move)
	}
}

func (r *Router) entryOf(l *link) *neighbour { return r.byNumber[r.graph.numbers[l.to]] }
