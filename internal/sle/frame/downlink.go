// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

// DownlinkEncoder packs segments into frames, as a spacecraft does.
type DownlinkEncoder struct {
	Downlink
	Spacecraft int
	count      uint32
}

// Encode returns the frames that carry the segments back to back. An idle
// packet fills the last.
func (e *DownlinkEncoder) Encode(segments [][]byte) [][]byte {
	room := e.length() - e.headerSize() - e.trailerSize(e.OCF)
	var stream []byte
	var starts []int
	for _, segment := range segments {
		starts = append(starts, len(stream))
		stream = encap.Append(stream, encap.ProtocolLTP, segment)
	}
	starts = append(starts, len(stream))
	stream = encap.AppendIdle(stream, (room-len(stream)%room)%room)

	var frames [][]byte
	for offset := 0; offset < len(stream); offset += room {
		for starts[0] < offset {
			starts = starts[1:]
		}
		z := zone{count: e.count & e.countMask(), pointer: starts[0] - offset, data: stream[offset : offset+room]}
		if z.pointer >= room {
			z.pointer = noHeader
		}
		frames = append(frames, e.build(e.Spacecraft, z))
		e.count++
	}
	return frames
}

// DownlinkDecoder extracts segments from frames. After a lost or bad frame it
// drops the packet in progress and resumes at the next first header pointer.
type DownlinkDecoder struct {
	Downlink
	Spacecraft int
	partial    []byte
	next       uint32
}

// Reset drops the packet in progress, after a gap that the frame count might hide.
func (d *DownlinkDecoder) Reset() { d.partial = d.partial[:0] }

// Decode delivers the segments that a frame completes; each is valid during its
// call. A frame for somebody else gives [ErrOtherChannel] or a [ForeignError]. Any
// other error reports what was dropped, and segments may have been delivered all the same.
func (d *DownlinkDecoder) Decode(frame []byte, deliver func(segment []byte)) error {
	if err := d.check(frame); err != nil {
		return err
	}
	z, err := d.parse(frame)
	if err != nil {
		return err
	}
	if z.count != d.next {
		d.Reset()
	}
	d.next = (z.count + 1) & d.countMask()
	switch z.pointer {
	case onlyIdle:
		return nil
	case noHeader:
		return d.resume(z.data, false, deliver)
	}
	resumeErr := d.resume(z.data[:z.pointer], true, deliver)
	rest, err := splitPackets(z.data[z.pointer:], deliver)
	d.partial = append(d.partial[:0], rest...)
	return cmp.Or(resumeErr, err)
}

func (d *DownlinkDecoder) check(frame []byte) error {
	if len(frame) != d.length() {
		return fmt.Errorf("frame has %d octets, but downlink.frame_length is %d", len(frame), d.length())
	}
	err := d.identify(frame, d.Spacecraft)
	// Damage to the header must not pass for another spacecraft.
	if !errors.Is(err, ErrOtherChannel) && d.FECF && crc16(frame) != 0 {
		return errFECF
	}
	return err
}

// resume adds to the packet in progress, which has to end if another follows.
func (d *DownlinkDecoder) resume(data []byte, followed bool, deliver func([]byte)) error {
	if len(d.partial) == 0 {
		return nil
	}
	d.partial = append(d.partial, data...)
	h, err := parseHeader(d.partial)
	if !followed && (errors.Is(err, encap.ErrShort) || err == nil && h.PacketLen > len(d.partial)) {
		return nil
	}
	defer d.Reset()
	return onePacket(d.partial, deliver)
}
