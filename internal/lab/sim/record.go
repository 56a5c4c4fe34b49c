// SPDX-License-Identifier: GPL-3.0-or-later

package sim

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/netip"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/diagram"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
)

// In a capture the nodes have addresses that are reserved for documentation, and LTP's port.
var (
	senderAddress   = netip.MustParseAddrPort("192.0.2.1:1113")
	receiverAddress = netip.MustParseAddrPort("192.0.2.2:1113")
)

// Capture writes the segments of a transfer as a pcap, as they leave, lost ones too.
type Capture struct {
	buffer *bufio.Writer
	writer *pcap.Writer
	err    error
}

// NewCapture starts a pcap file.
func NewCapture(w io.Writer) *Capture {
	c := &Capture{buffer: bufio.NewWriter(w)}
	c.writer, c.err = pcap.NewWriter(c.buffer)
	return c
}

// Add suits [Transfer.Sent].
func (c *Capture) Add(back bool, segment []byte, fate emulator.Fate) {
	if c.err != nil {
		return
	}
	d := pcap.Datagram{Time: fate.Left, From: senderAddress, To: receiverAddress, Payload: segment}
	if back {
		d.From, d.To = d.To, d.From
	}
	c.err = c.writer.Write(d)
}

// Flush ends the capture, and returns the first failure.
func (c *Capture) Flush() error { return cmp.Or(c.err, c.buffer.Flush()) }

// Drawing collects the segments of a small transfer for a sequence diagram.
type Drawing struct {
	diagram.Diagram
	// Cut says that later segments were left out.
	Cut bool
}

// NewDrawing starts the diagram of a transfer.
func NewDrawing(t Transfer) *Drawing {
	return &Drawing{Diagram: diagram.Diagram{
		Title: fmt.Sprintf("%s with %.3g%% loss, seed %d", units.FormatSize(t.Size), 100*t.Loss, t.Seed),
		Left:  fmt.Sprintf("engine %d", t.From), Right: fmt.Sprintf("engine %d", t.To),
	}}
}

// Add suits [Transfer.Sent].
func (d *Drawing) Add(back bool, segment []byte, fate emulator.Fate) {
	if d.Cut = len(d.Flights) == diagram.MaxFlights; !d.Cut {
		d.Flights = append(d.Flights, diagram.Flight{Left: fate.Left, Arrived: fate.Arrives, Lost: fate.Lost, Back: back, Segment: bytes.Clone(segment)})
	}
}
