// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"fmt"
	"html"
	"html/template"
	"strings"
	"unicode"
)

// The colours differ in lightness too, and so can be told apart in grey and by the colour-blind.
const (
	ink    = "#1b1f24"
	muted  = "#5b6470"
	rule   = "#dde1e6"
	grey   = "#9aa3ad"
	blue   = "#0b62a4"
	sky    = "#9cc7e8"
	red    = "#b3261e"
	amber  = "#e69f00"
	shaded = "#f6dcd9"
)

const (
	pageWidth = 900
	// letterWidth is ample for the mean letter of the figures' font.
	letterWidth = 6.4
)

// canvas collects the elements of a figure.
type canvas struct{ strings.Builder }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

// figure returns what has been drawn.
func (c *canvas) figure(title string, width, height float64) template.HTML {
	return template.HTML(fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="%s" viewBox="0 0 %.0f %.0f" `+
		`font-family="Helvetica,Arial,sans-serif" font-size="12">`+"\n%s</svg>", escape(title), width, height, c.String()))
}

// escape also replaces what XML forbids, and what would turn the text around it.
func escape(text string) string { return html.EscapeString(printable(text)) }

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// style is the attributes of a text.
type style string

const (
	plain   style = ` fill="` + ink + `"`
	bold    style = plain + ` font-weight="bold"`
	small   style = ` fill="` + muted + `" font-size="11"`
	centred style = ` text-anchor="middle"`
	toRight style = ` text-anchor="end"`
)

// text centres a line on y.
func (c *canvas) text(x, y float64, s style, text string) {
	c.printf(`<text x="%.0f" y="%.0f"%s>%s</text>`+"\n", x, y+4, s, escape(text))
}

// fit cuts a text to a width.
func fit(text string, width float64) string {
	for i, r := range text {
		if width -= letterWidth; r >= 0x2e80 { // the scripts of East Asia, and emoji
			width -= letterWidth
		}
		if width < 0 {
			return text[:i] + "…"
		}
	}
	return text
}

// pair names two nodes with a sign between them, in a width.
func pair(first, sign, second string, width float64) string {
	whole := first + " " + sign + " " + second
	if fit(whole, width) == whole {
		return whole
	}
	each := width/2 - 2*letterWidth
	return fit(first, each) + " " + sign + " " + fit(second, each)
}

func (c *canvas) box(x, y, width, height float64, colour string) {
	c.printf(`<path d="M%.1f %.1fh%.1fv%.1fH%.1[1]fz" fill="%[5]s"/>`+"\n", x, y, width, height, colour)
}

func (c *canvas) line(x, y, toX, toY float64, colour string) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s"/>`+"\n", x, y, toX, toY, colour)
}

// key is an entry of a legend.
type key struct{ colour, meaning string }

func (c *canvas) legend(x, y float64, keys ...key) {
	for _, k := range keys {
		c.box(x, y-5, 14, 10, k.colour)
		c.text(x+19, y, small, k.meaning)
		x += 36 + 5.4*float64(len(k.meaning))
	}
}

// frame is the rectangle that a chart fills.
type frame struct{ x, y, width, height float64 }

func (f frame) bottom() float64 { return f.y + f.height }
func (f frame) right() float64  { return f.x + f.width }

// area fills the space under a series, whose top is the frame's. Steps of one height are
// joined, and whole numbers relative to the last point keep the path short.
func (c *canvas) area(f frame, series []int64, top float64, colour string) {
	if len(series) == 0 || top <= 0 {
		return
	}
	levels := int(2 * f.height)
	c.printf(`<path transform="matrix(%.4f 0 0 -.5 %.1f %.1f)" fill="%s" d="M0 0`, f.width/float64(len(series)), f.x, f.bottom(), colour)
	level, since := 0, 0
	for i, value := range series {
		next := int(float64(value)/top*float64(levels) + 0.5)
		if value > 0 {
			next = max(next, 1)
		}
		if next != level {
			c.printf("h%dv%d", i-since, next-level)
			level, since = next, i
		}
	}
	c.printf(`H%dV0z"/>`+"\n", len(series))
}
