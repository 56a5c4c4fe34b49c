// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"html/template"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

// span is a stretch of the run, in seconds.
type span struct{ start, end float64 }

type spans []span

// contactsOf returns the times within the run at which a plan has a link up.
func (p *page) contactsOf(plan *contactplan.Plan, from, to uint64) (up spans) {
	for _, c := range plan.Contacts {
		s := span{max(c.Start.Sub(p.Scenario.Epoch).Seconds(), 0), p.DurationSeconds}
		if !c.End.IsZero() {
			s.end = min(s.end, c.End.Sub(p.Scenario.Epoch).Seconds())
		}
		if c.From == from && c.To == to && s.end > s.start {
			up = append(up, s)
		}
	}
	return up.joined(0)
}

// joined closes the gaps of up to some length.
func (s spans) joined(gap float64) (joined spans) {
	for _, next := range s {
		if last := len(joined) - 1; last >= 0 && next.start-joined[last].end <= gap {
			joined[last].end = next.end
		} else {
			joined = append(joined, next)
		}
	}
	return joined
}

func (s spans) without(others spans) (rest spans) {
	for _, piece := range s {
		for len(others) > 0 && others[0].end <= piece.start {
			others = others[1:]
		}
		for _, other := range others {
			if other.start >= piece.end {
				break
			}
			if other.start > piece.start {
				rest = append(rest, span{piece.start, other.start})
			}
			piece.start = other.end
		}
		if piece.end > piece.start {
			rest = append(rest, piece)
		}
	}
	return rest
}

func (s spans) length() (seconds float64) {
	for _, piece := range s {
		seconds += piece.end - piece.start
	}
	return seconds
}

// bars draws spans across a frame, none thinner than a width. Gaps too small to see are closed, which bounds the path.
func (c *canvas) bars(f frame, s spans, seconds, thinnest float64, colour string) {
	if len(s) == 0 {
		return
	}
	scale := f.width / seconds
	c.printf(`<path stroke="%s" stroke-width="%.0f" d="`, colour, f.height)
	for _, piece := range s.joined(0.3 / scale) {
		c.printf("M%.1f %.0fh%.1f", f.x+piece.start*scale, f.y+f.height/2, max((piece.end-piece.start)*scale, thinnest))
	}
	c.printf(`"/>` + "\n")
}

// timeline is a row of the figure of contacts.
type timeline struct {
	name            string
	planned, actual spans
}

func (t timeline) equals(other timeline) bool {
	return slices.Equal(t.planned, other.planned) && slices.Equal(t.actual, other.actual)
}

const nameWidth = 150

// timelines has one row for both directions if they agree, and none for a link that is always up.
func (p *page) timelines() (rows []timeline) {
	of := func(from, to uint64) timeline {
		return timeline{planned: p.contactsOf(p.Scenario.Planned, from, to), actual: p.contactsOf(p.Scenario.Actual, from, to)}
	}
	always := spans{{0, p.DurationSeconds}}
	for _, l := range p.Scenario.Links {
		row, sign := of(l.From, l.To), "→"
		both := row.equals(of(l.To, l.From))
		if both && l.From > l.To || row.equals(timeline{}) || row.equals(timeline{planned: always, actual: always}) {
			continue
		} else if both {
			sign = "↔"
		}
		row.name = pair(p.label(l.From), sign, p.label(l.To), nameWidth)
		rows = append(rows, row)
	}
	return rows
}

// Timelines draws the planned contacts against the actual ones.
func (p *page) Timelines() template.HTML {
	const rowHeight = 20
	rows := p.timelines()
	if len(rows) == 0 {
		return ""
	}
	var c canvas
	f := frame{nameWidth + 10, 28, pageWidth - nameWidth - 150, rowHeight * float64(len(rows))}
	c.legend(f.x, 10, key{sky, "as planned"}, key{red, "planned, but did not happen"}, key{amber, "happened, but was not planned"})
	c.text(pageWidth-65, 10, small+toRight, "planned")
	c.text(pageWidth, 10, small+toRight, "missed")
	c.timeGrid(f, p.DurationSeconds)
	for i, row := range rows {
		y, missed := f.y+rowHeight*(float64(i)+0.5), row.planned.without(row.actual)
		c.text(f.x-10, y, plain+toRight, row.name)
		c.line(f.x, y, f.right(), y, rule)
		c.bars(frame{f.x, y - 5, f.width, 10}, row.actual, p.DurationSeconds, 1, sky)
		c.bars(frame{f.x, y - 8, f.width, 16}, row.actual.without(row.planned), p.DurationSeconds, 1.5, amber)
		c.bars(frame{f.x, y - 8, f.width, 16}, missed, p.DurationSeconds, 1.5, red)
		c.text(pageWidth-65, y, plain+toRight, duration(row.planned.length()))
		if len(missed) > 0 {
			c.text(pageWidth, y, plain+toRight, duration(missed.length()))
		}
	}
	return c.figure("Planned and actual contacts", pageWidth, f.bottom()+22)
}
