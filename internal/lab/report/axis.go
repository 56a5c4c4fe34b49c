// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"math"
	"strconv"
)

type unit struct {
	size float64
	name string
}

var (
	timeUnits = []unit{{1e-3, "ms"}, {1, "s"}, {60, "min"}, {3600, "h"}, {86400, "d"}}
	sizeUnits = []unit{{1, "B"}, {1e3, "kB"}, {1e6, "MB"}, {1e9, "GB"}, {1e12, "TB"}}
)

// unitFor returns the largest unit that a value reaches, or else the smallest.
func unitFor(value float64, choices []unit) unit {
	chosen := choices[0]
	for _, u := range choices {
		if value >= u.size {
			chosen = u
		}
	}
	return chosen
}

// axis runs from zero, with ticks at round numbers of a unit.
type axis struct {
	unit      unit
	top, step float64
}

// newAxis reaches a value in no more than some steps.
func newAxis(top float64, choices []unit, steps float64) axis {
	a := axis{unit: unitFor(top/2, choices), top: top}
	if !(top > 0) {
		a.top = a.unit.size
	}
	least := a.top / a.unit.size / steps
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{10, 5, 2, 1} {
		if factor*decade >= least {
			a.step = factor * decade * a.unit.size
		}
	}
	return a
}

// rounded ends at a tick.
func (a axis) rounded() axis {
	a.top = math.Ceil(a.top/a.step) * a.step
	return a
}

// ticks yields each tick's share of the axis, and its label.
func (a axis) ticks(yield func(float64, string) bool) {
	for i := 0.0; i*a.step <= a.top*1.0001; i++ {
		label := "0"
		if i > 0 {
			label = strconv.FormatFloat(i*a.step/a.unit.size, 'g', 6, 64) + " " + a.unit.name
		}
		if !yield(i*a.step/a.top, label) {
			return
		}
	}
}

// timeGrid draws the time of a run along the bottom of a frame.
func (c *canvas) timeGrid(f frame, seconds float64) {
	for share, label := range newAxis(seconds, timeUnits, max(4, f.width/90)).ticks {
		x := f.x + share*f.width
		c.line(x, f.y, x, f.bottom()+3, rule)
		c.text(x, f.bottom()+12, small+centred, label)
	}
}

func (c *canvas) valueGrid(f frame, a axis) {
	for share, label := range a.ticks {
		y := f.bottom() - share*f.height
		c.line(f.x-3, y, f.right(), y, rule)
		c.text(f.x-6, y, small+toRight, label)
	}
}

const (
	panelColumns = 3
	panelWidth   = pageWidth / panelColumns
	panelHeight  = 150
)

// panel begins one of many small charts over time, and returns its frame.
func (c *canvas) panel(i int, title, subtitle string, seconds float64, values axis) frame {
	x, y := float64(i%panelColumns*panelWidth), float64(i/panelColumns*panelHeight)
	f := frame{x + 54, y + 42, panelWidth - 74, panelHeight - 72}
	c.text(f.x, y+10, bold, title)
	c.text(f.x, y+26, small, subtitle)
	c.timeGrid(f, seconds)
	c.valueGrid(f, values)
	return f
}

// titleWidth is the room for a panel's title.
const titleWidth = panelWidth - 60

func panelsHeight(count int) float64 {
	return float64((count + panelColumns - 1) / panelColumns * panelHeight)
}

// duration gives three digits of one unit, which a reader can compare down a column.
func duration(seconds float64) string {
	if seconds == 0 {
		return "0 s"
	}
	u := unitFor(seconds, timeUnits)
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(seconds/u.size, 'e', 2, 64), 64) // it was just formatted
	return strconv.FormatFloat(rounded, 'f', -1, 64) + " " + u.name
}

// percent keeps 0% and 100% for none and all.
func percent(share float64) string {
	switch {
	case math.IsNaN(share):
		return "–"
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share == 0 || share == 1:
		return strconv.Itoa(int(100*share)) + "%"
	}
	return strconv.FormatFloat(math.Floor(1000*share+1e-9)/10, 'f', 1, 64) + "%"
}
