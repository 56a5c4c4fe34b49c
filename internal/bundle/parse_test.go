// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

type refusal struct {
	raw  item
	want error
}

func refusals() map[string]refusal {
	with := func(f fields, more ...item) item { return stream(primaryItem(f, more...), payloadItem) }
	flags := func(f Flags) item { return num(uint64(f)) }
	hops := func(limit uint64) item { return blockItem(HopCountBlock, 2, 0, array(num(limit), num(0))) }
	lastly := func(block item) item { return stream(primaryItem(nil), block) }
	dtn := func(ssp item) item { return with(fields{atSource: array(num(1), ssp)}) }
	return map[string]refusal{
		"empty":             {nil, errTruncated},
		"definite array":    {array(primaryItem(nil), payloadItem), errStart},
		"trailing byte":     {append(withBlocks(), 0), errTrailing},
		"version 6":         {with(fields{atVersion: num(6)}), errVersion},
		"CRC type 258":      {with(fields{atCRCType: num(258)}), errCRCType},
		"CRC missing":       {with(fields{atCRCType: num(1)}), errItems},
		"CRC unannounced":   {with(nil, blob([]byte{0, 0})), errItems},
		"CRC too short":     {with(fields{atCRCType: num(2)}, blob([]byte{0, 0})), errCRCSize},
		"text for a number": {with(fields{atLifetime: text("1")}), errUint},
		"reserved head":     {with(fields{atLifetime: {0x1c}}), errHead},
		"long timestamp":    {with(fields{atTimestamp: array(num(1), num(1), num(1))}), errItems},
		"scheme too long":   {with(fields{atSource: array(num(3), blob(make([]byte, maxSSP)))}), errEIDSize},
		"BPv6":              {bpv6, ErrVersion6},
		"dtn number":        {dtn(num(1)), errDTN},
		"dtn too long":      {dtn(text("//a/" + strings.Repeat("a", maxSSP))), errEIDSize},
		"dtn overstated":    {dtn(head(cboring.TextString, 1<<40)), errTruncated},
		"ipn out of range":  {with(fields{atSource: array(num(2), array(num(1), num(1<<32), num(1)))}), errIPNRange},

		"no blocks":          {stream(primaryItem(nil)), errPayload},
		"payload not last":   {stream(primaryItem(nil), payloadItem, hops(1)), errPayload},
		"payload number":     {lastly(blockItem(PayloadBlock, 2, 0, nil)), errPayloadNumber},
		"payload overstated": {lastly(array(num(1), num(1), num(0), num(0), head(cboring.ByteString, math.MaxUint64))), errTruncated},
		"payload in chunks":  {lastly(array(num(1), num(1), num(0), num(0), item{0x5f, 0x41, 0, 0xff})), errHead},
		"two payloads":       {withBlocks(blockItem(PayloadBlock, 2, 0, nil)), errRepeated},
		"two hop counts":     {withBlocks(hops(1), blockItem(HopCountBlock, 3, 0, array(num(1), num(0)))), errRepeated},
		"two ages":           {withBlocks(blockItem(AgeBlock, 2, 0, num(0)), blockItem(AgeBlock, 3, 0, num(0))), errRepeated},
		"two previous nodes": {withBlocks(blockItem(PreviousNodeBlock, 2, 0, noneItem), blockItem(PreviousNodeBlock, 3, 0, noneItem)), errRepeated},
		"number zero":        {withBlocks(blockItem(200, 0, 0, nil)), errNumber},
		"number twice":       {withBlocks(blockItem(200, 1, 0, nil)), errNumber},
		"a block too many":   {withBlocks(unknownItems(maxUnknownBlocks + 1)...), errBlocks},
		"countless blocks":   {withBlocks(unknownItems(1000)...), errBlocks},
		"no time and no age": {with(fields{atTimestamp: array(num(0), num(1))}), errNoAge},

		"anonymous fragment":    {with(fields{atSource: noneItem, atFlags: flags(IsFragment)}, num(0), num(9)), errAnonymous},
		"fragment past the end": {with(fields{atFlags: flags(IsFragment)}, num(5), num(9)), errExtent},
		"fragment offset wraps": {with(fields{atFlags: flags(IsFragment)}, num(math.MaxUint64), num(9)), errExtent},
	}
}

// bpv6 has a block with an endpoint reference, and then a payload that is a BPv7 bundle.
var bpv6 = slices.Concat(item{6, 0x81, 0x10, 3, 1, 2, 3, 5, 0x40, 1, 0, 4, 1, 'x', 1, 8, byte(len(withBlocks()))}, withBlocks())

