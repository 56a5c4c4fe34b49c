// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// A number with one mark, and perhaps a unit.
	markedNumber = regexp.MustCompile(`^(\+?\d+)([.,])(\d+)( *[\pL/ ]*)$`)
	// The part before a mark that may group thousands.
	leadingGroup = regexp.MustCompile(`^\+?[1-9]\d{0,2}$`)
)

// numberStyle decides what "1.200" and "1,200" mean in a table.
type numberStyle struct {
	table        *table
	decimalMarks map[string]bool // those in the numbers that leave no doubt; nil until needed
}

func (r *record) numbers() []*field {
	return []*field{&r.start, &r.end, &r.duration, &r.rate, &r.lightTime}
}

// cutMark splits a number at its only point or comma. The mark is empty if there is none.
func cutMark(s string) (whole, mark, fraction, unit string, doubtful bool) {
	if !strings.ContainsAny(s, ".,") {
		return s, "", "", "", false
	}
	m := markedNumber.FindStringSubmatch(s)
	if m == nil {
		return s, "", "", "", false
	}
	return m[1], m[2], m[3], m[4], len(m[3]) == 3 && leadingGroup.MatchString(m[1])
}

// settle respells the numbers of a record that have two readings, or refuses them.
func (n *numberStyle) settle(r *record) error {
	if isDayNumber(r.start.text, r.end.text) {
		return fmt.Errorf("%s: %s may be a spreadsheet's day number; format the cell as a date, or write +%[2]s for seconds", r.start.name, r.start.text)
	}
	for _, f := range r.numbers() {
		whole, mark, fraction, unit, doubtful := cutMark(f.text)
		if !doubtful {
			continue
		}
		switch decimal := n.decimalMark(); {
		case decimal == mark:
			f.text = whole + "." + fraction + unit
		case decimal != "":
			f.text = whole + fraction + unit
		case mark == "," || n.table.separator == ';': // semicolons come from where the point groups thousands
			return fmt.Errorf("%s: %q is ambiguous; write %s%s, or %[3]s%[5]s%[4]s0 for a fraction", f.name, f.text, whole, fraction, mark)
		}
	}
	return nil
}

// decimalMark returns the one that the table's other numbers show, if they agree.
func (n *numberStyle) decimalMark() string {
	if n.decimalMarks == nil {
		n.decimalMarks = map[string]bool{}
		// A bad row is reported when the main pass comes to it.
		_ = n.table.eachRecord(new(int), func(r record) error {
			for _, f := range r.numbers() {
				if _, mark, _, _, doubtful := cutMark(f.text); !doubtful {
					n.decimalMarks[mark] = true
				}
			}
			return nil
		})
	}
	switch point, comma := n.decimalMarks["."], n.decimalMarks[","]; {
	case point == comma:
		return ""
	case point:
		return "."
	}
	return ","
}

// isDayNumber reports whether two numbers look like a short time in this
// century, as spreadsheets count days.
func isDayNumber(start, end string) bool {
	const year2000, year2100, longest = 36526, 73051, 2
	from, startErr := strconv.ParseFloat(strings.Replace(start, ",", ".", 1), 64)
	if startErr != nil || !isBare(start) || from < year2000 || from > year2100 {
		return false
	}
	to, endErr := strconv.ParseFloat(strings.Replace(end, ",", ".", 1), 64)
	return endErr == nil && to >= from && to-from < longest || end == "" && strings.ContainsAny(start, ".,")
}
