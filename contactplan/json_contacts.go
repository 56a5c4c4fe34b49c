// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"slices"
	"strings"
)

// jsonReader reads a list of contacts, with HDTN's keys or with a table's headings for keys.
type jsonReader struct {
	*draft
	walker *jsonWalker
	keys   []string // of the last contact that was not HDTN's
	header header   // what those keys say
}

func readJSON(d *draft, text string) error {
	w, err := newJSONWalker(text, &d.line)
	if err != nil {
		return err
	}
	r := jsonReader{draft: d, walker: w}
	if w.peek() == '[' {
		return r.contactList()
	}
	return w.object(func(key string) error {
		if strings.EqualFold(key, "contacts") {
			return r.contactList()
		}
		_, err := w.scalar()
		return err
	})
}

func (r *jsonReader) contactList() error {
	return r.walker.sequence('[', "a list of contacts in [ ]", r.contact)
}

func (r *jsonReader) contact() error {
	keys, values, err := r.walker.fields()
	if err != nil {
		return err
	}
	if values["fixed"].text == "true" {
		keys = withFixedTimes(keys, values)
	}
	get := func(name, unit string) field {
		f := values[strings.ToLower(name)]
		return field{name: name, text: f.text, unit: unit, line: cmp.Or(f.line, r.line)}
	}
	hdtn := record{
		from: get("source", ""), to: get("dest", ""), start: get("startTime", "s"), end: get("endTime", "s"),
		rate: get("rateBitsPerSec", "bit/s"), lightTime: get("owlt", "s"),
	}
	if hdtn.rate.text == "" {
		hdtn.rate = get("rate", "Mbit/s") // the older key
	}
	if hdtn.from.text == "" || hdtn.to.text == "" || hdtn.start.text == "" || hdtn.end.text == "" {
		if !slices.Equal(keys, r.keys) {
			r.keys, r.header = keys, readHeader(keys)
		}
		if err := r.header.check("the contact has no %q key"); err == nil {
			r.warnDoubts(&r.header)
			return r.addRecord(r.header.record(func(c column) field { return get(c.name, c.unit) }))
		} else if hdtn.from.text == "" || hdtn.to.text == "" {
			return err
		}
	}
	hdtn.rate.text = r.hdtnRate(hdtn.rate)
	return r.addRecord(hdtn)
}

// withFixedTimes gives a link that PONS marks as fixed the times that it may leave out.
func withFixedTimes(keys []string, values map[string]field) []string {
	h := readHeader(keys)
	for r, text := range map[role]string{roleStart: "0", roleEnd: "-1"} {
		if h.columns[r].name == "" {
			keys, values[r.String()] = append(keys, r.String()), field{text: text}
		}
	}
	return keys
}

// hdtnRate respells a rate of zero or none, which to HDTN mean unlimited.
func (r *jsonReader) hdtnRate(f field) string {
	if f.text == "" {
		r.warn(r.line, "the contact has no rateBitsPerSec, so its rate is unlimited, as in HDTN")
	}
	if rate, err := parseRate(cmp.Or(f.text, "0"), f.unit); err == nil && rate == 0 {
		return "unlimited"
	}
	return f.text
}
