// SPDX-License-Identifier: GPL-3.0-or-later

package probe

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// How a traced bundle has ended.
const (
	unknown   = "unknown"
	arrived   = "arrived" // at its node, where no application is known to have taken it
	delivered = "delivered"
	deleted   = "deleted"
)

// Path is what the nodes have reported of a bundle.
type Path struct {
	Bundle  string    `json:"bundle"`
	To      string    `json:"to"`
	Sent    time.Time `json:"sent"`
	Outcome string    `json:"outcome"`
	Hops    []*Hop    `json:"hops"`
	// Echoed says that an echo service returned the bundle. Back is the way of its response.
	Echoed bool   `json:"echoed"`
	Back   []*Hop `json:"back,omitempty"`

	origin string
}

// Hop is one node's reports. It has only the first of each kind.
type Hop struct {
	Node      string `json:"node"`
	Received  *Event `json:"received,omitempty"`
	Forwarded *Event `json:"forwarded,omitempty"`
	Delivered *Event `json:"delivered,omitempty"`
	Deleted   *Event `json:"deleted,omitempty"`
}

// Event is one report.
type Event struct {
	// Time is by that node's clock, and zero if it gave none. Reported is when the report came here.
	Time     time.Time `json:"time,omitzero"`
	Reported time.Time `json:"reported"`
	Reason   string    `json:"reason,omitempty"`
}

func (h *Hop) slots() [bundle.Events]**Event {
	return [...]**Event{&h.Received, &h.Forwarded, &h.Delivered, &h.Deleted}
}

// first returns when the node first had to do with the bundle, and when that was first known here.
func (h *Hop) first() (at, reported time.Time) {
	for _, slot := range h.slots() {
		if e := *slot; e != nil {
			at, reported = agenda.Earliest(at, cmp.Or(e.Time, e.Reported)), agenda.Earliest(reported, e.Reported)
		}
	}
	return at, reported
}

func (p *Path) hop(node string, back bool) *Hop {
	hops := &p.Hops
	if back {
		hops = &p.Back
	}
	if i := slices.IndexFunc(*hops, func(h *Hop) bool { return h.Node == node }); i >= 0 {
		return (*hops)[i]
	}
	*hops = append(*hops, &Hop{Node: node})
	return (*hops)[len(*hops)-1]
}

func (p *Path) find(match func(*Hop) bool) *Hop {
	if i := slices.IndexFunc(p.Hops, match); i >= 0 {
		return p.Hops[i]
	}
	return nil
}

// conclude brings the order of the hops and the outcome up to date. One copy's delivery outweighs another's deletion.
func (p *Path) conclude() {
	destination := nodeOf(p.To)
	order(p.Hops, p.origin, destination)
	order(p.Back, destination, p.origin)
	switch {
	case p.Echoed || p.find(func(h *Hop) bool { return h.Delivered != nil }) != nil:
		p.Outcome = delivered
	case p.find(func(h *Hop) bool { return h.Deleted != nil }) != nil:
		p.Outcome = deleted
	case p.find(func(h *Hop) bool { return h.Node == destination }) != nil:
		p.Outcome = arrived
	}
}

// order trusts the nodes' clocks only between the two ends.
func order(hops []*Hop, first, last string) {
	rank := func(h *Hop) int { return map[string]int{first: -1, last: 1}[h.Node] }
	slices.SortStableFunc(hops, func(a, b *Hop) int {
		atA, _ := a.first()
		atB, _ := b.first()
		return cmp.Or(cmp.Compare(rank(a), rank(b)), atA.Compare(atB))
	})
}

// WriteText writes a line for each node, with its times counted from the sending.
func (p *Path) WriteText(out io.Writer) error {
	if len(p.Hops) == 0 {
		return nil
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s to %s, sent at %s\n", p.Bundle, p.To, p.Sent.Format("2006-01-02T15:04:05.000Z07:00"))
	p.writeHops(w, "NODE", p.Hops)
	if len(p.Back) > 0 {
		p.writeHops(w, "THE ECHO", p.Back)
	}
	switch p.Outcome {
	case delivered:
		fmt.Fprintf(w, "Delivered to %s.\n", p.To)
	case arrived:
		fmt.Fprintf(w, "Arrived at %s, which has not reported that an application took it.\n", nodeOf(p.To))
	}
	return w.Flush()
}

func (p *Path) writeHops(w io.Writer, heading string, hops []*Hop) {
	fmt.Fprintln(w, heading+"\tRECEIVED\tFORWARDED\tDELIVERED\tDELETED\tHEARD AFTER")
	for _, h := range hops {
		cells := []string{h.Node}
		for _, slot := range h.slots() {
			cells = append(cells, p.cell(*slot))
		}
		_, reported := h.first()
		fmt.Fprintln(w, strings.Join(append(cells, brief(reported.Sub(p.Sent).Round(time.Millisecond))), "\t"))
	}
}

func (p *Path) cell(e *Event) string {
	if e == nil {
		return "-"
	}
	text := "yes"
	if after := e.Time.Sub(p.Sent); !e.Time.IsZero() {
		text = fmt.Sprintf("%+.3fs", after.Seconds())
	}
	if e.Reason != "" {
		text += " (" + e.Reason + ")"
	}
	return text
}
