// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"math/bits"
	"slices"
	"time"
)

// A search is spared by timing the last path anew, and taking it if it still has the same contacts. More
// bookings make no other path faster, so it is worse than the best by no more than it has slipped since.
const (
	// A path may slip by the time that has passed, and by leastSlip or one part in slipShare of its delay.
	leastSlip = instant(250 * time.Millisecond)
	slipShare = 100
	// shelfLife bounds what a backlog that drains faster than planned can make a choice lose.
	shelfLife  = instant(10 * time.Second)
	maxChoices = 1 << 14
)

type cache struct {
	choices map[question]*choice
	last    *choice
	// unsplit is when a bundle last found no routes for its fragments either.
	unsplit map[question]instant
}

// question is what bundles have in common that share a choice.
type question struct {
	to, from  uint64
	magnitude int // of the size
	terms
}

// choice is the result of a search.
type choice struct {
	question
	size          int64
	made, arrival instant // as it was then; never if there is no path
	entry         *neighbour
	found         path // which never changes
	path          path // with the times of the latest bundle
}

func newCache() cache { return cache{choices: map[question]*choice{}, unsplit: map[question]instant{}} }

func (c *cache) clear() {
	clear(c.choices)
	c.last = nil
}

func questionOf(b *Request, t terms) question {
	return question{b.To, b.From, bits.Len64(uint64(b.Size)), t}
}

func fresh(since, now instant) bool { return since <= now && now-since < shelfLife }

// lookUp returns a choice whose path brings the bundle there before it expires, or nil.
func (r *Router) lookUp(now instant, b *Request, t terms) *choice {
	key, expiry, c := questionOf(b, t), endOf(b.Expiry), r.cache.last
	if c == nil || c.question != key {
		c = r.cache.choices[key]
	}
	switch {
	case c == nil || !fresh(c.made, now):
	case c.arrival >= expiry && b.Size >= c.size:
		return nil
	case c.holds(now, b.Size) && c.path.arrival() < expiry:
		r.cache.last = c
		return c
	}
	if c = r.decide(now, b, key); c.arrival >= expiry {
		return nil
	}
	return c
}

func (r *Router) decide(now instant, b *Request, key question) *choice {
	if len(r.cache.choices) >= maxChoices {
		r.cache.clear()
	}
	found := r.best(r.query(now, b, key.terms))
	c := &choice{question: key, size: b.Size, made: now, arrival: found.arrival(), found: found, path: slices.Clone(found)}
	if found != nil {
		c.entry = r.entryOf(found[0].link)
	}
	r.cache.choices[key], r.cache.last = c, c
	return c
}

// holds times the path for another bundle.
func (c *choice) holds(now instant, size int64) bool {
	if c.found == nil {
		return false
	}
	what := load{volume: overhead * float64(size), heedBookings: !c.overbooked, deadline: never}
	ready := c.entry.ready(now, c.terms)
	for i := range c.path {
		was := &c.found[i]
		if c.path[i] = was.link.carryFrom(was.first, ready, &what); c.path[i].leg != was.leg {
			return false
		}
		ready = c.path[i].arrival
	}
	return ready-c.arrival <= now-c.made+max(leastSlip, (c.arrival-c.made)/slipShare)
}
