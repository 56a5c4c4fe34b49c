// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

func readCSV(d *draft, t table) error {
	d.line = t.line
	if err := t.check(); err != nil {
		return err
	}
	if err := t.misfits[roleLightTime]; err != nil && t.columns[roleLightTime].name == "" {
		d.warn(t.line, "no light time is read from %v", err)
	}
	rows := newCSVReader(t.body, t.separator)
	for {
		cells, err := rows.Read()
		if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
			d.line = t.line + parseErr.StartLine
			return parseErr.Err
		} else if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		d.line = t.line + line
		if err := t.readRow(d, cells); err != nil {
			return err
		}
	}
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

func (t *table) readRow(d *draft, cells []string) error {
	if isComment(cells) {
		return nil
	}
	cells = t.withoutComment(cells)
	if len(cells) == 0 {
		return nil
	}
	if len(cells) > t.width {
		return fmt.Errorf("the row has %d values, but the header only %d; put quotes around a value with %q in it", len(cells), t.width, t.separator)
	}
	r := t.record(cells, d.line)
	if r.from.text == r.from.name && r.start.text == r.start.name { // the header again, where tables were joined
		return nil
	}
	if err := t.checkAmbiguity(r); err != nil {
		return err
	}
	return d.addRecord(r)
}

// withoutComment trims a row, and cuts off a comment that follows its last column.
func (t *table) withoutComment(cells []string) []string {
	for i := t.width - 1; i < len(cells); i++ {
		if before, _, found := strings.Cut(cells[i], "#"); found {
			return trimCells(append(cells[:i], before))
		}
	}
	return trimCells(cells)
}

func (t *table) record(cells []string, line int) record {
	get := func(r role) field {
		c := t.columns[r]
		f := field{name: c.name, unit: c.unit, line: line}
		if c.name != "" && c.index < len(cells) {
			f.text = strings.TrimPrefix(cells[c.index], "'") // a spreadsheet's mark for text
		}
		return f
	}
	return record{get(roleFrom), get(roleTo), get(roleStart), get(roleEnd), get(roleDuration), get(roleRate), get(roleLightTime)}
}

var pointedThousands = regexp.MustCompile(`^\+?([1-9]\d{0,2})\.(\d{3})($|[^\d.,])`)

// checkAmbiguity refuses what spreadsheets write with another meaning than it seems to have.
func (t *table) checkAmbiguity(r record) error {
	if isDayNumber(r.start.text, r.end.text) {
		return fmt.Errorf("%s: %s may be a spreadsheet's day number; format the cell as a date, or write +%[2]s for seconds", r.start.name, r.start.text)
	}
	if t.separator != ';' {
		return nil
	}
	// Semicolons come from where the point groups thousands.
	for _, f := range []field{r.start, r.end, r.duration, r.rate, r.lightTime} {
		if m := pointedThousands.FindStringSubmatch(f.text); m != nil {
			return fmt.Errorf("%s: the point in %q is ambiguous in a table with semicolons; write %s%s or %[3]s,%[4]s0", f.name, f.text, m[1], m[2])
		}
	}
	return nil
}

// isDayNumber reports whether two numbers look like a short time in this
// century, as spreadsheets count days.
func isDayNumber(start, end string) bool {
	const year2000, year2100, longest = 36526, 73051, 2
	from, startErr := strconv.ParseFloat(strings.Replace(start, ",", ".", 1), 64)
	to, endErr := strconv.ParseFloat(strings.Replace(end, ",", ".", 1), 64)
	if startErr != nil || !isBare(start) || from < year2000 || from > year2100 {
		return false
	}
	return endErr == nil && to >= from && to-from < longest || end == "" && strings.ContainsAny(start, ".,")
}
