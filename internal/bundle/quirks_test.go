// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

var everyQuirk = &Quirks{
	FlagsWithoutCRC: DiscardIfUnknown, NoPayloadCRC: true, NoFragments: true,
	CheckEID: func(e EID) error {
		if e.IsNone() || e.Scheme() == SchemeIPN {
			return nil
		}
		return errors.ErrUnsupported
	},
}

// checkedItem is a block with a CRC.
func checkedItem(t BlockType, number uint64, flags BlockFlags, data []byte) item {
	r, _ := newEncoder().finish(Header{t, number, flags, CRC16}, rope.Of(data))
	encoded, _ := r.Slice(0, r.Len()-1).Bytes()
	return encoded
}

func TestAvoid(t *testing.T) {
	three, two := array(num(2), array(num(1), num(2), num(3))), ipnItem(1<<32|2, 3)
	named := array(num(1), text("//a/"))
	checkedPayload, sound := checkedItem(PayloadBlock, 1, 0, []byte("hello")), checkedItem(200, 7, Replicate, nil)
	signing := func(target uint64) item { return securityItem(integrityBlock, 9, 0, target) }
	from := func(source item, blocks ...item) item {
		return stream(primaryItem(fields{atSource: source}), slices.Concat(blocks...), payloadItem)
	}
	for name, c := range map[string]struct {
		raw, want item // nil for no change
		remaining string
	}{
		"nothing to avoid": {raw: withBlocks(sound)},
		"payload CRC":      {raw: stream(primaryItem(nil), sound, checkedPayload), want: withBlocks(sound)},
		"flag and CRC": {
			raw:  withBlocks(checkedItem(AgeBlock, 2, DiscardIfUnknown, num(5)), sound, checkedItem(201, 3, DiscardIfUnknown, []byte("x"))),
			want: withBlocks(blockItem(AgeBlock, 2, DiscardIfUnknown, num(5)), sound, blockItem(201, 3, DiscardIfUnknown, []byte("x"))),
		},
		"three elements":    {raw: from(three, blockItem(PreviousNodeBlock, 2, 0, three)), want: from(two, blockItem(PreviousNodeBlock, 2, 0, two))},
		"indefinite arrays": {raw: oddities()["indefinite"], want: from(ipnItem(1, 2))},
		"previous node":     {raw: withBlocks(blockItem(PreviousNodeBlock, 2, 0, named)), want: withBlocks()},
		"another is signed": {raw: stream(primaryItem(nil), sound, signing(7), checkedPayload), want: withBlocks(sound, signing(7))},

		"signed payload":       {raw: stream(primaryItem(nil), signing(1), checkedPayload), remaining: "block 1 has a CRC on the payload, and BPSec"},
		"signed flag":          {raw: withBlocks(signing(2), checkedItem(201, 2, DiscardIfUnknown, nil)), remaining: "block 2 has both a CRC and the flag 0x10"},
		"signed primary":       {raw: from(three, signing(1)), remaining: "the primary block has a three-element"},
		"signed previous node": {raw: withBlocks(signing(2), blockItem(PreviousNodeBlock, 2, 0, named)), remaining: "previous node dtn://a/"},
		"source":               {raw: from(named), remaining: "it names dtn://a/: unsupported"},
		"fragment":             {raw: oddities()["last fragment"], remaining: "it is a fragment"},
	} {
		t.Run(name, func(t *testing.T) {
			b := parse(t, rope.Of(c.raw))
			if err := b.Avoid(everyQuirk); c.remaining == "" {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, c.remaining)
			}
			if c.want == nil {
				c.want = c.raw
			}
			assert.Equal(t, []byte(c.want), flat(t, b.Bytes()))
			assert.NoError(t, b.Verify())
		})
	}
}

func TestAvoidDoesNotReadThePayload(t *testing.T) {
	payload := source{bytes: make([]byte, 1000)}
	r, err := New(sample, Options{}, payload.rope())
	require.NoError(t, err)
	b := parse(t, r)
	payload.loads = 0
	require.NoError(t, b.Avoid(everyQuirk))
	assert.Equal(t, r.Len()-5, b.Bytes().Len())
	assert.Zero(t, payload.loads)
}
