// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import "github.com/dtnd-ltp/dtnd-ltp/link"

const (
	convoyBytes  = 256 << 10
	convoyTrains = 256
)

// convoy gathers datagrams into as few trains as their sizes allow.
type convoy struct {
	bytes  []byte
	trains []link.Train
}

func (c *convoy) reset() { c.bytes, c.trains = c.bytes[:0], c.trains[:0] }

func (c *convoy) full() bool { return len(c.bytes) >= convoyBytes || len(c.trains) >= convoyTrains }

func (c *convoy) add(datagram []byte) {
	start := len(c.bytes)
	c.bytes = append(c.bytes, datagram...)
	if n := len(c.trains); n > 0 && len(datagram) > 0 {
		if last := &c.trains[n-1]; len(datagram) <= last.SegmentSize && len(last.Bytes)%last.SegmentSize == 0 {
			last.Bytes = c.bytes[start-len(last.Bytes):]
			return
		}
	}
	c.trains = append(c.trains, link.Train{Peer: destination, Bytes: c.bytes[start:], SegmentSize: len(datagram)})
}
