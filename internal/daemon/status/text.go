// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// sessionsInSummary is how many sessions [Document.WriteText] lists.
const sessionsInSummary = 10

// WriteText writes the document for a terminal.
func (d Document) WriteText(w io.Writer) error {
	t := table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	store := "in memory only"
	if d.Store.Durable {
		store = "durable"
	}
	t.row(fmt.Sprintf("%s, engine %d, up %s; %s to send and %s received, %s", d.NodeID, d.EngineID,
		roughly(d.Now.Sub(d.Started)), units.FormatSize(d.Store.SendBytes), units.FormatSize(d.Store.ReceiveBytes), store))
	t.row()
	if len(d.Waiting) == 0 {
		t.row("Nothing is waiting.")
	}
	for _, reason := range d.Waiting {
		t.row("Waiting: " + reason)
	}
	for _, warning := range d.Warnings {
		t.row("Warning: " + warning)
	}
	d.losses(t)
	d.links(t)
	d.traffic(t)
	d.windows(t)
	d.coding(t)
	for _, p := range d.Peers {
		if p.SLE != nil {
			t.station(p)
		}
		if p.TCP != nil {
			t.tcp(p)
		}
	}
	if len(d.Sessions) > 0 {
		t.row()
		d.sessions(t, sessionsInSummary)
	}
	if d.DTN7 != nil {
		t.dtn7(d.DTN7)
	}
	t.drops("Dropped", d.Drops)
	if d.Agent != nil {
		t.drops("Deleted bundles", d.Agent.Deleted)
		t.services(d.Agent)
	}
	return t.Flush()
}

// WriteSessions lists up to some of the sessions for a terminal.
func (d Document) WriteSessions(w io.Writer, limit int) error {
	t := table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	d.sessions(t, limit)
	return t.Flush()
}

type table struct{ *tabwriter.Writer }

// row keeps text that came from peers from steering the terminal.
func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = strings.Map(func(r rune) rune {
			if unicode.IsPrint(r) {
				return r
			}
			return unicode.ReplacementChar
		}, cell)
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func (t table) drops(title string, counts map[string]uint64) {
	var list []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		if counts[reason] > 0 {
			list = append(list, fmt.Sprintf("%d %s", counts[reason], strings.ReplaceAll(reason, "_", " ")))
		}
	}
	if list != nil {
		t.row()
		t.row(title + ": " + strings.Join(list, ", "))
	}
}

func (d Document) links(t table) {
	t.row()
	t.row("PEER", "ENGINE", "LINK", "STATE", "RATE", "LIGHT TIME", "PLAN")
	for _, p := range d.Peers {
		t.row(append([]string{p.NodeID, fmt.Sprint(p.EngineID), "out"}, d.link(p, p.Outbound)...)...)
		in := d.link(p, p.Inbound)
		if p.OneWay && p.LastHeard == nil {
			in = []string{"none", "-", "-", "the link is one-way"}
		}
		t.row(append([]string{"", "", "in"}, in...)...)
	}
}

func (d Document) link(p Peer, l Link) []string {
	state := "down"
	if l.Up && p.SilentSince != nil {
		state = "silent"
	} else if l.Up {
		state = "up"
	}
	if l.Cued {
		state += " (cued)"
	}
	return []string{state, d.rate(l), units.FormatDuration(time.Duration(l.LightSeconds * float64(time.Second))), d.outlook(l)}
}

// contact returns the one that is under way, or else the next.
func (d Document) contact(l Link) *Contact {
	if i := slices.IndexFunc(l.Contacts, func(c Contact) bool { return c.End == nil || c.End.After(d.Now) }); i >= 0 {
		return &l.Contacts[i]
	}
	return nil
}

// rate is that of its next contact, for a link that waits for one.
func (d Document) rate(l Link) string {
	rate := l.BitsPerSecond
	if d.Planned && !l.Up && !l.Cued {
		c := d.contact(l)
		if c == nil {
			return "-"
		}
		rate = c.BitsPerSecond
	}
	if rate == nil {
		return units.FormatRate(units.Unlimited)
	}
	return units.FormatRate(*rate)
}

func (d Document) outlook(l Link) string {
	switch c := d.contact(l); {
	case !d.Planned:
		return "none"
	case c == nil:
		return "no further contact"
	case c.Start.After(d.Now):
		return "next contact in " + roughly(c.Start.Sub(d.Now))
	case c.End == nil:
		return "in contact, with no end"
	default:
		return "in contact for " + roughly(c.End.Sub(d.Now)) + " more"
	}
}

func (d Document) traffic(t table) {
	t.row()
	t.row("PEER", "QUEUED", "SESSIONS OUT/IN", "ACKNOWLEDGED", "RECEIVED", "BYTES OUT/IN", "RESENT", "LOSS", "HEARD")
	for _, p := range d.Peers {
		heard := "never"
		if p.LastHeard != nil {
			heard = roughly(d.Now.Sub(*p.LastHeard)) + " ago"
		}
		c, ended, loss := p.Counters, fmt.Sprint(p.Bundles.Acknowledged), fmt.Sprintf("%.1f%%", 100*p.Loss)
		if p.OneWay {
			ended, loss = fmt.Sprintf("%s (%d sent)", ended, p.Bundles.Sent), "-"
		}
		t.row(p.NodeID, fmt.Sprint(p.QueuedBundles), fmt.Sprintf("%d / %d", p.Sending, p.Receiving),
			ended, fmt.Sprint(p.Bundles.Received), size(c.Sent.Bytes)+" / "+size(c.Received.Bytes),
			size(c.RetransmittedBytes), loss, heard)
	}
}

func size(bytes uint64) string { return units.FormatSize(int64(bytes)) }

func (d Document) sessions(t table, limit int) {
	t.row("SESSION", "PEER", "DIRECTION", "AGE", "PROGRESS", "MISSING")
	listed := d.Sessions[:min(limit, len(d.Sessions))]
	for _, s := range listed {
		progress := size(s.Progress)
		if s.Length > 0 {
			progress += " of " + size(s.Length)
		}
		t.row(s.ID, fmt.Sprint(s.Peer), s.Direction, roughly(d.Now.Sub(s.Started)), progress, gaps(s.Missing))
	}
	more := -len(listed)
	for _, p := range d.Peers {
		more += p.Sending + p.Receiving
	}
	if more > 0 {
		t.row(fmt.Sprintf("and %d more", more))
	}
}

func gaps(missing [][2]uint64) string {
	const shown = 3
	var list []string
	for _, gap := range missing[:min(shown, len(missing))] {
		list = append(list, fmt.Sprintf("%d-%d", gap[0], gap[1]))
	}
	if len(missing) > shown {
		list = append(list, "...")
	}
	return strings.Join(list, " ")
}
