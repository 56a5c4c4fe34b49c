// SPDX-License-Identifier: GPL-3.0-or-later

package pcap

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net/netip"
	"time"
)

const (
	magicMicroseconds = 0xa1b2c3d4
	magicNanoseconds  = 0xa1b23c4d
	fileHeaderLen     = 24
	recordHeaderLen   = 16
	// maxRecord is the largest snapshot length that tcpdump uses.
	maxRecord = 1 << 18
)

// Datagram is a UDP datagram, and when it was seen.
type Datagram struct {
	Time     time.Time
	From, To netip.AddrPort
	Payload  []byte
}

// Writer writes a capture of raw IP packets, with one Write for each.
type Writer struct {
	w      io.Writer
	record []byte
}

// NewWriter writes the file's header.
func NewWriter(w io.Writer) (*Writer, error) {
	const version2_4 = 2<<16 | 4
	_, err := w.Write(appendWords(nil, magicNanoseconds, version2_4, 0, 0, maxRecord, linkRaw))
	return &Writer{w: w}, err
}

// Write adds a datagram. Wireshark reads it as LTP if either port is 1113.
func (w *Writer) Write(d Datagram) error {
	seconds := d.Time.Unix()
	if seconds < 0 || seconds > math.MaxUint32 {
		return fmt.Errorf("pcap cannot hold the time %v", d.Time)
	}
	record, err := appendPacket(append(w.record[:0], make([]byte, recordHeaderLen)...), d)
	if err != nil {
		return err
	}
	size := uint32(len(record) - recordHeaderLen)
	w.record = appendWords(record[:0], uint32(seconds), uint32(d.Time.Nanosecond()), size, size)
	_, err = w.w.Write(record)
	return err
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}
