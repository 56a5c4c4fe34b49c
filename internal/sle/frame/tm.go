// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The formats of a [Downlink].
const (
	TM  = "tm"
	AOS = "aos"
)

const (
	primaryHeaderSize = 6
	mpduHeaderSize    = 2
	ocfSize           = 4

	// The two first header pointers that are not offsets.
	noHeader = 0x7ff
	onlyIdle = 0x7fe
)

var (
	errNotPackets  = errors.New("TM frame does not hold packets in order")
	errNoDataField = errors.New("TM frame's secondary header leaves no room for data")
	errPointer     = errors.New("first header pointer lies outside the frame")
)

// Downlink describes the TM or AOS frames of a channel.
type Downlink struct {
	Format         string `toml:"format"`
	FrameLength    int    `toml:"frame_length"`
	VirtualChannel int    `toml:"virtual_channel"`
	FECF           bool   `toml:"fecf"`
	OCF            bool   `toml:"ocf"`
	InsertZone     int    `toml:"insert_zone"`
	SpacecraftID   *int   `toml:"spacecraft_id"`
}

// Validate names the key at fault.
func (d Downlink) Validate(spacecraft int) error {
	// AOS keeps virtual channel 63 for idle frames.
	maxSpacecraft, maxChannel, maxInsert := 255, 62, 1024
	if d.is(TM) || d.Format == "" {
		maxSpacecraft, maxChannel, maxInsert = 1023, 7, 0
	} else if !d.is(AOS) {
		return fmt.Errorf("downlink.format: %q is neither %q nor %q", d.Format, TM, AOS)
	}
	return cmp.Or(
		checkSpacecraftID("downlink", d.SpacecraftID, spacecraft, maxSpacecraft),
		within("downlink.virtual_channel", d.VirtualChannel, 0, maxChannel),
		within("downlink.insert_zone", d.InsertZone, 0, maxInsert),
		within("downlink.frame_length", d.length(), d.headerSize()+d.trailerSize(d.OCF)+1, 2048),
	)
}

func (d Downlink) is(format string) bool { return strings.EqualFold(d.Format, format) }

func (d Downlink) length() int { return cmp.Or(d.FrameLength, 1115) }

func (d Downlink) headerSize() int {
	if d.is(AOS) {
		return primaryHeaderSize + d.InsertZone + mpduHeaderSize
	}
	return primaryHeaderSize
}

func (d Downlink) trailerSize(ocf bool) int {
	if ocf {
		return ocfSize + fecfSize(d.FECF)
	}
	return fecfSize(d.FECF)
}

// channel returns the first two octets of a frame, less TM's OCF flag.
func (d Downlink) channel(spacecraft int) uint16 {
	spacecraft = spacecraftID(d.SpacecraftID, spacecraft)
	if d.is(AOS) {
		return uint16(1<<14 | spacecraft<<6 | d.VirtualChannel)
	}
	return uint16(spacecraft<<4 | d.VirtualChannel<<1)
}

// identify returns nil if the frame is of this channel.
func (d Downlink) identify(frame []byte, spacecraft int) error {
	id := int(binary.BigEndian.Uint16(frame))
	format, version, got, channel := TM, 0, id>>4&0x3ff, id>>1&7
	if d.is(AOS) {
		format, version, got, channel = AOS, 1, id>>6&0xff, id&0x3f
	}
	switch want := spacecraftID(d.SpacecraftID, spacecraft); {
	case id>>14 != version:
		versions := [...]string{"the version of TM", "the version of AOS", "the version of Proximity-1", "the version of USLP"}
		return ForeignError{"downlink.format", versions[id>>14], strconv.Quote(format)}
	case got != want:
		return otherSpacecraft("downlink", got, want)
	case channel != d.VirtualChannel:
		return ErrOtherChannel
	}
	return nil
}

// countMask covers the bits of the virtual channel frame count.
func (d Downlink) countMask() uint32 {
	if d.is(AOS) {
		return 1<<24 - 1
	}
	return 1<<8 - 1
}

// zone is what a frame says of its packets.
type zone struct {
	count   uint32
	pointer int
	data    []byte
}

func (d Downlink) build(spacecraft int, z zone) []byte {
	frame := binary.BigEndian.AppendUint16(make([]byte, 0, d.length()), d.channel(spacecraft))
	if d.is(AOS) {
		frame = binary.BigEndian.AppendUint32(frame, z.count<<8)
		frame = append(frame, make([]byte, d.InsertZone)...)
		frame = binary.BigEndian.AppendUint16(frame, uint16(z.pointer))
	} else {
		const segmentLengthID = 3 << 11
		frame = append(frame, byte(z.count), byte(z.count))
		frame = binary.BigEndian.AppendUint16(frame, uint16(segmentLengthID|z.pointer))
		if d.OCF {
			frame[1] |= 1
		}
	}
	frame = append(frame, z.data...)
	if d.OCF {
		frame = append(frame, 0x01, 0, 0, 0) // a CLCW that reports nothing amiss
	}
	if d.FECF {
		frame = appendFECF(frame)
	}
	return frame
}

// parse takes a frame of the configured length.
func (d Downlink) parse(frame []byte) (zone, error) {
	start := d.headerSize()
	status := binary.BigEndian.Uint16(frame[start-2:])
	z := zone{count: binary.BigEndian.Uint32(frame[2:]) >> 8, pointer: int(status & noHeader)}
	end := len(frame) - d.trailerSize(d.OCF)
	if !d.is(AOS) {
		const secondaryHeader, synchronization = 0x8000, 0x4000
		if status&synchronization != 0 {
			return z, errNotPackets
		}
		if status&secondaryHeader != 0 {
			start += int(frame[start]&0x3f) + 1
		}
		z.count, end = uint32(frame[3]), len(frame)-d.trailerSize(frame[1]&1 != 0)
	}
	if start >= end {
		return z, errNoDataField
	}
	if z.data = frame[start:end]; z.pointer < onlyIdle && z.pointer >= len(z.data) {
		return z, errPointer
	}
	return z, nil
}
