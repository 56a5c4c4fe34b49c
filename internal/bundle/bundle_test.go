// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// options returns what b's known extension blocks hold.
func options(b *Bundle) Options {
	previous, _ := b.PreviousNode()
	age, _ := b.Age()
	hops, _ := b.HopCount()
	return Options{PreviousNode: previous, Age: age, HopLimit: hops.Limit}
}

var anyOptions = rapid.Custom(func(t *rapid.T) Options {
	return Options{
		PreviousNode: rapid.OneOf(anyEID, rapid.Just(EID{})).Draw(t, "previous"),
		Age:          Millis(rapid.Uint32().Draw(t, "age")).Duration(),
		HopLimit:     rapid.Uint8().Draw(t, "limit"),
	}
})

func TestRoundTrip(t *testing.T) {
	var b Bundle // reused, so that anything stale shows
	rapid.Check(t, func(t *rapid.T) {
		p, o := anyPrimary.Draw(t, "primary"), anyOptions.Draw(t, "options")
		payload := rapid.SliceOfN(rapid.Byte(), 0, 300).Draw(t, "payload")
		r := chop(build(t, p, o, payload), rapid.IntRange(1, 500).Draw(t, "part size"))
		require.NoError(t, b.Parse(r))
		require.NoError(t, b.Verify())
		require.Equal(t, p, b.Primary)
		require.Equal(t, o, options(&b))
		require.Equal(t, string(payload), string(flat(t, b.Payload())))
		require.Equal(t, r, b.Bytes())
		for _, k := range b.Blocks {
			require.Equal(t, CRC32C, k.CRC)
		}
	})
}

func TestNewIsStrict(t *testing.T) {
	_, err := New(Primary{Destination: IPN(1, 1)}, Options{}, rope.Rope{})
	assert.ErrorIs(t, err, errAnonymous)
}

func TestEditsLeaveOtherBlocksAlone(t *testing.T) {
	oddPrimary := primaryItem(fields{atVersion: {0x18, 7}})
	oddBlock := stream(item{0x19, 0, 200}, num(2), num(0), num(0), blob([]byte("odd")))
	blocks := []item{oddBlock, blockItem(AgeBlock, 4, 0, num(0)), blockItem(PreviousNodeBlock, 9, 0, noneItem)}
	rapid.Check(t, func(t *rapid.T) {
		shuffled := rapid.Permutation(blocks).Draw(t, "blocks")
		b := parse(t, rope.Of(stream(oddPrimary, slices.Concat(shuffled...), payloadItem)))
		var want Options
		t.Repeat(map[string]func(*rapid.T){
			"previous": func(t *rapid.T) { want.PreviousNode = anyEID.Draw(t, "node"); b.SetPreviousNode(want.PreviousNode) },
			"age":      func(t *rapid.T) { want.Age = anyOptions.Draw(t, "age").Age; b.SetAge(want.Age) },
			"hops": func(t *rapid.T) {
				want.HopLimit = rapid.Uint8Min(1).Draw(t, "limit")
				b.SetHopCount(Hops{Limit: want.HopLimit})
			},
			"no previous": func(*rapid.T) { want.PreviousNode = EID{}; b.RemoveBlock(PreviousNodeBlock) },
			"no age":      func(*rapid.T) { want.Age = 0; b.RemoveBlock(AgeBlock) },
			"no hops":     func(*rapid.T) { want.HopLimit = 0; b.RemoveBlock(HopCountBlock) },
			"": func(t *rapid.T) {
				require.NoError(t, b.Verify())
				require.Equal(t, want, options(b))
				require.Equal(t, want, options(parse(t, b.Bytes())))
				for _, untouched := range []item{oddPrimary, oddBlock, payloadItem} {
					require.True(t, bytes.Contains(flat(t, b.Bytes()), untouched))
				}
			},
		})
	})
}

func TestSettingKeepsTheHeader(t *testing.T) {
	raw := rope.Of(withBlocks(blockItem(HopCountBlock, 7, DiscardIfUnknown, array(num(2), num(2)))))
	b := parse(t, raw)
	hops, ok := b.HopCount()
	require.True(t, ok)
	assert.False(t, hops.Exceeded())
	b.SetHopCount(hops)
	assert.Equal(t, raw, b.Bytes(), "the same value is no edit")

	b.SetHopCount(Hops{Limit: 2, Count: 3})
	b = parse(t, b.Bytes())
	hops, _ = b.HopCount()
	assert.True(t, hops.Exceeded())
	assert.Equal(t, Header{HopCountBlock, 7, DiscardIfUnknown, NoCRC}, b.Blocks[0].Header)
	assert.Equal(t, []byte(array(num(2), num(3))), flat(t, b.Blocks[0].Data()))
}

