// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"encoding/csv"
	"iter"
	"slices"
	"strings"
)

const (
	maxTitleLines = 100 // a header is looked for in this many lines, which leaves room for a title
	maxColumns    = 1000
	missingColumn = "the header has no %q column"
)

// table is a CSV table with its title cut off.
type table struct {
	header
	separator rune
	line      int // the last of the header
	body      string
}

// findTable looks for the first row that names all the columns, or else for one that names three.
func findTable(text string) (t table, found bool) {
	for candidate := range headerRows(text, ",;\t|", func(line string) string { return line }) {
		if candidate.check(missingColumn) == nil {
			return candidate, true
		}
		if !found {
			t, found = candidate, true
		}
	}
	return t, found
}

// findLooseTable also takes a header behind a "#", and columns with only spaces
// between them. Comments and prose can look so too, so no column may be missing.
func findLooseTable(text string) (table, bool) {
	uncomment := func(line string) string { return strings.TrimLeft(line, "#/% ") }
	for candidate := range headerRows(text, ",;\t| ", uncomment) {
		if candidate.check(missingColumn) == nil {
			return candidate, true
		}
	}
	return table{}, false
}

// headerRows yields a table for each way in which one of the first lines names three columns.
func headerRows(text, separators string, tidy func(string) string) iter.Seq[table] {
	return func(yield func(table) bool) {
		number, body := 0, text
		for line := range strings.Lines(text) {
			if number, body = number+1, body[len(line):]; number > maxTitleLines {
				return
			}
			for _, separator := range separators {
				headings := splitRow(tidy(line), separator)
				if len(headings) < 3 || len(headings) > maxColumns {
					continue
				}
				t := table{readHeader(headings), separator, number, body}
				if t.found() >= 3 && !yield(t.withUnitsRow(headings)) {
					return
				}
			}
		}
	}
}

// withUnitsRow takes the first row for a part of the header if it holds the columns' units.
func (t table) withUnitsRow(headings []string) table {
	row, body, _ := strings.Cut(t.body, "\n")
	cells := splitRow(row, t.separator)
	// A row of the first contact has a number in it.
	if len(cells) == 0 || len(cells) > len(headings) || strings.ContainsAny(row, "0123456789") {
		return t
	}
	joined := slices.Clone(headings)
	for i, unit := range cells {
		repeated := strings.Contains(headings[i], "("+strings.Trim(unit, "()[]")+")")
		if unit != "-" && !repeated && i != t.columns[roleFrom].index && i != t.columns[roleTo].index {
			joined[i] = strings.TrimSpace(headings[i] + " " + unit)
		}
	}
	if h := readHeader(joined); h.found() >= t.found() && strings.Trim(row, ruling) != "" {
		return table{h, t.separator, t.line + 1, body}
	}
	return t
}

// splitRow returns the cells of a line without its comment, or none if it is not a row.
func splitRow(line string, separator rune) []string {
	if before, _, found := strings.Cut(line, " # "); found && separator == ' ' {
		line = before
	}
	cells, err := newCSVReader(line, separator).Read()
	if err != nil || isComment(cells[0]) {
		return nil
	}
	last := len(cells) - 1
	cells[last], _, _ = strings.Cut(cells[last], " #")
	return trimCells(cells)
}

func newCSVReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.Comment, r.FieldsPerRecord = separator, '#', -1
	r.TrimLeadingSpace = separator != '\t' // or it would swallow empty cells
	return r
}