// lapses break a rule, and can be carried all the same.
func lapses() map[string]refusal {
	with := func(f fields, more ...item) item { return stream(primaryItem(f, more...), payloadItem) }
	flags := func(f Flags) item { return num(uint64(f)) }
	hops := func(limit uint64) item { return blockItem(HopCountBlock, 2, 0, array(num(limit), num(0))) }
	return map[string]refusal{
		"age with junk":       {withBlocks(blockItem(AgeBlock, 2, 0, []byte{1, 1})), errExtension},
		"age cut short":       {withBlocks(blockItem(AgeBlock, 2, 0, []byte{0x18})), errExtension},
		"empty previous node": {withBlocks(blockItem(PreviousNodeBlock, 2, 0, nil)), errExtension},
		"hop limit 0":         {withBlocks(hops(0)), errExtension},
		"hop limit 256":       {withBlocks(hops(256)), errExtension},

		"record with reports":    {with(fields{atFlags: flags(AdminRecord | ReportDeletion)}), errReports},
		"record with block flag": {stream(primaryItem(fields{atFlags: flags(AdminRecord)}), blockItem(PayloadBlock, 1, ReportIfUnknown, []byte("hello"))), errReports},
		"anonymous with reports": {with(fields{atSource: noneItem, atFlags: flags(MustNotFragment | ReportDelivery)}), errReports},
		"anonymous fragmentable": {with(fields{atSource: noneItem}), errAnonymous},
		"forbidden fragment":     {with(fields{atFlags: flags(IsFragment | MustNotFragment)}, num(0), num(9)), errFragmented},
	}
}

func TestLapsesAreCarriedAndNamed(t *testing.T) {
	for name, c := range lapses() {
		b := parse(t, rope.Of(c.raw))
		assert.ErrorIs(t, b.Conforms(), c.want, name)
		assert.False(t, b.Requests(anyReport), name)
		assert.Zero(t, options(b), name)
		require.NoError(t, b.ProcessUnknownBlocks(), name)
		assert.Equal(t, []byte(c.raw), flat(t, b.Bytes()), name)
	}
}

// anyCBOR has a map, a tag, a negative number, a float, a simple value and a string in chunks.
var anyCBOR = item{0xa2, 0xc1, 0x38, 99, 0xf9, 0x3c, 0, 0xf6, 0x7f, 0x61, 'a', 0xff}

func oddities() map[string]item {
	streamed := stream(num(1), num(1), num(0), num(2), blob([]byte("hello")), blob(make([]byte, 4)))
	binary.BigEndian.PutUint32(streamed[len(streamed)-5:], crc32.Checksum(streamed, castagnoli))
	return map[string]item{
		"no CRCs":           withBlocks(),
		"most blocks":       withBlocks(unknownItems(maxUnknownBlocks)...),
		"long head":         stream(primaryItem(fields{atVersion: {0x1b, 0, 0, 0, 0, 0, 0, 0, 7}}), payloadItem),
		"unassigned flags":  stream(primaryItem(fields{atFlags: num(1 << 63)}), payloadItem),
		"anonymous":         stream(primaryItem(fields{atSource: noneItem, atFlags: num(4)}), payloadItem),
		"three elements":    stream(primaryItem(fields{atSource: array(num(2), array(num(1), num(2), num(3)))}), payloadItem),
		"indefinite":        stream(primaryItem(fields{atSource: stream(num(2), stream(num(1), num(2)))}), streamed),
		"other scheme":      stream(primaryItem(fields{atDestination: array(num(65000), anyCBOR), atSource: array(num(3), array(num(5), num(1)))}), payloadItem),
		"dtn without slash": stream(primaryItem(fields{atSource: array(num(1), text("//a")), atReportTo: array(num(1), text(""))}), payloadItem),
		"secured":           withBlocks(securityItem(confidentialityBlock, 3, 0, 1, 2), blockItem(AgeBlock, 2, 0, []byte{0xff})),
		"last fragment":     stream(primaryItem(fields{atFlags: num(1)}, num(4), num(9)), payloadItem),
	}
}

func TestParseRefuses(t *testing.T) {
	for name, c := range refusals() {
		t.Run(name, func(t *testing.T) {
			var b Bundle
			assert.ErrorIs(t, b.Parse(rope.Of(c.raw)), c.want)
			assert.ErrorIs(t, b.Parse(chop(c.raw, 1)), c.want)
			assert.ErrorIs(t, c.want, ErrMalformed)
		})
	}
}

func TestParseTolerates(t *testing.T) {
	for name, raw := range oddities() {
		t.Run(name, func(t *testing.T) {
			b := parse(t, rope.Of(raw))
			assert.Equal(t, "hello", string(flat(t, b.Payload())))
			assert.Equal(t, []byte(raw), flat(t, b.Bytes()))
			length, err := Length(rope.Of(slices.Concat(raw, raw)))
			require.NoError(t, err)
			assert.EqualValues(t, len(raw), length)
		})
	}
}

