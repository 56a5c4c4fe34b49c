// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// WriteTable describes the result for people: the flows, the nodes, and the links that carried something.
func (r *Result) WriteTable(to io.Writer) error {
	w := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s with the %s contacts: %d of %s delivered (%s), %d expired, %d held, %d lost\n", seconds(r.DurationSeconds), r.Contacts,
		r.Delivered, units.Count(r.Created, "bundle"), units.FormatSize(r.DeliveredBytes), r.Expired, r.Held, r.Lost)
	if r.Refused > 0 {
		fmt.Fprintf(w, "Of those held or expired, %d had no route when they were made, and stayed with their applications.\n", r.Refused)
	}
	if r.Lost > 0 {
		fmt.Fprintln(w, "The lost ones were sent on a one-way link, where nothing is sent again.")
	}
	r.writeFlows(w)
	r.writeNodes(w)
	r.writeLinks(w)
	return w.Flush()
}

func (r *Result) writeFlows(w io.Writer) {
	fmt.Fprintln(w, "\nSOURCE\tDESTINATION\tCREATED\tDELIVERED\tSHARE\tEXPIRED\tHELD\tLOST\tMEAN LATENCY\tMAX")
	for _, f := range r.Flows {
		share, mean, longest := "-", "-", "-"
		if f.Created > 0 {
			share = fmt.Sprintf("%.2f%%", float64(10000*f.Delivered/f.Created)/100) // 100% means all
		}
		if f.Delivered > 0 {
			mean, longest = seconds(f.MeanLatencySeconds), seconds(f.MaxLatencySeconds)
		}
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%s\t%d\t%d\t%d\t%s\t%s\n", f.Source, f.Destination, f.Created, f.Delivered, share, f.Expired, f.Held, f.Lost, mean, longest)
	}
}

func (r *Result) writeNodes(w io.Writer) {
	if len(r.Nodes) > 0 {
		fmt.Fprintln(w, "\nNODE\tPEAK STORAGE\tAT THE END\tFORWARDED\tREROUTED\tDUPLICATES")
	}
	for _, n := range r.Nodes {
		fmt.Fprintf(w, "%s (%d)\t%s\t%s\t%d\t%d\t%d\n", printable(n.Label), n.Number, units.FormatSize(n.PeakBytes), units.FormatSize(n.HeldBytes), n.Forwarded, n.Rerouted, n.Duplicates)
	}
}

func (r *Result) writeLinks(w io.Writer) {
	heading := "\nFROM\tTO\tPROTOCOL\tSENT\tUSE\tLOST\tRESENT\n"
	for _, l := range r.Links {
		if l.SentBytes > 0 {
			fmt.Fprintf(w, "%s%s\t%s\t%s\t%s\t%.1f%%\t%s\t%s\n", heading, printable(l.From), printable(l.To), l.Protocol,
				units.FormatSize(l.SentBytes), 100*l.Use, units.FormatSize(l.LostBytes), units.FormatSize(l.ResentBytes))
			heading = ""
		}
	}
}

func seconds(s float64) string { return units.FormatDuration(time.Duration(s * float64(time.Second))) }

// printable quotes a label that a terminal would act on.
func printable(label string) string {
	if strings.ContainsFunc(label, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(label)
	}
	return label
}

// WriteCSV lists every bundle, flow by flow. Nodes go by their numbers, so that no cell is one that a spreadsheet would run.
func (r *Result) WriteCSV(to io.Writer) error {
	w := csv.NewWriter(bufio.NewWriterSize(to, 1<<16))
	err := w.Write([]string{"flow", "source", "destination", "size", "created_seconds", "fate", "node", "ended_seconds", "latency_seconds"})
	for i := range r.Flows {
		f := &r.Flows[i]
		row := []string{strconv.Itoa(i + 1), f.Source, f.Destination, strconv.FormatInt(f.Size, 10), 8: ""}
		for b := range f.Bundles() {
			row[4], row[5], row[6], row[7], row[8] = decimal(b.Created), b.Fate.String(), strconv.FormatUint(r.Nodes[b.Node].Number, 10), "", ""
			if b.Fate != Held {
				row[7] = decimal(b.At)
			}
			if b.Fate == Delivered {
				row[8] = decimal(b.At - b.Created)
			}
			if err = cmp.Or(err, w.Write(row)); err != nil {
				return err
			}
		}
	}
	w.Flush()
	return cmp.Or(err, w.Error())
}

func decimal(d time.Duration) string {
	return strconv.FormatFloat(float64(d.Microseconds())/1e6, 'f', -1, 64)
}
