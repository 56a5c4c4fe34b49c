// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"bytes"
	"slices"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// item is CBOR that cboring wrote, independently of this package's encoder.
type item []byte

func head(major cboring.MajorType, n uint64) item {
	var b bytes.Buffer
	if err := cboring.WriteMajors(major, n, &b); err != nil {
		panic(err)
	}
	return b.Bytes()
}

func num(n uint64) item  { return head(cboring.UInt, n) }
func blob(b []byte) item { return append(head(cboring.ByteString, uint64(len(b))), b...) }
func text(s string) item { return append(head(cboring.TextString, uint64(len(s))), s...) }
func array(items ...item) item {
	return append(head(cboring.Array, uint64(len(items))), slices.Concat(items...)...)
}
func stream(items ...item) item {
	return slices.Concat(item{cboring.IndefiniteArray}, slices.Concat(items...), item{cboring.BreakCode})
}

func ipnItem(node, service uint64) item { return array(num(2), array(num(node), num(service))) }

var noneItem = array(num(1), num(0))

// Indexes of a primary block's fields.
const (
	atVersion = iota
	atFlags
	atCRCType
	atDestination
	atSource
	atReportTo
	atTimestamp
	atLifetime
)

type fields map[int]item

// primaryItem is a primary block without a CRC, with some fields changed and some added.
func primaryItem(changed fields, more ...item) item {
	all := []item{num(7), num(0), num(0), ipnItem(2, 7), ipnItem(1, 7), noneItem, array(num(1000), num(5)), num(60_000)}
	for i, field := range changed {
		all[i] = field
	}
	return array(append(all, more...)...)
}

func blockItem(t BlockType, number uint64, flags BlockFlags, data []byte) item {
	return array(num(uint64(t)), num(number), num(uint64(flags)), num(0), blob(data))
}

func unknownItems(n int) (blocks []item) {
	for i := range n {
		blocks = append(blocks, blockItem(200, uint64(i+2), 0, nil))
	}
	return blocks
}

var payloadItem = blockItem(PayloadBlock, 1, 0, []byte("hello"))

func withBlocks(blocks ...item) item {
	return stream(slices.Concat([]item{primaryItem(nil)}, blocks, []item{payloadItem})...)
}

var sample = Primary{Destination: IPN(2, 7), Source: IPN(1, 7), Created: 850_000_000_000, Sequence: 70_000, Lifetime: 86_400_000}

func flat(t require.TestingT, r rope.Rope) []byte {
	b, err := r.Bytes()
	require.NoError(t, err)
	return append([]byte{}, b...)
}

func parse(t require.TestingT, r rope.Rope) *Bundle {
	b := new(Bundle)
	require.NoError(t, b.Parse(r))
	require.NoError(t, b.Verify())
	return b
}

func build(t require.TestingT, p Primary, o Options, payload []byte) []byte {
	r, err := New(p, o, rope.Of(payload))
	require.NoError(t, err)
	return flat(t, r)
}

// chop returns b as a rope of parts of a size.
func chop(b []byte, size int) rope.Rope {
	var out rope.Builder
	for part := range slices.Chunk(b, size) {
		out.Append(rope.Of(part))
	}
	return out.Rope()
}

// source counts its loads.
type source struct {
	bytes []byte
	err   error
	loads int
}

func (s *source) Load() ([]byte, error) {
	s.loads++
	return s.bytes, s.err
}

func (s *source) rope() rope.Rope {
	var out rope.Builder
	out.AppendPart(rope.Part{Source: s, Len: len(s.bytes)})
	return out.Rope()
}

var anyEID = rapid.OneOf(
	rapid.Custom(func(t *rapid.T) EID {
		return IPN(rapid.Uint64Min(1).Draw(t, "node"), rapid.Uint64().Draw(t, "service"))
	}),
	rapid.Map(rapid.StringMatching(`//[a-c0.]{1,3}/[!-~]{0,40}`), func(ssp string) EID { return EID{ssp: ssp} }),
)

var anyPrimary = rapid.Custom(func(t *rapid.T) Primary {
	return Primary{
		Flags:       Flags(rapid.Uint64().Draw(t, "flags")) &^ (IsFragment | AdminRecord | MustNotFragment),
		CRC:         CRC32C,
		Destination: anyEID.Draw(t, "destination"),
		Source:      anyEID.Draw(t, "source"),
		ReportTo:    rapid.OneOf(anyEID, rapid.Just(EID{})).Draw(t, "report to"),
		Created:     Time(rapid.Uint64().Draw(t, "created")),
		Sequence:    rapid.Uint64().Draw(t, "sequence"),
		Lifetime:    Millis(rapid.Uint64().Draw(t, "lifetime")),
	}
})
