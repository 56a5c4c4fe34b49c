// SPDX-License-Identifier: GPL-3.0-or-later

package demo

import (
	"fmt"
	"io"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// narrator writes a line about the transfer each time that it is asked.
type narrator struct {
	*demo
	out      io.Writer
	files    *files
	received *transfer.Progress
}

func (n narrator) tell() {
	earth, earthErr := n.nodes[0].Status(0)
	moon, moonErr := n.nodes[1].Status(0)
	if earthErr != nil || moonErr != nil {
		return // the transfer reports why
	}
	link, in := earth.Peers[0], moon.Peers[0].Counters
	state := "link up  "
	if !link.Outbound.Up {
		state = "link DOWN"
	}
	fmt.Fprintf(n.out, "%4.1fs  %s  %s %2d of %d files  %3d segments lost, %3d rebuilt, %s resent",
		time.Since(n.epoch).Seconds(), state, progress.Bar(float64(in.Received.RedBytes-in.DuplicateBytes)/float64(n.files.size), 20),
		n.received.Files.Load(), len(n.files.paths), n.lost(), in.Coding.RebuiltSegments, units.FormatSize(int64(link.Counters.RetransmittedBytes)))
	if next := link.Outbound.NextContact; !link.Outbound.Up && next != nil {
		fmt.Fprintf(n.out, "; timers suspended for %.1fs", next.Sub(earth.Now).Seconds())
	}
	fmt.Fprintln(n.out)
}

func (d *demo) lost() uint64 { return d.relay.Forward.Counters().Lost + d.relay.Back.Counters().Lost }

func (d *demo) conclude(out io.Writer, files *files) error {
	earth, err := d.nodes[0].Status(0)
	if err != nil {
		return err
	}
	moon, err := d.nodes[1].Status(0)
	if err != nil {
		return err
	}
	c := earth.Peers[0].Counters
	_, err = fmt.Fprintf(out, "\nAll %d files arrived intact (SHA-256), in %.1fs and %s.\n"+
		"The link lost %d segments. The Moon rebuilt %d from parity, and %s was sent again.\n",
		len(files.paths), time.Since(d.epoch).Seconds(), units.Count(int(c.Transmissions.Completed), "block"),
		d.lost(), moon.Peers[0].Counters.Coding.RebuiltSegments, units.FormatSize(int64(c.RetransmittedBytes)))
	return err
}
