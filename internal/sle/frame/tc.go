// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

const (
	// tcHeaderSize covers the primary header and the segment header.
	tcHeaderSize = 6
	tcMaxLength  = 1024
	tcBypass     = 0x2000
	tcControl    = 0x1000

	// The sequence flags of the segment header; an unsegmented packet has both.
	firstPart = 0x40
	lastPart  = 0x80
)

var (
	errTCHeader   = errors.New("TC frame has a bad version or length")
	errTCSequence = errors.New("part of a packet is missing from the TC frames")
)

// Uplink describes the TC frames of a channel.
type Uplink struct {
	VirtualChannel int  `toml:"virtual_channel"`
	MapID          int  `toml:"map_id"`
	FrameLength    int  `toml:"frame_length"`
	FECF           bool `toml:"fecf"`
	Randomize      bool `toml:"randomize"`
	SpacecraftID   *int `toml:"spacecraft_id"`
}

// Validate names the key at fault.
func (u Uplink) Validate(spacecraft int) error {
	return cmp.Or(
		checkSpacecraftID("uplink", u.SpacecraftID, spacecraft, 1023),
		within("uplink.virtual_channel", u.VirtualChannel, 0, 63),
		within("uplink.map_id", u.MapID, 0, 63),
		within("uplink.frame_length", u.length(), tcHeaderSize+fecfSize(u.FECF)+1, tcMaxLength),
	)
}

func (u Uplink) length() int { return cmp.Or(u.FrameLength, tcMaxLength) }

func within(key string, v, low, high int) error {
	if v < low || v > high {
		return fmt.Errorf("%s: %d is not between %d and %d", key, v, low, high)
	}
	return nil
}

// UplinkEncoder turns segments into CLTUs.
type UplinkEncoder struct {
	Uplink
	Spacecraft int
	// sequence counts frames. No spacecraft checks it in type BD frames, but it
	// lets a receiver that does see the loss of a frame inside a packet.
	sequence uint8
}

// Encode returns the CLTUs that carry a segment, with one frame in each.
func (e *UplinkEncoder) Encode(segment []byte) [][]byte {
	var cltus [][]byte
	packet := encap.Append(nil, encap.ProtocolLTP, segment)
	room := e.length() - tcHeaderSize - fecfSize(e.FECF)
	for flags := byte(firstPart); len(packet) > 0; flags = 0 {
		n := min(room, len(packet))
		if n == len(packet) {
			flags |= lastPart
		}
		frame := e.frame(flags, packet[:n])
		if e.Randomize {
			randomize(frame)
		}
		cltus, packet = append(cltus, encodeCLTU(frame)), packet[n:]
	}
	return cltus
}

func (e *UplinkEncoder) frame(flags byte, data []byte) []byte {
	length := tcHeaderSize + len(data) + fecfSize(e.FECF)
	frame := binary.BigEndian.AppendUint16(make([]byte, 0, length), uint16(tcBypass|spacecraftID(e.SpacecraftID, e.Spacecraft)))
	frame = binary.BigEndian.AppendUint16(frame, uint16(e.VirtualChannel<<10|(length-1)))
	frame = append(append(frame, e.sequence, flags|byte(e.MapID)), data...)
	e.sequence++
	if e.FECF {
		frame = appendFECF(frame)
	}
	return frame
}

// UplinkDecoder turns CLTUs back into segments, as a spacecraft does.
type UplinkDecoder struct {
	Uplink
	Spacecraft int
	partial    []byte
	sequence   uint8
}

// Decode delivers the segments that a CLTU completes; each is valid during its
// call. A frame for somebody else gives [ErrOtherChannel] or a [ForeignError].
func (d *UplinkDecoder) Decode(cltu []byte, deliver func(segment []byte)) error {
	frame, err := d.frame(cltu)
	if err != nil {
		return err
	}
	id := binary.BigEndian.Uint16(frame)
	if got, want := int(id&0x3ff), spacecraftID(d.SpacecraftID, d.Spacecraft); got != want {
		return otherSpacecraft("uplink", got, want)
	}
	if id&tcControl != 0 || int(frame[2]>>2) != d.VirtualChannel || int(frame[5]&0x3f) != d.MapID {
		return ErrOtherChannel
	}
	return d.reassemble(frame[4], frame[5], frame[tcHeaderSize:], deliver)
}

// frame returns the checked frame without its error control field.
func (d *UplinkDecoder) frame(cltu []byte) ([]byte, error) {
	frame, err := decodeCLTU(cltu)
	if err != nil {
		return nil, err
	}
	if d.Randomize {
		randomize(frame)
	}
	if len(frame) < tcHeaderSize || frame[0]>>6 != 0 {
		return nil, errTCHeader
	}
	length := int(binary.BigEndian.Uint16(frame[2:])&0x3ff) + 1
	if length > len(frame) || length < tcHeaderSize+fecfSize(d.FECF) {
		return nil, errTCHeader
	}
	if d.FECF && crc16(frame[:length]) != 0 {
		return nil, errFECF
	}
	return frame[:length-fecfSize(d.FECF)], nil
}

func (d *UplinkDecoder) reassemble(sequence, flags byte, data []byte, deliver func([]byte)) error {
	// A sender that does not count leaves every sequence number zero.
	follows := sequence == d.sequence+1 || sequence|d.sequence == 0
	packet := d.partial
	d.partial, d.sequence = packet[:0], sequence
	switch {
	case flags&firstPart != 0 && flags&lastPart != 0:
		return Segments(data, deliver)
	case flags&firstPart != 0:
		d.partial = append(d.partial, data...)
	case len(packet) == 0 || !follows:
		return errTCSequence
	case len(packet)+len(data) > maxPacket:
		return errTooLarge
	case flags&lastPart != 0:
		return onePacket(append(packet, data...), deliver)
	default:
		packet = append(packet, data...)
		d.partial = packet
	}
	return nil
}
