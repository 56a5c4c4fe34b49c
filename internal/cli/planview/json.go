// SPDX-License-Identifier: GPL-3.0-or-later

package planview

import (
	"encoding/json"
	"io"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

type jsonInterval struct {
	From  uint64     `json:"from"`
	To    uint64     `json:"to"`
	Start time.Time  `json:"start"`
	End   *time.Time `json:"end"` // null if open
}

type jsonContact struct {
	jsonInterval
	BitsPerSecond *int64 `json:"bits_per_second"` // null if unlimited
}

type jsonRange struct {
	jsonInterval
	LightSeconds float64 `json:"light_seconds"`
}

// JSON writes the plan as one JSON document.
func JSON(w io.Writer, p *contactplan.Plan) error {
	doc := struct {
		Contacts []jsonContact     `json:"contacts"`
		Ranges   []jsonRange       `json:"ranges"`
		Names    map[uint64]string `json:"names,omitempty"`
		Period   float64           `json:"period_seconds,omitempty"`
	}{make([]jsonContact, len(p.Contacts)), make([]jsonRange, len(p.Ranges)), p.Names, p.Period.Seconds()}
	for i, c := range p.Contacts {
		doc.Contacts[i].jsonInterval = interval(c.From, c.To, c.Start, c.End)
		if c.BitsPerSecond != contactplan.Unlimited {
			doc.Contacts[i].BitsPerSecond = new(c.BitsPerSecond)
		}
	}
	for i, r := range p.Ranges {
		doc.Ranges[i] = jsonRange{interval(r.From, r.To, r.Start, r.End), float64(r.LightTime) / float64(time.Second)}
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(doc)
}

func interval(from, to uint64, start, end time.Time) jsonInterval {
	i := jsonInterval{From: from, To: to, Start: start.UTC()}
	if !end.IsZero() {
		i.End = new(end.UTC())
	}
	return i
}
