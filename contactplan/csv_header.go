// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// A header is looked for in this many lines, which leaves room for a title.
const maxTitleLines = 100

// role is what a column holds.
type role int

const (
	roleFrom role = iota
	roleTo
	roleStart
	roleEnd
	roleDuration
	roleRate
	roleLightTime
	roleCount
)

// The names of each role, without spaces or underscores. The first is the one
// to suggest. A unit can follow any of them.
var roleNames = [roleCount][]string{
	roleFrom:      {"from", "fromnode", "source", "sourcenode", "src", "sender", "transmitter", "tx"},
	roleTo:        {"to", "tonode", "dest", "destnode", "destination", "destinationnode", "dst", "receiver", "rx"},
	roleStart:     {"start", "starttime", "fromtime", "begin", "aos"},
	roleEnd:       {"end", "endtime", "totime", "stop", "stoptime", "los"},
	roleDuration:  {"duration"},
	roleRate:      {"rate", "datarate", "bitrate", "xmitrate", "bandwidth", ""},
	roleLightTime: {"lighttime", "light", "onewaylighttime", "owlt", "delay", "range"},
}

type column struct {
	index      int
	name, unit string // the name is empty if the table has no such column
}

// header is what the heading row of a table says.
type header struct {
	columns  [roleCount]column
	misfits  [roleCount]error // why a heading that began like a role's name was not taken
	repeated error
	width    int
	found    int
}

// table is a CSV table with its title cut off.
type table struct {
	header
	separator rune
	line      int // of the header
	body      string
}

// findTable looks for a row that names at least three of the columns.
func findTable(text string) (table, bool) {
	number, offset := 0, 0
	for line := range strings.Lines(text) {
		number, offset = number+1, offset+len(line)
		if number > maxTitleLines {
			break
		}
		for _, separator := range ",;\t|" {
			cells, err := newCSVReader(line, separator).Read()
			if err != nil || isComment(cells[0]) {
				continue
			}
			if h := readHeader(cells); h.found >= 3 {
				return table{h, separator, number, text[offset:]}, true
			}
		}
	}
	return table{}, false
}

func newCSVReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.Comment, r.FieldsPerRecord = separator, '#', -1
	r.TrimLeadingSpace = separator != '\t' // or it would swallow empty cells
	return r
}

func readHeader(cells []string) header {
	last := len(cells) - 1
	cells[last], _, _ = strings.Cut(cells[last], " #")
	cells = trimCells(cells)
	h := header{width: len(cells)}
	for i, cell := range cells {
		for r := range roleCount {
			h.match(r, i, cell)
		}
	}
	return h
}

func (h *header) match(r role, index int, heading string) {
	for _, name := range roleNames[r] {
		rest, ok := cutName(heading, name)
		if !ok || name+rest == "" {
			continue
		}
		unit, err := columnUnit(r, name, rest)
		switch {
		case err != nil && name != "":
			h.misfits[r] = fmt.Errorf("column %.40q: %w", heading, err)
		case err != nil:
		case h.columns[r].name != "":
			h.repeated = fmt.Errorf("the columns %q and %q mean the same; remove or rename one", h.columns[r].name, heading)
			return
		default:
			h.columns[r] = column{index, heading, unit}
			h.found++
			return
		}
	}
}

// cutName removes name from the front of a heading, in any case and spacing,
// and returns the rest as a unit: "Light_Time (s)" gives "s".
func cutName(heading, name string) (string, bool) {
	const spacing = " _-\u00a0"
	for _, letter := range name {
		heading = strings.TrimLeft(heading, spacing)
		if heading == "" || unicode.ToLower(rune(heading[0])) != letter {
			return "", false
		}
		heading = heading[1:]
	}
	unit := strings.ReplaceAll(strings.Trim(heading, spacing+"()[]"), "_", " ")
	return strings.TrimPrefix(unit, "in "), true
}

// columnUnit checks the unit in a heading, and returns that of the column's bare numbers.
func columnUnit(r role, name, unit string) (string, error) {
	var err error
	lower := strings.ToLower(unit)
	switch {
	case (r == roleStart || r == roleEnd) && (unit == "" || lower == "utc" || lower == "utcg" || lower == "gmt"):
		return "s", nil
	case unit == "" && name == "owlt": // seconds to both ION and HDTN
		return "s", nil
	case unit == "":
	case r == roleFrom || r == roleTo:
		if lower != "id" && lower != "number" {
			err = fmt.Errorf("expected just %q", roleNames[r][0])
		}
	case r == roleRate && unit == "Bps": // perhaps only the capital of a title
		err = errors.New("the unit Bps could be bits or bytes; write bit/s or B/s")
	case r == roleRate && isCapitalBPS(unit):
		return lower, nil
	case r == roleRate:
		_, err = units.ParseRate("1 " + unit)
	default:
		_, err = units.ParseDuration("1 " + unit)
	}
	return unit, err
}

func isCapitalBPS(unit string) bool {
	return slices.Contains([]string{"BPS", "KBPS", "MBPS", "GBPS"}, unit)
}

// doubts returns what may not be read as it was meant.
func (h *header) doubts() []string {
	var doubts []string
	if rate := h.columns[roleRate]; strings.Contains(rate.name, "BPS") {
		doubts = append(doubts, fmt.Sprintf("column %q is read as bits per second; write B/s if it has bytes", rate.name))
	}
	if err := h.misfits[roleLightTime]; err != nil && h.columns[roleLightTime].name == "" {
		doubts = append(doubts, fmt.Sprintf("no light time is read from %v", err))
	}
	return doubts
}

// check returns why the header will not do, if so.
func (h *header) check() error {
	for _, r := range []role{roleFrom, roleTo, roleStart, roleEnd, roleRate} {
		switch {
		case h.columns[r].name != "", r == roleEnd && h.columns[roleDuration].name != "":
		case h.misfits[r] != nil:
			return h.misfits[r]
		default:
			return fmt.Errorf("the header has no %q column", roleNames[r][0])
		}
	}
	return h.repeated
}
