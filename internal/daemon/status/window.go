// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Path is what reports have lately shown of the way to a peer.
type Path struct {
	// BitsPerSecond is the best rate of delivery, and RoundTripSeconds the shortest time to a report.
	BitsPerSecond    int64   `json:"bits_per_second"`
	RoundTripSeconds float64 `json:"round_trip_seconds"`
	// Overrun says that the configured rate is more than the peer takes in.
	Overrun bool `json:"overrun"`
}

func pathOf(p engine.PathStatus) *Path {
	if p.RoundTrip == 0 {
		return nil
	}
	return &Path{BitsPerSecond: p.Rate, RoundTripSeconds: p.RoundTrip.Seconds(), Overrun: p.Overrun}
}

func (d *Document) addOverrun(p adapter.PeerStatus) {
	if p.Path.Overrun {
		d.Warnings = append(d.Warnings, fmt.Sprintf(
			`%v took in only about %s of the %s that it is sent, so much is sent again; set its rate below that, or to "unlimited", which finds it`,
			p.Node, roughRate(p.Path.Rate), units.FormatRate(p.Outbound.Rate)))
	}
}

// roughRate keeps two digits.
func roughRate(bitsPerSecond int64) string {
	unit := int64(1)
	for bitsPerSecond/unit >= 100 {
		unit *= 10
	}
	return units.FormatRate(bitsPerSecond / unit * unit)
}

func (d Document) windows(t table) {
	peers := slices.DeleteFunc(slices.Clone(d.Peers), func(p Peer) bool { return p.WindowBytes == 0 })
	if len(peers) == 0 {
		return
	}
	t.row()
	t.row("PEER", "WINDOW", "DELIVERY RATE", "ROUND TRIP")
	for _, p := range peers {
		rate, trip := "-", "-"
		if p.Path != nil {
			rate = roughRate(p.Path.BitsPerSecond)
			trip = units.FormatDuration(time.Duration(p.Path.RoundTripSeconds * float64(time.Second)).Round(10 * time.Microsecond))
		}
		t.row(p.NodeID, units.FormatSize(p.WindowBytes), rate, trip)
	}
}
