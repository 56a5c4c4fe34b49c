// SPDX-License-Identifier: GPL-3.0-or-later

package planview

import (
	"fmt"
	"io"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

const (
	minCells = 42 // room for the two times under the axis
	maxCells = 160
	// A cell that is covered within this much counts as wholly so, or not at all.
	tolerance = 1e-9
)

// timeline draws one row of cells for each direction.
type timeline struct {
	plan       *contactplan.Plan
	rows       [][]contactplan.Contact
	start, end time.Time
	open       bool // some contact goes on past the end
	indent     int
	cells      int
}

func newTimeline(p *contactplan.Plan, width int) *timeline {
	contacts := p.Contacts
	t := &timeline{plan: p, start: contacts[0].Start, end: contacts[0].Start}
	for i, c := range contacts {
		if i == 0 || c.From != contacts[i-1].From || c.To != contacts[i-1].To {
			t.rows = append(t.rows, nil)
			t.indent = max(t.indent, utf8.RuneCountInString(label(p, c.From, c.To))+2)
		}
		t.rows[len(t.rows)-1] = append(t.rows[len(t.rows)-1], c)
		t.include(c.Start)
		t.include(c.End)
	}
	if t.open { // leave room to show what never ends
		t.end = t.end.Add(max(t.end.Sub(t.start)/4, time.Minute))
	}
	t.cells = min(max(width-t.indent-1, minCells), maxCells)
	return t
}

func (t *timeline) include(at time.Time) {
	switch {
	case at.IsZero():
		t.open = true
	case at.Before(t.start):
		t.start = at
	case at.After(t.end):
		t.end = at
	}
}

// position returns how many cells from the left a time lies.
func (t *timeline) position(at time.Time) float64 {
	// A time.Duration is too short for the longest plans.
	since := func(at time.Time) float64 {
		return float64(at.Unix()-t.start.Unix()) + float64(at.Nanosecond()-t.start.Nanosecond())/1e9
	}
	return since(at) / since(t.end) * float64(t.cells)
}

func (t *timeline) draw(w io.Writer, now time.Time) {
	margin := strings.Repeat(" ", t.indent)
	fmt.Fprintln(w, margin+t.nowMark(now))
	for _, row := range t.rows {
		fmt.Fprintf(w, "%-*s%s\n", t.indent, label(t.plan, row[0].From, row[0].To), t.bar(row))
	}
	first, last := stamp(t.start.Truncate(time.Second)), stamp(t.end.Truncate(time.Second))
	fmt.Fprintf(w, "%s%s%*s\n", margin, first, t.cells-len(first), last)
	fmt.Fprintf(w, "%s█ in contact  ▒ part of the time  · no contact\n", margin)
}

func (t *timeline) nowMark(now time.Time) string {
	switch {
	case now.Before(t.start):
		return "◀ now, " + units.FormatDuration(t.start.Sub(now)) + " before the first contact"
	case !now.Before(t.end) && t.open:
		return fmt.Sprintf("%*s", t.cells, "now ▶")
	case !now.Before(t.end):
		return fmt.Sprintf("%*s", t.cells, "now, "+units.FormatDuration(now.Sub(t.end))+" after the last contact ▶")
	}
	cell := min(int(t.position(now)), t.cells-1)
	if cell > t.cells/2 {
		return fmt.Sprintf("%*s", cell+1, "now ▼")
	}
	return strings.Repeat(" ", cell) + "▼ now"
}

func (t *timeline) bar(row []contactplan.Contact) string {
	var b strings.Builder
	for _, covered := range t.coverage(row) {
		switch {
		case covered > 1-tolerance:
			b.WriteRune('█')
		case covered > tolerance:
			b.WriteRune('▒')
		default:
			b.WriteRune('·')
		}
	}
	if row[len(row)-1].End.IsZero() {
		b.WriteRune('▶')
	}
	return b.String()
}

// coverage returns the share of each cell that lies in a contact.
func (t *timeline) coverage(row []contactplan.Contact) []float64 {
	shares := make([]float64, t.cells)
	for _, c := range row {
		from, to := t.position(c.Start), float64(t.cells)
		if !c.End.IsZero() {
			to = t.position(c.End)
		}
		for cell := math.Floor(from); cell < to; cell++ {
			shares[int(cell)] += min(to, cell+1) - max(from, cell)
		}
	}
	return shares
}