func TestEveryPrefixIsTruncated(t *testing.T) {
	raw := build(t, sample, Options{PreviousNode: EID{ssp: "//a/"}, Age: 1e9, HopLimit: 9}, []byte("hello"))
	for n := range raw {
		_, err := Length(rope.Of(raw[:n]))
		assert.ErrorIs(t, err, errTruncated)
		assert.ErrorIs(t, new(Bundle).Parse(rope.Of(raw[:n])), errTruncated)
	}
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	raw := build(t, sample, Options{HopLimit: 9}, []byte("hello"))
	for bit := range 8 * len(raw) {
		damaged := slices.Clone(raw)
		damaged[bit/8] ^= 1 << (bit % 8)
		var b Bundle
		err := b.Parse(rope.Of(damaged))
		if err == nil {
			err = b.Verify()
		}
		assert.ErrorIs(t, err, ErrMalformed, "bit %d", bit)
	}
}

func TestStorageDamageIsNotMalformation(t *testing.T) {
	raw := build(t, sample, Options{PreviousNode: EID{ssp: "//alpha/"}}, []byte("hello"))
	for _, damage := range []error{errors.New("bad sector"), io.EOF} {
		for i := range raw {
			bad := source{bytes: raw[i : i+1], err: damage}
			r := rope.Join(rope.Of(raw[:i]), bad.rope(), rope.Of(raw[i+1:]))
			var b Bundle
			_, err := Length(r)
			if err == nil {
				err = b.Parse(r)
			}
			if err == nil {
				err = b.Verify()
			}
			assert.Equal(t, damage, err, "byte %d", i)
		}
		bad := source{bytes: raw, err: damage}
		_, err := New(sample, Options{}, bad.rope())
		assert.Equal(t, damage, err)
		_, _, err = Unwrap(bad.rope())
		assert.Equal(t, damage, err)
	}
}

func TestHugePayloadIsNeverLoaded(t *testing.T) {
	const parts, partSize = 5 << 10, 1 << 20
	part := source{bytes: make([]byte, partSize)}
	var r rope.Builder
	header := array(num(1), num(1), num(0), num(0), head(cboring.ByteString, parts*partSize))
	r.Append(rope.Of(slices.Concat(item{cboring.IndefiniteArray}, primaryItem(nil), header)))
	for range parts {
		r.Append(part.rope())
	}
	r.Append(rope.Of([]byte{cboring.BreakCode}))

	b := parse(t, r.Rope())
	b.SetPreviousNode(IPN(9, 0))
	length, err := Length(b.Bytes())
	require.NoError(t, err)
	assert.Equal(t, b.Bytes().Len(), length)
	assert.Equal(t, int64(parts*partSize), parse(t, b.Bytes()).Payload().Len())
	assert.Zero(t, part.loads)
}

func TestLength(t *testing.T) {
	for _, name := range []string{"version 6", "BPv6", "scheme too long", "number twice"} {
		raw := refusals()[name].raw
		length, err := Length(rope.Of(slices.Concat(raw, withBlocks())))
		require.NoError(t, err, name)
		assert.EqualValues(t, len(raw), length, name)
	}
	for _, c := range []refusal{
		{stream(primaryItem(nil)), errPayload},
		{stream(num(1), num(1)), errArray},
		{slices.Repeat(item{cboring.IndefiniteArray}, 1000), errNesting},
		{stream(head(cboring.Array, math.MaxUint64)), errItems},
		{stream(stream(make(item, maxNested+1))), errItems},
		{bpv6[:len(bpv6)-1], errTruncated},
		{append(item{6}, slices.Repeat(item{0x80}, 100)...), errSDNV},
		refusals()["countless blocks"],
		refusals()["payload overstated"],
	} {
		_, err := Length(rope.Of(c.raw))
		assert.ErrorIs(t, err, c.want)
	}
}

func TestWrapper(t *testing.T) {
	for _, size := range []int{0, 23, 24, 256, 65536} {
		content := []byte(strings.Repeat("x", size))
		wrapped := append(AppendWrapper(nil, int64(size)), content...)
		require.Equal(t, []byte(blob(content)), wrapped)
		inner, total, err := Unwrap(rope.Join(rope.Of(wrapped), rope.Of(wrapped)))
		require.NoError(t, err)
		assert.Equal(t, content, flat(t, inner))
		assert.EqualValues(t, len(wrapped), total)
		_, _, err = Unwrap(rope.Of(wrapped[:len(wrapped)-1]))
		assert.ErrorIs(t, err, errTruncated)
	}
	_, _, err := Unwrap(rope.Of(withBlocks()))
	assert.ErrorIs(t, err, errBytes)
}
