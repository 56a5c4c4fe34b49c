// SPDX-License-Identifier: GPL-3.0-or-later

package diagram

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// The size of a plot, and the edges of the area within its axes.
const (
	plotWidth, plotHeight                    = 720, 380
	plotLeft, plotRight, plotTop, plotBottom = 56, 570, 60, 330
	labelHeight                              = 15
)

var curveColors = []string{"#546e7a", "#b45309", "#1565c0"}

// Plot is some curves over two axes that start at zero.
type Plot struct {
	Title, XLabel, YLabel string
	// Curves are named at their right ends.
	Curves []Curve
}

// Curve has at least one point.
type Curve struct {
	Name   string
	Points []Point
}

// Point is in the units of the axes.
type Point struct{ X, Y float64 }

// axis maps values to pixels, and has a tick at each step.
type axis struct {
	step            float64
	steps, from, to int
}

// newAxis reaches the highest value in at most six round steps.
func newAxis(highest float64, from, to int) axis {
	highest = max(highest, 1e-9)
	step := math.Pow(10, math.Floor(math.Log10(highest/6)))
	for _, factor := range []float64{2, 2.5, 2} {
		if highest > 6*step {
			step *= factor
		}
	}
	return axis{step, int(math.Ceil(highest/step - 1e-9)), from, to}
}

func (a axis) at(value float64) int {
	return a.from + int(math.Round(float64(a.to-a.from)*value/a.step/float64(a.steps)))
}

// WriteSVG draws the plot.
func (p Plot) WriteSVG(w io.Writer) error {
	var highest Point
	for _, curve := range p.Curves {
		for _, point := range curve.Points {
			highest = Point{max(highest.X, point.X), max(highest.Y, point.Y)}
		}
	}
	c, x, y := canvas{Writer: bufio.NewWriter(w)}, newAxis(highest.X, plotLeft, plotRight), newAxis(highest.Y, plotBottom, plotTop)
	c.begin(plotWidth, plotHeight)
	c.text(plotWidth/2, 16, "middle", "#000", p.Title)
	c.text(12, plotTop-18, "start", timeColor, p.YLabel)
	c.text((plotLeft+plotRight)/2, plotBottom+34, "middle", timeColor, p.XLabel)
	c.grid(x, y)
	var labels []curveLabel
	for i, curve := range p.Curves {
		color := curveColors[i%len(curveColors)]
		c.curve(curve.Points, x, y, color)
		labels = append(labels, curveLabel{curve.Name, color, y.at(curve.Points[len(curve.Points)-1].Y)})
	}
	c.labels(labels)
	fmt.Fprintln(c, "</svg>")
	return c.Flush()
}

type curveLabel struct {
	text, color string
	y           int
}

// labels moves each down as far as it takes to clear the one above.
func (c canvas) labels(labels []curveLabel) {
	slices.SortStableFunc(labels, func(a, b curveLabel) int { return a.y - b.y })
	y := 0
	for _, l := range labels {
		y = max(y+labelHeight, l.y)
		c.text(plotRight+12, y, "start", l.color, l.text)
	}
}

func (c canvas) grid(x, y axis) {
	for i := range x.steps + 1 {
		value := float64(i) * x.step
		fmt.Fprintf(c, `<path d="M%d %dv5" stroke="#999"/>`+"\n", x.at(value), plotBottom)
		c.text(x.at(value), plotBottom+15, "middle", timeColor, fmt.Sprintf("%.6g", value))
	}
	for i := range y.steps + 1 {
		value := float64(i) * y.step
		fmt.Fprintf(c, `<path d="M%d %dH%d" stroke="#ddd"/>`+"\n", plotLeft, y.at(value), plotRight)
		c.text(plotLeft-8, y.at(value), "end", timeColor, fmt.Sprintf("%.6g", value))
	}
}

func (c canvas) curve(points []Point, x, y axis, color string) {
	var corners []string
	for _, p := range points {
		corners = append(corners, fmt.Sprintf("%d,%d", x.at(p.X), y.at(p.Y)))
		fmt.Fprintf(c, `<circle cx="%d" cy="%d" r="3" fill="%s"/>`+"\n", x.at(p.X), y.at(p.Y), color)
	}
	fmt.Fprintf(c, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`+"\n", strings.Join(corners, " "), color)
}