func TestRequiredBlocksStay(t *testing.T) {
	p := sample
	p.Created = 0
	b := parse(t, rope.Of(build(t, p, Options{HopLimit: 1}, nil)))
	assert.False(t, b.RemoveBlock(PayloadBlock))
	assert.False(t, b.RemoveBlock(AgeBlock))
	assert.True(t, b.RemoveBlock(HopCountBlock))
	assert.Equal(t, build(t, p, Options{}, nil), flat(t, b.Bytes()))
}

func TestUnknownBlocks(t *testing.T) {
	kept := blockItem(200, 2, ReportIfUnknown, nil)
	known := blockItem(AgeBlock, 3, DeleteBundleIfUnknown|DiscardIfUnknown, num(1))
	b := parse(t, rope.Of(withBlocks(blockItem(201, 4, DiscardIfUnknown, nil), kept, known, blockItem(200, 5, DiscardIfUnknown, nil))))
	require.NoError(t, b.ProcessUnknownBlocks())
	assert.Equal(t, []byte(withBlocks(kept, known)), flat(t, b.Bytes()))

	b = parse(t, rope.Of(withBlocks(blockItem(200, 2, DeleteBundleIfUnknown|DiscardIfUnknown, nil))))
	assert.ErrorIs(t, b.ProcessUnknownBlocks(), ErrUnsupported)
}

func TestUnreadableBlocksFollowTheirFlags(t *testing.T) {
	junk := []byte("junk")
	b := parse(t, rope.Of(withBlocks(blockItem(HopCountBlock, 2, DiscardIfUnknown, junk), blockItem(PreviousNodeBlock, 3, 0, junk))))
	require.NoError(t, b.ProcessUnknownBlocks())
	b.SetPreviousNode(EID{})
	assert.Equal(t, []byte(withBlocks(blockItem(PreviousNodeBlock, 3, 0, noneItem))), flat(t, b.Bytes()))

	b = parse(t, rope.Of(withBlocks(blockItem(AgeBlock, 2, DeleteBundleIfUnknown, junk))))
	assert.ErrorIs(t, b.ProcessUnknownBlocks(), ErrUnsupported)
}

func TestExpiry(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	last := time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		created       Time
		lifetime, age Millis
		want          time.Time
	}{
		{TimeOf(now) - 1000, 3000, 99, now.Add(2 * time.Second)},
		{0, 3000, 1000, now.Add(2 * time.Second)},
		{0, 1000, 3000, now.Add(-2 * time.Second)},
		{0, math.MaxUint64, math.MaxUint64 - 1000, now.Add(time.Second)},
		{0, 0, math.MaxUint64, now.Add(-horizon * time.Millisecond)},
		{0, math.MaxUint64, 0, last},
		{1, math.MaxUint64, 0, last},
		{math.MaxUint64, math.MaxUint64, 0, last},
	} {
		primary := primaryItem(fields{atTimestamp: array(num(uint64(c.created)), num(0)), atLifetime: num(uint64(c.lifetime))})
		b := parse(t, rope.Of(stream(primary, blockItem(AgeBlock, 2, 0, num(uint64(c.age))), payloadItem)))
		assert.Equal(t, c.want, b.Expiry(now), "%+v", c)
	}
	assert.Zero(t, TimeOf(time.Time{}))
	assert.Zero(t, MillisOf(-time.Hour))
}

func TestIDsSort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, q := anyPrimary.Draw(t, "p"), anyPrimary.Draw(t, "q")
		if rapid.Bool().Draw(t, "same source") {
			q.Source = p.Source
		}
		if rapid.Bool().Draw(t, "same time") {
			q.Created = p.Created
		}
		want := cmp.Or(
			cmp.Compare(p.Source.String()[0], q.Source.String()[0]), cmp.Compare(p.Source.ssp, q.Source.ssp),
			cmp.Compare(p.Source.node, q.Source.node), cmp.Compare(p.Source.service, q.Source.service),
			cmp.Compare(p.Created, q.Created), cmp.Compare(p.Sequence, q.Sequence))
		require.Equal(t, want, bytes.Compare(p.AppendWholeID(nil), q.AppendWholeID(nil)))
	})
}

func TestFragmentIDs(t *testing.T) {
	whole := parse(t, rope.Of(build(t, sample, Options{}, []byte("hello"))))
	short, long := fragment(t, whole, 1, 2), fragment(t, whole, 1, 4)
	assert.Equal(t, "ipn:1.7-850000000000-70000", whole.ID())
	assert.Equal(t, "ipn:1.7-850000000000-70000-1-3", long.ID())
	assert.Equal(t, whole.AppendID(nil), long.AppendWholeID(nil))
	assert.IsIncreasing(t, [][]byte{whole.AppendID(nil), short.AppendID(nil), long.AppendID(nil), fragment(t, whole, 2, 3).AppendID(nil)})
}
