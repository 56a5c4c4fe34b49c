// SPDX-License-Identifier: GPL-3.0-or-later

package planview

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Text writes tables of the contacts and ranges, then a timeline that is about
// width characters wide.
func Text(w io.Writer, p *contactplan.Plan, now time.Time, width int) error {
	out := bufio.NewWriter(w)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "CONTACT\tSTART (UTC)\tEND (UTC)\tLENGTH\tRATE")
	for _, c := range p.Contacts {
		writeRow(table, label(c.From, c.To), c.Start, c.End, units.FormatRate(c.BitsPerSecond))
	}
	if len(p.Ranges) > 0 {
		fmt.Fprintln(table, "\nRANGE\tSTART (UTC)\tEND (UTC)\tLENGTH\tLIGHT TIME")
	}
	for _, r := range p.Ranges {
		writeRow(table, label(r.From, r.To), r.Start, r.End, units.FormatDuration(r.LightTime))
	}
	err := table.Flush()
	if len(p.Contacts) > 0 {
		fmt.Fprintln(out)
		newTimeline(p.Contacts, width).draw(out, now)
	}
	return errors.Join(err, out.Flush())
}

func writeRow(w io.Writer, name string, start, end time.Time, value string) {
	until, length := "never", "-"
	if !end.IsZero() {
		until, length = stamp(end), units.FormatDuration(end.Sub(start))
	}
	fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", name, stamp(start), until, length, value)
}

func label(from, to uint64) string { return fmt.Sprintf("%d -> %d", from, to) }

func stamp(t time.Time) string { return t.UTC().Format(time.DateTime + ".999999999") }
