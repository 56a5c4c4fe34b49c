// SPDX-License-Identifier: GPL-3.0-or-later

package encap_test

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
)

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(s)
	require.NoError(t, err)
	return b
}

func TestAppendPicksSmallestHeader(t *testing.T) {
	require.Equal(t, unhex(t, "fd0600010203"), encap.Append(nil, 7, []byte{0, 1, 2, 3}))
	for size, header := range map[int]string{
		1: "e503", 253: "e5ff", 254: "e6000102", 65531: "e600ffff", 65532: "e700000000010004",
	} {
		data := make([]byte, size)
		require.Equal(t, append(unhex(t, header), data...), encap.Append(nil, encap.ProtocolLTP, data))
	}
}

func TestParseHeader(t *testing.T) {
	for wire, want := range map[string]encap.Header{
		"e0":               {Protocol: encap.ProtocolIdle, HeaderLen: 1, PacketLen: 1},
		"fd06":             {Protocol: 7, HeaderLen: 2, PacketLen: 6},
		"e6a00102":         {Protocol: encap.ProtocolLTP, HeaderLen: 4, PacketLen: 258},
		"ff0000000000000c": {Protocol: 7, HeaderLen: 8, PacketLen: 12},
	} {
		b := unhex(t, wire)
		got, err := encap.ParseHeader(b)
		require.NoError(t, err)
		require.Equal(t, want, got)
		for n := range b {
			_, err = encap.ParseHeader(b[:n])
			require.ErrorIs(t, err, encap.ErrShort)
		}
	}
	for wire, cause := range map[string]string{
		"00": "version is 0", "e4": "no length", "e501": "length 1", "e700000000000007": "length 7",
	} {
		_, err := encap.ParseHeader(unhex(t, wire))
		require.ErrorContains(t, err, cause)
	}
}

func TestAppendIdleFillsExactly(t *testing.T) {
	require.Empty(t, encap.AppendIdle(nil, 0))
	for _, size := range []int{1, 2, 3, 255, 256, 65535, 65536} {
		b := encap.AppendIdle(nil, size)
		require.Len(t, b, size)
		h, err := encap.ParseHeader(b)
		require.NoError(t, err)
		require.EqualValues(t, encap.ProtocolIdle, h.Protocol)
		require.Equal(t, size, h.PacketLen)
	}
}

func TestMaxData(t *testing.T) {
	require.Zero(t, encap.MaxData(1))
	for _, limit := range []int{3, 255, 256, 257, 258, 1400, 65535, 65536, 65539, 65540} {
		n := encap.MaxData(limit)
		require.LessOrEqual(t, len(encap.Append(nil, encap.ProtocolLTP, make([]byte, n))), limit)
		require.Greater(t, len(encap.Append(nil, encap.ProtocolLTP, make([]byte, n+1))), limit)
	}
}

func FuzzParseHeader(f *testing.F) {
	for _, seed := range []string{"e0", "e50301", "e6000102", "e7000000ffffffff"} {
		f.Add(unhex(f, seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if h, err := encap.ParseHeader(b); err == nil {
			require.LessOrEqual(t, h.HeaderLen, min(len(b), h.PacketLen))
			require.Positive(t, h.PacketLen)
		}
	})
}
