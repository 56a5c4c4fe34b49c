// SPDX-License-Identifier: GPL-3.0-or-later

package bundleview

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

// meanings say what each state is, in words that can follow it.
var meanings = map[ledger.State]string{
	ledger.Queued:       "it waits for its turn on the link",
	ledger.Retrying:     "an attempt failed, and it waits for the next",
	ledger.Sending:      "it is on its way, and the peer has not acknowledged it yet",
	ledger.Parked:       "it cannot be forwarded now, and is kept until it can or it expires",
	ledger.Routing:      "its next hop is being chosen",
	ledger.Reassembling: "some of its fragments have yet to come",
	ledger.Waiting:      "it has arrived, and waits for an application",
	ledger.Fetched:      "an application has it, and has not released it yet",
	ledger.Unusable:     "it was received and cannot be used, and is kept for a week",
	ledger.SetAside:     "dtnd cannot take it, and it is kept until it expires",
	ledger.Acknowledged: "the peer has taken it over",
	ledger.Sent:         "it left for a peer that cannot acknowledge it",
	ledger.Delivered:    "an application has taken it",
	ledger.Fragmented:   "it was cut into fragments",
	ledger.Merged:       "this fragment shares the fate of its whole bundle",
	ledger.Duplicate:    "it had come before",
}

type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) table { return table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t table) row(cells ...string) {
	for i := range cells {
		cells[i] = Plain(cells[i])
	}
	fmt.Fprintln(t, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
}

// Plain keeps text that came from peers on its line, and from steering the terminal.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, strings.ReplaceAll(text, "\n", ": "))
}

// WriteList writes a table with a row for each bundle.
func WriteList(w io.Writer, bundles []ledger.Bundle) error {
	t := newTable(w)
	t.row("ID", "DESTINATION", "SIZE", "STATE", "PEER", "EXPIRES/ENDED", "REASON")
	for _, b := range bundles {
		peer := "-"
		if b.Peer != 0 {
			peer = fmt.Sprint(b.Peer)
		}
		t.row(cmp.Or(b.ID, "-"), cmp.Or(b.Destination, "-"), units.FormatSize(b.Size), b.State.String(), peer, utc(cmp.Or(b.Ended, b.Expires)), cmp.Or(b.Reason, "-"))
	}
	return t.Flush()
}

func utc(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// WriteStory writes what is known of one bundle, and then its records if it has several.
func WriteStory(w io.Writer, s desk.Story) error {
	t := newTable(w)
	fact := func(known bool, name, value string) {
		if known {
			t.row(name, value)
		}
	}
	t.row("ID", s.ID)
	t.row("State", fmt.Sprintf("%v: %s", s.State, cmp.Or(meanings[s.State], "it is lost")))
	fact(s.Reason != "", "Reason", s.Reason)
	fact(s.Source != "", "Source", s.Source)
	fact(s.Destination != "", "Destination", s.Destination)
	t.row("Size", units.FormatSize(s.Size))
	fact(s.Peer != 0, "Peer", fmt.Sprint(s.Peer))
	fact(s.Session != "", "Session", s.Session)
	fact(s.Attempts > 0, "Failed attempts", fmt.Sprint(s.Attempts))
	fact(!s.Expires.IsZero(), "Expires", utc(s.Expires))
	fact(!s.Ended.IsZero(), "Ended", utc(s.Ended))
	if err := t.Flush(); err != nil || len(s.Records) == 1 && s.Records[0].ID == s.ID {
		return err
	}
	fmt.Fprintln(w, "\nAll that this node knows of it and of its fragments:")
	return WriteList(w, s.Records)
}

// WriteDone writes a line for each bundle of a result. The verb is what was done to it.
func WriteDone(w io.Writer, verb string, r desk.Result) {
	for _, b := range r.Bundles {
		note := ""
		if b.State == ledger.Sending {
			note = ", so the peer may have it"
		}
		fmt.Fprintf(w, "%s %s, which was %v%s\n", verb, Plain(b.ID), b.State, note)
	}
}
