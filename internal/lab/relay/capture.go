// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// senders stand for the programs in a capture. Their real ports would keep
// Wireshark from reading the datagrams as LTP.
var senders = [...]netip.AddrPort{
	forward: netip.MustParseAddrPort("192.0.2.1:1113"),
	back:    netip.MustParseAddrPort("192.0.2.2:1113"),
}

// capture is a pcap that both lanes write. It ends at its first error.
type capture struct {
	mu     sync.Mutex
	buffer *bufio.Writer
	file   *pcap.Writer
	err    error
}

func newCapture(w io.Writer) (*capture, error) {
	buffer := bufio.NewWriterSize(w, convoyBytes)
	file, err := pcap.NewWriter(buffer)
	if err = cmp.Or(err, buffer.Flush()); err != nil {
		return nil, fmt.Errorf("writing the capture: %w", err)
	}
	return &capture{buffer: buffer, file: file}, nil
}

// record flushes every time, so that the file can be read while it grows.
func (c *capture) record(w way, trains []link.Train) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil
	}
	d := pcap.Datagram{Time: time.Now(), From: senders[w], To: senders[back-w]}
	for _, train := range trains {
		for d.Payload = range train.Segments() {
			err = cmp.Or(err, c.file.Write(d))
		}
	}
	if err = cmp.Or(err, c.buffer.Flush()); err != nil {
		c.err = fmt.Errorf("writing the capture: %w", err)
	}
	return c.err
}
