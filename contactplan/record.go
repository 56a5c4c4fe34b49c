// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
)

// field is one value of a contact in a table or in JSON.
type field struct {
	name string // as the file has it
	text string // empty if the value is absent
	unit string // of a bare number; empty if it must have its own
	line int
}

// record is a contact in a table or in JSON. It has an end or else a duration.
type record struct{ from, to, start, end, duration, rate, lightTime field }

// addRecord adds a contact, and its range if it has a light time.
func (d *draft) addRecord(r record) error {
	d.assumeUnits(&r)
	c := d.clockFor(r.start.text, r.start.unit)
	fr := fieldReader{draft: d}
	e := entry{line: d.line}
	e.from, e.to = readField(&fr, r.from, d.nodes.node), readField(&fr, r.to, d.nodes.node)
	e.start = readField(&fr, r.start, c.start)
	if r.end.text == "" && r.duration.name != "" {
		e.end = readField(&fr, r.duration, func(s, unit string) (time.Time, error) { return after(e.start, s, unit) })
	} else {
		e.end = readField(&fr, r.end, c.end)
	}
	e.value = readField(&fr, r.rate, parseRate)
	if r.lightTime.text != "" {
		d.addLightTime(e, readField(&fr, r.lightTime, parseDuration))
	}
	d.addContact(e)
	return fr.err
}

// assumeUnits gives the dialect's units to a rate and a light time whose headings have none.
func (d *draft) assumeUnits(r *record) {
	bare, light := dialects[d.dialect], &r.lightTime
	r.rate.unit = cmp.Or(r.rate.unit, bare.rate)
	if light.unit != "" || !isBare(light.text) {
		return
	}
	// A range may be a distance.
	if light.unit = bare.delay; light.unit == "" && !strings.Contains(strings.ToLower(light.name), "range") {
		light.unit = "s"
		d.warnOnce("bare delay", `%q has no unit, and is read as seconds; write "%[1]s (s)" or "%[1]s (ms)"`, light.name)
	}
}

// fieldReader keeps the first error, so that fields can be read in a row.
type fieldReader struct {
	draft *draft
	err   error
}

func readField[T any](r *fieldReader, f field, parse func(text, unit string) (T, error)) (value T) {
	if r.err != nil {
		return value
	}
	err := errMissing
	if f.text != "" {
		value, err = parse(f.text, f.unit)
	}
	if err != nil {
		r.err, r.draft.line = fmt.Errorf("%s: %w", f.name, err), f.line
	}
	return value
}

var errMissing = errors.New("the value is missing")
