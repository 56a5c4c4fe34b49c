// SPDX-License-Identifier: GPL-3.0-or-later

package segment_test

import (
	"encoding/hex"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

func TestSDNV(t *testing.T) {
	for value, wire := range map[uint64]string{
		0: "00", 0x7f: "7f", 0x80: "8100", 0xabc: "953c", 0x1234: "a434", 0x4234: "818434",
		math.MaxUint64: "81ffffffffffffffff7f",
	} {
		want := unhex(t, wire)
		require.Equal(t, want, segment.AppendSDNV(nil, value))
		require.Equal(t, len(want), segment.SDNVLen(value))
		got, n, err := segment.ParseSDNV(append(want, 0xff))
		require.NoError(t, err)
		require.Equal(t, value, got)
		require.Equal(t, len(want), n)
	}
}

var wellFormed = map[string]string{
	"00 01 07 00 01 05 02 aabb":                        "red 1/7 5-7",
	"01 01 07 00 01 00 01 09 00 aa":                    "CP 1/7 0-1 cp=9 rs=0",
	"02 01 07 00 01 00 01 09 04 aa":                    "EORP 1/7 0-1 cp=9 rs=4",
	"03 01 07 11 c0 01 ee 01 00 01 09 00 aa c1 00":     "EOB 1/7 0-1 cp=9 rs=0",
	"04 01 07 00 01 00 01 aa":                          "green 1/7 0-1",
	"07 01 07 00 01 00 01 aa":                          "green-EOB 1/7 0-1",
	"08 01 07 00 04 09 ae70 8768 02 00 8f50 9738 8374": "RS 1/7 rs=4 cp=9 scope=1000-6000 1000-3000 4000-4500",
	"09 01 07 00 04":                                   "RA 1/7 rs=4",
	"0c 01 07 00 02":                                   "CS 1/7 RLEXC",
	"0d 01 07 00":                                      "CAS 1/7",
	"0e 01 07 00 63":                                   "CR 1/7 reason-99",
	"0f 01 81ffffffffffffffff7f 00":                    "CAR 1/18446744073709551615",
}

func TestEveryTypeRoundTrips(t *testing.T) {
	for wire, want := range wellFormed {
		b := unhex(t, wire)
		var s segment.Segment
		n, err := s.Parse(append(b, 0xde, 0xad))
		require.NoError(t, err, want)
		require.Equal(t, want, s.String())
		require.Equal(t, len(b), n)
		require.Equal(t, len(b), s.Len())
		require.Equal(t, b, s.Append(nil))
		for cut := range len(b) {
			_, err := s.Parse(b[:cut])
			require.ErrorContains(t, err, "truncated", "%s cut at %d", want, cut)
		}
	}
}

func TestMalformedSegmentsNameTheirFault(t *testing.T) {
	for wire, want := range map[string]string{
		"10 01 07 00 01 00 01 aa":                   "version",
		"05 01 07 00 01 00 01 aa":                   "undefined",
		"0a 01 07 00":                               "undefined",
		"0d 01 82808080808080808000 00":             "64 bits",
		"00 01 07 00 01 00 00":                      "without data",
		"00 01 07 00 01 81ffffffffffffffff7f 01 aa": "beyond",
		"03 01 07 00 01 00 01 00 00 aa":             "zero",
		"09 01 07 00 00":                            "zero",
		"08 01 07 00 04 09 05 05 00":                "lower bound",
		"08 01 07 00 04 09 0a 05 01 00 06":          "claim",
		"08 01 07 00 04 09 0a 00 02 00 05 04 01":    "claim",
		"08 01 07 00 04 09 0a 00 01 00 00":          "claim",
		"08 01 07 00 04 09 0a 00 8fffffff7f 00 01":  "truncated",
	} {
		_, err := new(segment.Segment).Parse(unhex(t, wire))
		require.ErrorContains(t, err, want, wire)
	}
}

func FuzzParse(f *testing.F) {
	for wire := range wellFormed {
		f.Add(unhex(f, wire))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var first, second segment.Segment
		n, err := first.Parse(b)
		if err != nil {
			return
		}
		encoded := first.Append(nil)
		require.Len(t, encoded, first.Len())
		require.LessOrEqual(t, len(encoded), n)
		_, err = second.Parse(encoded)
		require.NoError(t, err)
		require.Equal(t, first, second)
	})
}

func Example() {
	sent := segment.Segment{
		Type: segment.RedEndOfBlock, Session: segment.SessionID{Originator: 1, Number: 7},
		Service: 1, Data: []byte("hello"), CheckpointSerial: 300,
	}
	var received segment.Segment
	n, err := received.Parse(sent.Append(nil))
	fmt.Println(&received, n, err)
	// Output: EOB 1/7 0-5 cp=300 rs=0 15 <nil>
}
