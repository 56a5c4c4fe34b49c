// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
)

// flowName gives a flow's place in its file, and its nodes.
func (p *page) flowName(i int, width float64) string {
	f := p.Scenario.Flows[i]
	return fmt.Sprintf("%d. %s", i+1, pair(p.label(f.From), "→", p.label(f.To), width-4*letterWidth))
}

// logTicks are the times, in seconds, that a logarithmic axis can show.
var logTicks = []unit{
	{1e-3, "1 ms"}, {1e-2, "10 ms"}, {0.1, "100 ms"}, {1, "1 s"}, {10, "10 s"}, {60, "1 min"}, {600, "10 min"},
	{3600, "1 h"}, {6 * 3600, "6 h"}, {86400, "1 d"}, {7 * 86400, "7 d"}, {30 * 86400, "30 d"}, {365 * 86400, "1 year"},
}

// ticksAround returns the ticks from the last below the flows' latencies to the first above, or none if nothing arrived.
func ticksAround(flows []netsim.Flow) []unit {
	var all []float64
	for _, f := range flows {
		all = append(all, f.Percentiles...)
	}
	if len(all) == 0 {
		return nil
	}
	least, most, ticks := slices.Min(all), slices.Max(all), logTicks
	for len(ticks) > 2 && ticks[1].size <= least {
		ticks = ticks[1:]
	}
	for len(ticks) > 2 && ticks[len(ticks)-2].size >= most {
		ticks = ticks[:len(ticks)-1]
	}
	return ticks
}

// Spread draws a box plot of each flow's latencies.
func (p *page) Spread() template.HTML {
	const rowHeight = 20
	ticks := ticksAround(p.Flows)
	if ticks == nil {
		return ""
	}
	var c canvas
	f := frame{nameWidth + 30, 4, pageWidth - nameWidth - 60, rowHeight * float64(len(p.Flows))}
	low, high := ticks[0].size, ticks[len(ticks)-1].size
	at := func(seconds float64) float64 {
		return f.x + f.width*math.Log(min(max(seconds, low), high)/low)/math.Log(high/low)
	}
	for _, tick := range ticks {
		c.line(at(tick.size), f.y, at(tick.size), f.bottom()+3, rule)
		c.text(at(tick.size), f.bottom()+12, small+centred, tick.name)
	}
	for i, flow := range p.Flows {
		y, q := f.y+rowHeight*(float64(i)+0.5), flow.Percentiles
		if c.text(0, y, plain, p.flowName(i, f.x-10)); len(q) == 0 {
			c.text(f.x+6, y, small, "nothing arrived")
			continue
		}
		c.line(at(q[0]), y, at(q[100]), y, muted)
		c.box(at(q[25]), y-6, at(q[75])-at(q[25]), 12, sky)
		c.box(at(q[50])-1, y-7, 2, 14, blue)
		c.printf(`<circle cx="%.1f" cy="%.1f" r="3" fill="#fff" stroke="%s"/>`+"\n", at(flow.MeanLatencySeconds), y, ink)
	}
	return c.figure("The spread of each flow's latency", pageWidth, f.bottom()+22)
}

// Latencies draws each flow's latency against the time at which its bundles were made.
func (p *page) Latencies() template.HTML {
	if p.Delivered == 0 {
		return ""
	}
	var c canvas
	for i, flow := range p.Flows {
		var top float64
		for _, seconds := range flow.LatencySeries {
			if seconds > top { // which NaN is not
				top = seconds
			}
		}
		values, subtitle := newAxis(top, timeUnits, 3).rounded(), "nothing arrived"
		if flow.Delivered > 0 {
			subtitle = "mean " + duration(flow.MeanLatencySeconds) + ", longest " + duration(flow.MaxLatencySeconds)
		}
		f := c.panel(i, p.flowName(i, titleWidth), subtitle, p.DurationSeconds, values)
		missing := p.missingSteps(i)
		c.bars(f, p.spansOf(missing), p.DurationSeconds, 1, shaded)
		c.curve(f, flow.LatencySeries, missing, values.top)
	}
	return c.figure("Each flow's latency over time", pageWidth, panelsHeight(len(p.Flows)))
}

// missingSteps marks the steps in which a flow made bundles, of which none arrived.
func (p *page) missingSteps(flow int) []bool {
	f, series := p.Scenario.Flows[flow], p.Flows[flow].LatencySeries
	step, missing := time.Duration(math.Round(p.StepSeconds*float64(time.Second))), make([]bool, len(series))
	for i, seconds := range series {
		from := time.Duration(i) * step
		missing[i] = math.IsNaN(seconds) && min(f.Count(from+step), int64(p.Flows[flow].Created)) > f.Count(from)
	}
	return missing
}

func (p *page) spansOf(steps []bool) (s spans) {
	for i, marked := range steps {
		if marked {
			s = append(s, span{float64(i) * p.StepSeconds, min(float64(i+1)*p.StepSeconds, p.DurationSeconds)})
		}
	}
	return s
}

// curve joins the values of a series, but not across a break. Its units are a step and half a pixel.
func (c *canvas) curve(f frame, series []float64, breaks []bool, top float64) {
	if len(series) == 0 {
		return
	}
	c.printf(`<path transform="matrix(%.4f 0 0 -.5 %.1f %.1f)" fill="none" stroke="%s" stroke-width="1.3" stroke-linecap="round" `+
		`stroke-linejoin="round" vector-effect="non-scaling-stroke" d="`, f.width/float64(len(series)), f.x, f.bottom(), blue)
	last, level := -1, 0
	for i, value := range series {
		if breaks[i] {
			last = -1
		}
		if math.IsNaN(value) {
			continue
		}
		next := int(value/top*2*f.height + 0.5)
		if last < 0 {
			c.printf("M%d %dl1 0-1 0", i, next) // so that a lone value shows
		} else {
			c.printf(" %d %d", i-last, next-level)
		}
		last, level = i, next
	}
	c.printf(`"/>` + "\n")
}
