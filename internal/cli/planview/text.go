// SPDX-License-Identifier: GPL-3.0-or-later

package planview

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Text writes tables of the contacts and ranges, then a timeline that is about
// width characters wide.
func Text(w io.Writer, p *contactplan.Plan, now time.Time, width int) error {
	if p.Period > 0 && len(p.Contacts) > 0 {
		p = firstRound(p)
	}
	out := bufio.NewWriter(w)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "CONTACT\tSTART (UTC)\tEND (UTC)\tLENGTH\tRATE")
	for _, c := range p.Contacts {
		writeRow(table, label(p, c.From, c.To), c.Start, c.End, units.FormatRate(c.BitsPerSecond))
	}
	if len(p.Ranges) > 0 {
		fmt.Fprintln(table, "\nRANGE\tSTART (UTC)\tEND (UTC)\tLENGTH\tLIGHT TIME")
	}
	for _, r := range p.Ranges {
		writeRow(table, label(p, r.From, r.To), r.Start, r.End, units.FormatDuration(r.LightTime))
	}
	err := table.Flush()
	if len(p.Contacts) > 0 {
		fmt.Fprintln(out)
		newTimeline(p, width).draw(out, now)
	}
	if p.Period > 0 {
		fmt.Fprintf(out, "\nThis is the first round. The plan starts again every %s.\n", units.FormatDuration(p.Period))
	}
	return errors.Join(err, out.Flush())
}

// firstRound returns one period of a plan that loops, from its first contact on.
func firstRound(p *contactplan.Plan) *contactplan.Plan {
	end := slices.MinFunc(p.Contacts, func(a, b contactplan.Contact) int { return a.Start.Compare(b.Start) }).Start.Add(p.Period)
	round := *p
	round.Contacts = slices.DeleteFunc(slices.Clone(p.Contacts), func(c contactplan.Contact) bool { return !c.Start.Before(end) })
	round.Ranges = slices.DeleteFunc(slices.Clone(p.Ranges), func(r contactplan.Range) bool { return !r.Start.Before(end) })
	return &round
}

func writeRow(w io.Writer, name string, start, end time.Time, value string) {
	until, length := "never", "-"
	if !end.IsZero() {
		until, length = stamp(end), units.FormatDuration(end.Sub(start))
	}
	fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", name, stamp(start), until, length, value)
}

func label(p *contactplan.Plan, from, to uint64) string { return p.Label(from) + " -> " + p.Label(to) }

func stamp(t time.Time) string { return t.UTC().Format(time.DateTime + ".999999999") }
