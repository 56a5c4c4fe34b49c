// SPDX-License-Identifier: GPL-3.0-or-later

package diagram

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"time"
)

// MaxFlights is how many flights are drawn. A note counts the rest.
const MaxFlights = 1000

// Lengths, in pixels.
const (
	margin     = 20
	charWidth  = 7.3 // of a 12-pixel monospace font
	timeWidth  = 110
	laneWidth  = 300
	headHeight = 80
)

// Flight is one segment's journey.
type Flight struct {
	Left time.Time
	// Arrived is when it arrived. If it was lost, this is when it would have, or zero.
	Arrived time.Time
	Lost    bool
	// Back is true from the right engine to the left one.
	Back    bool
	Segment []byte
}

// Diagram is an exchange between two engines.
type Diagram struct {
	Title string
	// Left and Right name the engines.
	Left, Right string
	Flights     []Flight
}

// WriteSVG draws the diagram, with times counted from the first departure.
func (d Diagram) WriteSVG(w io.Writer) error {
	flights := slices.SortedStableFunc(slices.Values(d.Flights), func(a, b Flight) int { return a.Left.Compare(b.Left) })
	var arrows []arrow
	for _, f := range flights[:min(len(flights), MaxFlights)] {
		arrows = append(arrows, arrow{Flight: f, look: lookOf(f.Segment)})
	}
	bottom := layOut(arrows, headHeight) + rowHeight
	legend := legendOf(arrows, len(flights)-len(arrows))

	c := canvas{Writer: bufio.NewWriter(w), left: margin + labelsWidth(arrows, false) + timeWidth}
	c.right = c.left + laneWidth
	width := max(c.right+timeWidth+labelsWidth(arrows, true), margin+textWidth(d.Title)) + margin
	c.begin(width, bottom+(len(legend)+1)*rowHeight+margin, styles...)
	c.text(margin, margin, "start", "#000", d.Title)
	c.lifeline(c.left, bottom, d.Left)
	c.lifeline(c.right, bottom, d.Right)
	for _, a := range arrows {
		c.arrow(a, arrows[0].Left)
	}
	for i, s := range legend {
		c.text(margin, bottom+(i+2)*rowHeight, "start", s.color, s.meaning)
	}
	fmt.Fprintln(c, "</svg>")
	return c.Flush()
}

func textWidth(s string) int { return int(charWidth * float64(len(s))) }

func labelsWidth(arrows []arrow, back bool) (width int) {
	for _, a := range arrows {
		if a.Back == back {
			width = max(width, textWidth(a.label))
		}
	}
	return width
}

func legendOf(arrows []arrow, omitted int) (legend []style) {
	for _, s := range styles {
		if slices.ContainsFunc(arrows, func(a arrow) bool { return a.style == s }) {
			legend = append(legend, s)
		}
	}
	note := "× marks a loss. Time runs down, not to scale."
	if omitted > 0 {
		note += fmt.Sprintf(" %d later segments are not shown.", omitted)
	}
	return append(legend, style{color: timeColor, meaning: note})
}
