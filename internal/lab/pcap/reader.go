// SPDX-License-Identifier: GPL-3.0-or-later

package pcap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

// Link types.
const (
	linkEthernet = 1
	linkRaw      = 101
)

const (
	ethernetHeaderLen = 14
	etherTypeIPv4     = 0x0800
	etherTypeIPv6     = 0x86dd
)

// Reader reads a capture of Ethernet frames or raw IP packets.
type Reader struct {
	r        io.Reader
	order    binary.ByteOrder
	tick     time.Duration
	linkType uint32
	records  int
}

// NewReader reads the file's header.
func NewReader(r io.Reader) (*Reader, error) {
	var header [fileHeaderLen]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, fmt.Errorf("reading the pcap header: %w", unexpected(err))
	}
	ticks := map[uint32]time.Duration{magicMicroseconds: time.Microsecond, magicNanoseconds: time.Nanosecond}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if tick, ok := ticks[order.Uint32(header[:])]; ok {
			linkType := order.Uint32(header[20:])
			if linkType != linkEthernet && linkType != linkRaw {
				return nil, fmt.Errorf("pcap link type %d is neither Ethernet nor raw IP", linkType)
			}
			return &Reader{r: r, order: order, tick: tick, linkType: linkType}, nil
		}
	}
	return nil, errors.New(`not a classic pcap file ("editcap -F pcap" converts pcapng)`)
}

// ReadAll returns every UDP datagram of a capture.
func ReadAll(r io.Reader) (datagrams []Datagram, err error) {
	reader, err := NewReader(r)
	for err == nil {
		var d Datagram
		if d, err = reader.Next(); err == nil {
			datagrams = append(datagrams, d)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return datagrams, err
}

// Next returns the next UDP datagram, which the caller may keep, or io.EOF.
func (r *Reader) Next() (Datagram, error) {
	for {
		r.records++
		switch d, err := r.record(); {
		case err == nil, errors.Is(err, io.EOF):
			return d, err
		case !errors.Is(err, errNotUDP):
			return Datagram{}, fmt.Errorf("pcap record %d: %w", r.records, err)
		}
	}
}

func (r *Reader) record() (Datagram, error) {
	var header [recordHeaderLen]byte
	if _, err := io.ReadFull(r.r, header[:]); err != nil {
		return Datagram{}, err
	}
	size := int64(r.order.Uint32(header[8:]))
	if size > maxRecord {
		return Datagram{}, fmt.Errorf("length %d exceeds %d", size, maxRecord)
	}
	frame, err := io.ReadAll(io.LimitReader(r.r, size))
	if err != nil || int64(len(frame)) < size {
		return Datagram{}, unexpected(err)
	}
	d, err := r.parseFrame(frame)
	d.Time = time.Unix(int64(r.order.Uint32(header[:])), int64(r.order.Uint32(header[4:]))*int64(r.tick)).UTC()
	return d, err
}

func (r *Reader) parseFrame(frame []byte) (Datagram, error) {
	if r.linkType == linkRaw {
		return parsePacket(frame)
	}
	if len(frame) < ethernetHeaderLen {
		return Datagram{}, errCutShort
	}
	if etherType := binary.BigEndian.Uint16(frame[12:]); etherType != etherTypeIPv4 && etherType != etherTypeIPv6 {
		return Datagram{}, errNotUDP
	}
	return parsePacket(frame[ethernetHeaderLen:])
}

// unexpected keeps a file that ends too soon from passing for one that is complete.
func unexpected(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
