// SPDX-License-Identifier: GPL-3.0-or-later

package planview

import (
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

type jsonHop struct {
	From       uint64     `json:"from"`
	To         uint64     `json:"to"`
	Departure  time.Time  `json:"departure"`
	Arrival    time.Time  `json:"arrival"`
	Contacts   int        `json:"contacts"`
	ContactEnd *time.Time `json:"contact_end"` // null if open
}

// RouteJSON writes a route as one JSON document.
func RouteJSON(w io.Writer, r route.Route) error {
	doc := struct {
		Arrival time.Time `json:"arrival"`
		Hops    []jsonHop `json:"hops"`
	}{r.Arrival, []jsonHop{}}
	for _, h := range r.Hops {
		doc.Hops = append(doc.Hops, jsonHop{h.From, h.To, h.Departure, h.Arrival, h.Contacts, interval(h.From, h.To, h.Departure, h.End).End})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(doc)
}

// RouteText writes a table of the hops of a bundle that is sent at a time.
func RouteText(w io.Writer, p *contactplan.Plan, r route.Route, sent time.Time) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "HOP\tWAITS\tLEAVES (UTC)\tARRIVES (UTC)\tCONTACTS")
	ready, brief := sent, func(t time.Time) string { return stamp(t.Round(time.Millisecond)) }
	for _, h := range r.Hops {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d\n",
			label(p, h.From, h.To), units.FormatDuration(h.Departure.Sub(ready)), brief(h.Departure), brief(h.Arrival), h.Contacts)
		ready = h.Arrival
	}
	fmt.Fprintf(table, "\nIt arrives at %s UTC, after %s.\n", brief(r.Arrival), units.FormatDuration(r.Arrival.Sub(sent)))
	return table.Flush()
}
