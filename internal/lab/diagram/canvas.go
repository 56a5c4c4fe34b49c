// SPDX-License-Identifier: GPL-3.0-or-later

package diagram

import (
	"bufio"
	"fmt"
	"html"
	"time"
)

const timeColor = "#666"

// canvas writes SVG elements. Its Writer keeps the first error.
type canvas struct {
	*bufio.Writer
	// left and right are where the lifelines stand.
	left, right int
}

func (c canvas) begin(width, height int, arrows ...style) {
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d"`+
		` font-family="monospace" font-size="12">`+"\n", width, height)
	for _, s := range arrows {
		fmt.Fprintf(c, `<marker id="%s" viewBox="0 0 8 6" refX="8" refY="3" markerWidth="8" markerHeight="6" orient="auto">`+
			`<path d="M0 0L8 3L0 6z" fill="%s"/></marker>`+"\n", s.name, s.color)
	}
	fmt.Fprintln(c, `<rect width="100%" height="100%" fill="#fff"/>`)
}

// text centres a line on y.
func (c canvas) text(x, y int, anchor, color, text string) {
	fmt.Fprintf(c, `<text x="%d" y="%d" text-anchor="%s" fill="%s">%s</text>`+"\n",
		x, y+4, anchor, color, html.EscapeString(text))
}

// beside writes outside a lifeline, at some distance from it.
func (c canvas) beside(lifeline, distance, y int, color, text string) {
	if lifeline == c.left {
		c.text(lifeline-distance, y, "end", color, text)
	} else {
		c.text(lifeline+distance, y, "start", color, text)
	}
}

func (c canvas) lifeline(x, bottom int, name string) {
	c.text(x, headHeight-2*rowHeight, "middle", "#000", name)
	fmt.Fprintf(c, `<path d="M%d %dV%d" stroke="#333" stroke-width="2"/>`+"\n", x, headHeight-rowHeight, bottom)
}

func (c canvas) arrow(a arrow, origin time.Time) {
	from, to := c.left, c.right
	if a.Back {
		from, to = to, from
	}
	fmt.Fprintf(c, "<g><title>%s</title>\n", html.EscapeString(a.description))
	c.beside(from, timeWidth, a.start, a.color, a.label)
	c.beside(from, 8, a.start, timeColor, clock(a.Left.Sub(origin)))
	if a.Lost {
		x, y := (from+to)/2, (a.start+a.end)/2
		fmt.Fprintf(c, `<path d="M%d %dL%d %d" stroke="%s" stroke-dasharray="4 3"/>`+"\n", from, a.start, x, y, a.color)
		fmt.Fprintf(c, `<path class="lost" d="M%d %dl10 10m0 -10l-10 10" stroke="#000" stroke-width="2"/>`+"\n", x-5, y-5)
	} else {
		fmt.Fprintf(c, `<path d="M%d %dL%d %d" stroke="%s" marker-end="url(#%s)"/>`+"\n", from, a.start, to, a.end, a.color, a.name)
		c.beside(to, 8, a.end, timeColor, clock(a.Arrived.Sub(origin)))
	}
	fmt.Fprintln(c, "</g>")
}

// clock gives as many digits as fit the column of times.
func clock(d time.Duration) string {
	switch {
	case d < time.Second:
		return fmt.Sprintf("%.3fms", 1000*d.Seconds())
	case d < time.Minute:
		return fmt.Sprintf("%.3fs", d.Seconds())
	}
	d = d.Round(time.Millisecond)
	return fmt.Sprintf("%d:%02d:%06.3f", d/time.Hour, d/time.Minute%60, (d % time.Minute).Seconds())
}
