// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7test

import (
	"encoding/binary"
	"encoding/hex"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

var sequence atomic.Uint64

// New returns a bundle from ipn:9.1 to ipn:8.1 that no other call returns.
func New(t testing.TB, payload []byte, options bundle.Options) []byte {
	t.Helper()
	b, err := bundle.New(bundle.Primary{
		Destination: bundle.IPN(8, 1), Source: bundle.IPN(9, 1),
		Created: bundle.TimeOf(time.Now()), Sequence: sequence.Add(1), Lifetime: bundle.MillisOf(time.Hour),
	}, options, rope.Of(payload))
	require.NoError(t, err)
	data, err := b.Bytes()
	require.NoError(t, err)
	return data
}

// Parse reads a bundle that must be valid.
func Parse(t testing.TB, data []byte) *bundle.Bundle {
	t.Helper()
	var b bundle.Bundle
	require.NoError(t, b.Parse(rope.Of(data)))
	require.NoError(t, b.Verify())
	return &b
}

// Oddity is a bundle that can be carried, and that dtn7-go cannot read as it is.
type Oddity struct {
	Name   string
	Bundle []byte
	// Fault is a part of the reason for its rejection. It is empty if the bundle can be mended.
	Fault string
}

// CBOR, in hexadecimal.
const (
	plainEID     = "82 02 82 09 01"
	plainLife    = "1a 0036ee80"
	plainPayload = "85 01 01 00 00 41 78"
)

// Oddities returns one of each kind.
func Oddities(t testing.TB) []Oddity {
	t.Helper()
	raw := func(destination, source, reportTo, lifetime, blocks string) []byte {
		stamp := binary.BigEndian.AppendUint64([]byte{0x82, 0x1b}, uint64(bundle.TimeOf(time.Now())))
		stamp = binary.BigEndian.AppendUint64(append(stamp, 0x1b), sequence.Add(1))
		text := "9f 88 07 00 00" + destination + source + reportTo + hex.EncodeToString(stamp) + lifetime + blocks + "ff"
		data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		require.NoError(t, err)
		return data
	}
	from := func(source string) []byte { return raw(plainEID, source, plainEID, plainLife, plainPayload) }
	with := func(blocks string) []byte { return raw(plainEID, plainEID, plainEID, plainLife, blocks) }
	return []Oddity{
		{"to ipn:N.0", raw("82 02 82 08 00", plainEID, plainEID, plainLife, plainPayload), "destination ipn:8.0"},
		{"from ipn:N.0", from("82 02 82 09 00"), "source ipn:9.0 has a number 0; if dtnd-ltp made it, send with --from ipn:9.1"},
		{"reports to ipn:0.0", raw(plainEID, plainEID, "82 02 82 00 00", plainLife, plainPayload), "report-to ID ipn:0.0"},
		{"three-element ID", from("82 02 83 01 09 01"), ""},
		{"odd node name", from("82 01 66 2f2f6140622f"), "dtn://a@b/"},
		{"newline", from("82 01 65 2f2f612f0a"), "newline"},
		{"another scheme", from("82 03 41 78"), "neither dtn nor ipn"},
		{"anonymous, yet it may be fragmented", from("82 01 00"), "anonymous"},
		{"unreadable age", with("85 07 02 00 00 41 ff" + plainPayload), "type 7"},
		{"protected previous node", with("85 06 02 00 00 45 8202820700 85 0b 03 00 00 42 8102" + plainPayload), "previous node ipn:7.0"},
		{"endless life", raw(plainEID, plainEID, plainEID, "1b ffffffffffffffff", plainPayload), "lifetime"},
		{"indefinite block", with("9f 01 01 00 00 41 78 ff"), ""},
		{"indefinite hop count", with("85 0a 02 00 00 44 9f0501ff" + plainPayload), ""},
		{"too many hops", with("85 0a 02 00 00 43 820102" + plainPayload), "hop count"},
		{"payload asks for a report", with("85 01 01 02 00 41 78"), "payload block"},
		{"previous node ipn:N.0", with("85 06 02 00 00 45 8202820700" + plainPayload), ""},
		{"previous node of three elements", with("85 06 02 00 00 46 820283010701" + plainPayload), ""},
		{"unreadable previous node", with("85 06 02 00 00 41 ff" + plainPayload), ""},
		{"previous node with an odd name", with("85 06 02 00 00 49 8201662f2f6140622f" + plainPayload), ""},
	}
}

// WithoutPayload returns what crashes dtnd: a primary block and an extension block, and no more.
func WithoutPayload(t testing.TB) []byte {
	t.Helper()
	const emptyPayloadBlock = 11
	data := New(t, nil, bundle.Options{HopLimit: 5})
	return append(data[:len(data)-emptyPayloadBlock-1], 0xff)
}
