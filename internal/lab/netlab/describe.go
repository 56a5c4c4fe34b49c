// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Describe tells where each node's page is, and how to take the place of one that is left out.
func (l *Lab) Describe(w io.Writer) {
	fmt.Fprintf(w, "%s and %s are running from the files in %s. The plan starts at %s.\n\n", units.Count(len(l.running()), "node"),
		units.Count(len(l.Links), "relay"), l.options.Dir, l.scenario.Epoch.UTC().Format(time.RFC3339))
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NODE\tPAGE AND API\tPROCESS\tCONFIGURATION")
	for _, n := range l.running() {
		fmt.Fprintf(table, "%v\thttp://%s\t%d\t%s.toml\n", n, n.Address, n.process.cmd.Process.Pid, l.path(n.File()))
	}
	for _, n := range l.Nodes {
		if !n.LeftOut() {
			continue
		}
		fmt.Fprintf(table, "\nNode %v is left out. Run LTP engine %d as %v on UDP %s, and have it send\n", n, n.Number, n.ID(), n.Address)
		for _, p := range n.Peers {
			fmt.Fprintf(table, "  for %v\tto %s\n", p.Node, p.Relay)
		}
		switch n.Profile {
		case "ion":
			fmt.Fprintf(table, "In %s, this does that: ionstart -I %s.rc\n", l.options.Dir, n.File())
		case "ccsds":
			fmt.Fprintf(table, "In %s, this does that: dtnd-ltp run %s.toml\n", l.options.Dir, n.File())
		}
	}
	fmt.Fprintln(table)
	_ = table.Flush() // a terminal's failure has nowhere to go
}
