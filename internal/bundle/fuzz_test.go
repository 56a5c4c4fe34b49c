// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func FuzzParse(f *testing.F) {
	for _, c := range refusals() {
		f.Add([]byte(c.raw), uint8(0))
	}
	for _, c := range lapses() {
		f.Add([]byte(c.raw), uint8(1))
	}
	for _, raw := range oddities() {
		f.Add([]byte(raw), uint8(2))
	}
	f.Add(build(f, sample, Options{PreviousNode: EID{ssp: "//a/"}, Age: time.Hour, HopLimit: 9}, []byte("hello")), uint8(7))
	f.Fuzz(func(t *testing.T, raw []byte, partSize uint8) {
		var b, chopped Bundle
		length, lengthErr := Length(rope.Of(raw))
		require.LessOrEqual(t, length, int64(len(raw)))
		err := b.Parse(rope.Of(raw))
		require.Equal(t, err, chopped.Parse(chop(raw, int(partSize)+1)))
		if err != nil {
			require.ErrorIs(t, err, ErrMalformed)
			return
		}
		require.NoError(t, lengthErr)
		require.EqualValues(t, len(raw), length)
		require.Equal(t, b.Primary, chopped.Primary)
		require.Equal(t, b.Verify(), chopped.Verify())
		require.Equal(t, raw, flat(t, b.Bytes()))
		require.LessOrEqual(t, b.Expiry(time.Unix(2e9, 0)).UTC().Year(), 2200)
		if b.Verify() == nil && b.ProcessUnknownBlocks() == nil {
			checkForwarding(t, &b)
		}
	})
}

// checkForwarding checks that edits and reassembly make sound bundles from a sound one, and leave what is protected.
func checkForwarding(t *testing.T, b *Bundle) {
	protected := protectedBlocks(t, b)
	want := Options{PreviousNode: b.Source.Node(), Age: time.Second, HopLimit: 3}
	b.SetPreviousNode(want.PreviousNode)
	b.SetAge(want.Age)
	b.SetHopCount(Hops{Limit: want.HopLimit})
	if !b.secured() {
		require.Equal(t, want, options(parse(t, b.Bytes())))
	}
	remaining := b.Avoid(everyQuirk)
	next := parse(t, b.Bytes())
	require.Equal(t, b.Primary, next.Primary)
	require.Equal(t, b.AppendID(nil), next.AppendID(nil))
	require.Equal(t, flat(t, b.Payload()), flat(t, next.Payload()))
	require.Subset(t, protectedBlocks(t, next), protected)
	if remaining == nil && !b.secured() {
		require.NoError(t, next.Avoid(everyQuirk))
		require.Equal(t, flat(t, b.Bytes()), flat(t, next.Bytes()), "nothing is left to avoid")
	}
	if whole, err := Reassemble([]*Bundle{b}); err == nil {
		require.Equal(t, b.AppendWholeID(nil), parse(t, whole).AppendID(nil))
	}
}

func protectedBlocks(t *testing.T, b *Bundle) []string {
	blocks := []string{}
	for i := range b.Blocks {
		if k := &b.Blocks[i]; k.protected {
			blocks = append(blocks, string(flat(t, k.bytes())))
		}
	}
	return blocks
}

// checkEID checks that each form of an endpoint ID leads back to it, and that its text is safe to print.
func checkEID(t *testing.T, e EID) {
	require.True(t, printable(e.String()))
	require.Equal(t, e, eid(t, e.String()))
	require.Equal(t, e, eid(t, e.Key()))
	require.Equal(t, e.Node(), eid(t, e.Node().String()))
	decoded, err := DecodeEID(e.AppendCBOR(nil))
	require.NoError(t, err)
	require.Equal(t, e, decoded)
}

func FuzzDecodeEID(f *testing.F) {
	for _, seed := range []item{noneItem, ipnItem(1<<32-1, 7), array(num(1), text("//a/\x00ü")), array(num(1), text("~a")), array(num(9), anyCBOR)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if e, err := DecodeEID(raw); err == nil {
			checkEID(t, e)
		} else {
			require.ErrorIs(t, err, ErrMalformed)
		}
	})
}

func FuzzText(f *testing.F) {
	for _, s := range []string{"*", "ipn:*", "ipn:3.*", "ipn:1.2.3", "dtn:none", "dtn://a/*", "dtn://a/b", "ipn:!.7", "dtn://a/b ü", "scheme-3:820501"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if e, err := ParseEID(s); err == nil {
			checkEID(t, e)
		}
		if p, err := ParsePattern(s); err == nil {
			again, err := ParsePattern(p.String())
			require.NoError(t, err)
			require.Equal(t, p, again)
		}
	})
}
