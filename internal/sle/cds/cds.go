// SPDX-License-Identifier: GPL-3.0-or-later

package cds

import (
	"encoding/binary"
	"fmt"
	"time"
)

// The sizes of the codes that resolve microseconds and picoseconds.
const (
	Size     = 8
	PicoSize = 10
)

const day = 24 * time.Hour

var epoch = time.Date(1958, 1, 1, 0, 0, 0, 0, time.UTC)

// Encode returns the code of t, to the microsecond.
func Encode(t time.Time) []byte {
	since := t.Sub(epoch)
	b := binary.BigEndian.AppendUint16(make([]byte, 0, Size), uint16(since/day))
	b = binary.BigEndian.AppendUint32(b, uint32(since%day/time.Millisecond))
	return binary.BigEndian.AppendUint16(b, uint16(since%time.Millisecond/time.Microsecond))
}

// Parse reads a code of either size.
func Parse(b []byte) (time.Time, error) {
	var fraction time.Duration
	switch len(b) {
	case Size:
		fraction = time.Duration(binary.BigEndian.Uint16(b[6:])) * time.Microsecond
	case PicoSize:
		fraction = time.Duration(binary.BigEndian.Uint32(b[6:]) / 1000)
	default:
		return time.Time{}, fmt.Errorf("time code has %d octets, not %d or %d", len(b), Size, PicoSize)
	}
	days := time.Duration(binary.BigEndian.Uint16(b)) * day
	ofDay := time.Duration(binary.BigEndian.Uint32(b[2:])) * time.Millisecond
	return epoch.Add(days + ofDay + fraction), nil
}
