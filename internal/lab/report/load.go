// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"html/template"
	"slices"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
)

// Storage draws what each node held over time, if it ever held something.
func (p *page) Storage() template.HTML {
	var c canvas
	panels := 0
	for _, n := range p.Nodes {
		if n.PeakBytes > 0 {
			values := newAxis(float64(n.PeakBytes), sizeUnits, 3).rounded()
			subtitle := "peak " + units.FormatSize(n.PeakBytes) + ", at the end " + units.FormatSize(n.HeldBytes)
			c.area(c.panel(panels, fit(n.Label, titleWidth), subtitle, p.DurationSeconds, values), n.StorageSeries, values.top, blue)
			panels++
		}
	}
	if panels == 0 {
		return ""
	}
	return c.figure("Storage at each node over time", pageWidth, panelsHeight(panels))
}

// EmptyNodes lists the nodes that Storage leaves out.
func (p *page) EmptyNodes() string {
	var labels []string
	for _, n := range p.Nodes {
		if n.PeakBytes == 0 {
			labels = append(labels, fit(n.Label, nameWidth))
		}
	}
	return strings.Join(labels, ", ")
}

// Use draws when each link carried something, and how full it was. The space links come first.
func (p *page) Use() template.HTML {
	const rowHeight, barWidth = 22, 60
	var space, ground []netsim.Link
	for i, l := range p.Links {
		if l.SentBytes > 0 && p.Scenario.Links[i].Ground {
			ground = append(ground, l)
		} else if l.SentBytes > 0 {
			space = append(space, l)
		}
	}
	links := slices.Concat(space, ground)
	if len(links) == 0 {
		return ""
	}
	var c canvas
	f := frame{nameWidth + 10, 22, 400, rowHeight * float64(len(links))}
	columns := []float64{630, 760, 830, pageWidth}
	for i, heading := range []string{"sent", "of its capacity", "lost", "resent"} {
		c.text(columns[i], 10, small+toRight, heading)
	}
	c.legend(f.x, 10, key{blue, "space link"}, key{grey, "ground link"})
	c.timeGrid(f, p.DurationSeconds)
	for i, l := range links {
		row, colour := frame{f.x, f.y + rowHeight*float64(i) + 4, f.width, rowHeight - 6}, blue
		if i >= len(space) {
			colour = grey
		}
		y := row.y + row.height/2
		c.text(f.x-10, y, plain+toRight, pair(l.From, "→", l.To, nameWidth))
		c.line(f.x, row.bottom(), f.right(), row.bottom(), rule)
		c.area(row, l.SentSeries, float64(slices.Max(append([]int64{0}, l.SentSeries...))), colour)
		c.box(columns[0]+20, y-4, barWidth, 8, rule)
		c.box(columns[0]+20, y-4, barWidth*min(l.Use, 1), 8, colour)
		for column, cell := range []string{units.FormatSize(l.SentBytes), percent(l.Use), sizeIfAny(l.LostBytes), sizeIfAny(l.ResentBytes)} {
			c.text(columns[column], y, plain+toRight, cell)
		}
	}
	return c.figure("The use of each link", pageWidth, f.bottom()+22)
}

func sizeIfAny(bytes int64) string {
	if bytes == 0 {
		return "–"
	}
	return units.FormatSize(bytes)
}

// IdleLinks lists the links that Use leaves out.
func (p *page) IdleLinks() string {
	var names []string
	for _, l := range p.Links {
		if l.SentBytes == 0 {
			names = append(names, pair(l.From, "→", l.To, 2*nameWidth))
		}
	}
	return strings.Join(names, ", ")
}
