// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// What a spreadsheet shows for a failed formula. It must not pass for a comment.
const failedFormula = `#(N/A|[A-Z/0]+[!?])`

var (
	failedCell      = regexp.MustCompile(`^` + failedFormula)
	failedFirstCell = regexp.MustCompile(`(?m)^` + failedFormula)
)

func readCSV(d *draft, t table) error {
	d.line = t.line
	if err := t.check(missingColumn); err != nil {
		return err
	}
	d.warnDoubts(&t.header)
	if strings.Contains(t.body, "#") {
		t.body = failedFirstCell.ReplaceAllString(t.body, `"$0"`)
	}
	numbers := numberStyle{table: &t}
	return t.eachRecord(&d.line, func(r record) error {
		if err := numbers.settle(&r); err != nil {
			return err
		}
		return d.addRecord(r)
	})
}

// eachRecord visits the rows that hold a contact, keeping *line at the current one.
func (t *table) eachRecord(line *int, visit func(record) error) error {
	rows := newCSVReader(t.body, t.separator)
	for {
		cells, err := rows.Read()
		if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
			*line = t.line + parseErr.StartLine
			return parseErr.Err
		} else if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		row, _ := rows.FieldPos(0)
		*line = t.line + row
		if err := t.visitRow(t.withoutComment(cells), *line, visit); err != nil {
			return err
		}
	}
}

// ruling is what the line under a header is drawn with, as in Markdown.
const ruling = "-=:+| \t"

func (t *table) visitRow(cells []string, line int, visit func(record) error) error {
	r := t.record(func(c column) field { return c.field(cells, line) })
	switch {
	case !slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, ruling) != "" }):
		return nil
	case len(cells) > t.width:
		return fmt.Errorf("the row has %d values, but the header only %d; put quotes around a value with %q in it", len(cells), t.width, t.separator)
	case len(cells) < t.width && t.separator == ' ': // nothing shows which one is missing
		return fmt.Errorf("the row has %d values, but the header %d; put commas between the columns", len(cells), t.width)
	case r.from.text == r.from.name && r.start.text == r.start.name: // the header comes again where tables were joined
		return nil
	}
	return visit(r)
}

func isComment(s string) bool {
	s = strings.TrimSpace(s)
	return strings.HasPrefix(s, "#") && !failedCell.MatchString(s)
}

// withoutComment trims a row, and cuts off a comment that fills it or follows its last column.
func (t *table) withoutComment(cells []string) []string {
	if isComment(cells[0]) {
		return nil
	}
	for i := t.width - 1; i < len(cells); i++ {
		if at := strings.IndexByte(cells[i], '#'); at >= 0 && isComment(cells[i][at:]) {
			return trimCells(append(cells[:i], cells[i][:at]))
		}
	}
	return trimCells(cells)
}

// trimCells removes the space around cells, and the empty cells at the end.
func trimCells(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (c column) field(cells []string, line int) field {
	f := field{name: c.name, unit: c.unit, line: line}
	if c.name != "" && c.index < len(cells) {
		f.text = strings.TrimPrefix(cells[c.index], "'") // a spreadsheet's mark for text
	}
	return f
}
