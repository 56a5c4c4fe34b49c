// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import "github.com/dtnd-ltp/dtnd-ltp/linkcue"

// Timetable returns the part of the plan that concerns one node, from which its link cues are made.
func (p *Plan) Timetable(local uint64) linkcue.Timetable {
	table := linkcue.Timetable{}
	add := func(from, to uint64, entry func(*linkcue.Timeline)) {
		if from == local {
			link := table[to]
			entry(&link.Outbound)
			table[to] = link
		}
		if to == local {
			link := table[from]
			entry(&link.Inbound)
			table[from] = link
		}
	}
	for _, c := range p.Contacts {
		add(c.From, c.To, func(t *linkcue.Timeline) {
			t.Contacts = append(t.Contacts, linkcue.Contact{Start: c.Start, End: c.End, Rate: c.BitsPerSecond})
		})
	}
	for _, r := range p.Ranges {
		add(r.From, r.To, func(t *linkcue.Timeline) {
			t.Ranges = append(t.Ranges, linkcue.Range{Start: r.Start, End: r.End, LightTime: r.LightTime})
		})
	}
	return table
}
