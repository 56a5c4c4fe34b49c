// SPDX-License-Identifier: GPL-3.0-or-later

package wire

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// known has the figures of RFC 9174, filled in field by field.
var known = map[string]Message{
	"07 001e 0000000000010000 0000000100000000 0007 69706e3a312e30 00000000":         Init{Keepalive: 30, SegmentMRU: 1 << 16, TransferMRU: 1 << 32, NodeID: "ipn:1.0"},
	"01 03 0000000000000005 00000000 0000000000000064":                               Segment{Flags: Start | End, ID: 5, Length: 100},
	"01 02 0000000000000006 0000000d 00 0001 0008 0000000000000708 0000000000000064": Segment{Flags: Start, ID: 6, Length: 100, Total: 1800, Announces: true},
	"01 81 0000000000000006 00000000000003e8":                                        Segment{Flags: End | 0x80, ID: 6, Length: 1000},
	"02 01 0000000000000006 0000000000000708":                                        Ack{Flags: End, ID: 6, Length: 1800},
	"03 02 0000000000000007":                                                         Refuse{Reason: NoResources, ID: 7},
	"04":                                                                             Keepalive{},
	"05 01 04":                                                                       Term{Reply: true, Reason: ContactFailure},
	"06 03 02":                                                                       Reject{Reason: Unexpected, Header: TypeAck},
}

func octets(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return b
}

func read(b []byte) (Message, error) { return Read(bufio.NewReader(bytes.NewReader(b))) }

func TestKnownMessages(t *testing.T) {
	for text, want := range known {
		b := octets(t, text)
		require.Equal(t, b, want.Append(nil))
		got, err := read(b)
		require.NoError(t, err)
		require.Equal(t, want, got)
		for cut := 1; cut < len(b); cut++ {
			_, err := read(b[:cut])
			require.ErrorIs(t, err, io.ErrUnexpectedEOF)
		}
	}
}

func TestExtensionItems(t *testing.T) {
	const length = "00 0001 0008 0000000000000009"
	for items, unusable := range map[string]bool{
		"00 8000 0002 abcd" + length: false, "01 0001 0008 0000000000000009": false,
		"01 8000 0000": true, length + length: true, "00 0001 0001 09": true, "00 8000 0009 ab": true, "00 80": true,
	} {
		list := octets(t, items)
		b := order.AppendUint32(octets(t, "01 02 0000000000000000"), uint32(len(list)))
		m, err := read(order.AppendUint64(append(b, list...), 4))
		require.NoError(t, err)
		require.Equal(t, unusable, m.(Segment).Unusable, items)
		require.EqualValues(t, 4, m.(Segment).Length, "the stream stays in step")
	}
	_, err := read(octets(t, "01 02 0000000000000000 ffffffff"))
	require.ErrorIs(t, err, ErrTooLong)
}

func TestContact(t *testing.T) {
	require.Equal(t, octets(t, "64746e21 04 01"), Contact{Version: Version, CanTLS: true}.Append(nil))
	c, err := ReadContact(strings.NewReader("dtn!\x04\xfe"))
	require.NoError(t, err)
	require.Equal(t, Contact{Version: 4}, c)
	_, err = ReadContact(strings.NewReader("GET / HTTP/1.1"))
	require.ErrorContains(t, err, `began with "GET / "`)
}

func FuzzRead(f *testing.F) {
	for text := range known {
		f.Add(octets(f, text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := read(b)
		if err != nil {
			require.Nil(t, m)
			return
		}
		encoded := m.Append(nil)
		require.LessOrEqual(t, len(encoded), len(b))
		again, err := read(encoded)
		require.NoError(t, err)
		require.Equal(t, encoded, again.Append(nil))
	})
}
