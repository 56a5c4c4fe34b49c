// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

const (
	nodeWidth, nodeHeight = 124, 46
	nodePitch             = 66
	leastGap              = 44
)

type point struct{ x, y float64 }

// Network draws the nodes, and a line for each two that have a link.
func (p *page) Network() template.HTML {
	const margin = 2
	earth := earthOf(p.Scenario)
	all := columns(p.Scenario, earth)
	rows := len(slices.MaxFunc(all, func(a, b []uint64) int { return len(a) - len(b) }))
	width, height := max(pageWidth, float64(len(all)*(nodeWidth+leastGap))), float64(rows*nodePitch)
	centre := map[uint64]point{}
	for i, column := range all {
		x := width / 2
		if len(all) > 1 {
			x = margin + nodeWidth/2 + (width-nodeWidth-2*margin)*float64(i)/float64(len(all)-1)
		}
		for j, n := range column {
			centre[n] = point{x, height/2 + nodePitch*(float64(j)-float64(len(column)-1)/2)}
		}
	}
	var c canvas
	p.drawLinks(&c, centre, width)
	for _, n := range p.Scenario.Nodes {
		c.node(n, centre[n.Number], earth[n.Number])
	}
	c.legend(margin, height+10, key{blue, "space link"}, key{grey, "ground link"})
	return c.figure("The network", width, height+20)
}

func (p *page) drawLinks(c *canvas, centre map[uint64]point, width float64) {
	carried, most := map[[2]uint64]float64{}, 1.0
	for i, l := range p.Scenario.Links {
		ends := [2]uint64{min(l.From, l.To), max(l.From, l.To)}
		carried[ends] += float64(p.Links[i].SentBytes)
		most = max(most, carried[ends])
	}
	for _, l := range p.Scenario.Links {
		_, twoWay := p.Scenario.Link(l.To, l.From)
		if twoWay && l.From > l.To {
			continue
		}
		colour, dashes := blue, ""
		if l.Ground {
			colour = grey
		}
		if !twoWay {
			dashes = ` stroke-dasharray="7 4"`
		}
		// A link joins the sides that face each other. Within a column, it bows towards the middle.
		from, to := centre[l.From], centre[l.To]
		out := math.Copysign(1, to.x-from.x)
		in, reach := -out, (math.Abs(to.x-from.x)-nodeWidth)/2
		if from.x == to.x {
			out = math.Copysign(1, width/2-from.x)
			in, reach = out, min(12+math.Abs(to.y-from.y)/6, leastGap)
		}
		from.x, to.x = from.x+out*nodeWidth/2, to.x+in*nodeWidth/2
		if !twoWay { // beside the other links' ends, so that the arrow is its own
			to.y += math.Copysign(nodeHeight/3, from.y-to.y)
			c.printf(`<path d="M%.0f %.0fl%.0f -6v12z" fill="%s"/>`+"\n", to.x, to.y, in*10, colour)
			to.x += in * 8
		}
		c.printf(`<path d="M%.0f %.0fC%.0f %.0[2]f %.0[4]f %.0f %.0f %.0[5]f" fill="none" stroke="%[7]s" stroke-width="%.1f"%s/>`+"\n",
			from.x, from.y, from.x+out*reach/2, to.x+in*reach/2, to.y, to.x, colour,
			0.8+4*math.Sqrt(carried[[2]uint64{min(l.From, l.To), max(l.From, l.To)}]/most), dashes)
	}
}

func (c *canvas) node(n scenario.Node, at point, onEarth bool) {
	fill, edge := "#eaf3fa", blue
	if onEarth {
		fill, edge = "#f3f4f6", muted
	}
	c.printf(`<g><title>%s</title><rect x="%.0f" y="%.0f" width="%d" height="%d" rx="5" fill="%s" stroke="%s"/>`+"\n",
		escape(n.Name+", "+n.ID().String()), at.x-nodeWidth/2, at.y-nodeHeight/2, nodeWidth, nodeHeight, fill, edge)
	const tiny = ` fill="` + muted + `" font-size="10"`
	c.text(at.x, at.y-13, bold+centred, fit(n.Label, nodeWidth-20))
	if n.Name != n.Label {
		look := tiny + centred
		if fit(n.Name, 1.1*nodeWidth) != n.Name { // it may not fit the box in the reader's font
			look += style(fmt.Sprintf(` textLength="%d" lengthAdjust="spacingAndGlyphs"`, nodeWidth-8))
		}
		c.text(at.x, at.y+1, look, fit(n.Name, 1.45*nodeWidth))
	}
	c.text(at.x, at.y+13, tiny+centred, fit(n.ID().String(), nodeWidth))
	c.printf("</g>\n")
}
