// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	_ "embed" // for the template
	"html/template"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

//go:embed report.html
var pageText string

var pageTemplate = template.Must(template.New("").Funcs(template.FuncMap{
	"duration": duration, "percent": percent, "size": units.FormatSize, "count": units.Count, "text": printable, "number": number,
	"share": func(part, whole int) string { return percent(float64(part) / float64(whole)) },
}).Parse(pageText))

// page is what the template is given. Its methods draw the figures, or return nothing if there is nothing to show.
type page struct {
	*netsim.Result
	Scenario *scenario.Scenario
	figures  int
}

// Write writes the report of a run of a scenario.
func Write(w io.Writer, s *scenario.Scenario, r *netsim.Result) error {
	return pageTemplate.Execute(w, &page{Result: r, Scenario: s})
}

// NextFigure numbers the figures.
func (p *page) NextFigure() int {
	p.figures++
	return p.figures
}

func (p *page) label(number uint64) string {
	n, _ := p.Scenario.Node(number)
	return n.Label
}

// flowRow is a line of the table of flows.
type flowRow struct {
	netsim.Flow
	Name, Interval string
}

// FlowRows returns the table of flows.
func (p *page) FlowRows() (rows []flowRow) {
	for i, f := range p.Flows {
		rows = append(rows, flowRow{f, p.flowName(i, 2*nameWidth), duration(p.Scenario.Flows[i].Interval.Seconds())})
	}
	return rows
}

// Remarks returns the notes, without the folders of the author's disk.
func (p *page) Remarks() (remarks []string) {
	for _, note := range p.Notes {
		for _, w := range p.Scenario.Warnings {
			if rest, found := strings.CutPrefix(note, w.File); found {
				note = filepath.Base(w.File) + rest
				break
			}
		}
		remarks = append(remarks, note)
	}
	return remarks
}

// number groups the digits of a count.
func number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
