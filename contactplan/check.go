// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"time"
)

// Check looks for what bites in practice: a plan that is wholly in the past, a
// direction with no return contact or no range, and a node that never appears.
// It looks only at the links of the local node or, if local is 0, at all of
// them. The result does not repeat p.Warnings.
func (p *Plan) Check(now time.Time, local uint64, peers []uint64) []Warning {
	c := checker{plan: p, contacts: map[direction][]entry{}, ranges: map[direction][]entry{}, nodes: map[uint64]bool{}}
	for _, contact := range p.Contacts {
		if local == 0 || contact.From == local || contact.To == local {
			c.addContact(span(contact.From, contact.To, contact.Start, contact.End))
		}
	}
	for _, r := range p.Ranges {
		e := span(r.From, r.To, r.Start, r.End)
		c.ranges[e.direction] = append(c.ranges[e.direction], e)
	}

	if len(c.order) > 0 && !c.end.After(now) {
		c.warn("the plan is wholly in the past: the last contact ended at %s", stamp(c.end))
	}
	c.checkNodes(local, peers)
	for _, dir := range c.order {
		if dir.from != dir.to {
			c.checkReturn(dir)
			c.checkRange(dir)
		}
	}
	return c.warnings
}

func span(from, to uint64, start, end time.Time) entry {
	if end.IsZero() {
		end = forever
	}
	return entry{direction: direction{from, to}, start: start, end: end}
}

type checker struct {
	plan             *Plan
	contacts, ranges map[direction][]entry
	order            []direction // of contacts, as in the plan
	nodes            map[uint64]bool
	end              time.Time
	warnings         []Warning
}

func (c *checker) addContact(e entry) {
	if c.contacts[e.direction] == nil {
		c.order = append(c.order, e.direction)
	}
	c.contacts[e.direction] = append(c.contacts[e.direction], e)
	c.nodes[e.from], c.nodes[e.to] = true, true
	if e.end.After(c.end) {
		c.end = e.end
	}
}

func (c *checker) warn(format string, args ...any) {
	c.warnings = append(c.warnings, Warning{Message: fmt.Sprintf(format, args...)})
}

func (c *checker) label(dir direction) string {
	return c.plan.Label(dir.from) + " -> " + c.plan.Label(dir.to)
}

func (c *checker) checkNodes(local uint64, peers []uint64) {
	if local != 0 && !c.nodes[local] {
		c.warn("the local node, %d, never appears in a contact, so no link will open", local)
		return
	}
	for _, peer := range peers {
		switch {
		case c.nodes[peer]:
		case local == 0:
			c.warn("peer %d never appears in a contact, so its link will not open", peer)
		default:
			c.warn("peer %d never appears in a contact with node %d, so its link will not open", peer, local)
		}
	}
}

// checkReturn makes sure that reports can come back for the last contact, and so for all.
func (c *checker) checkReturn(dir direction) {
	out, back := c.contacts[dir], c.contacts[dir.reverse()]
	last := out[len(out)-1]
	switch {
	case len(back) == 0:
		c.warn("%v has no return contact %v, so nothing sent can be acknowledged", c.label(dir), c.label(dir.reverse()))
	case !back[len(back)-1].end.After(last.start):
		c.warn("%v has no return contact during or after its contact at %s, so what is sent then cannot be acknowledged", c.label(dir), stamp(last.start))
	}
}

func (c *checker) checkRange(dir direction) {
	for _, contact := range c.contacts[dir] {
		if gaps := subtract(contact, c.ranges[dir]); len(gaps) > 0 {
			fallback := "the light time in the configuration"
			if len(c.ranges[dir]) > 0 {
				fallback = "the range before that, or else the first"
			}
			c.warn("%v has no range at %s, so timers use %s", c.label(dir), stamp(gaps[0].start), fallback)
			return
		}
	}
}
