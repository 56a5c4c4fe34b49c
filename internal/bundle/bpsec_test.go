// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func securityItem(t BlockType, number uint64, flags BlockFlags, targets ...uint64) item {
	var list []item
	for _, target := range targets {
		list = append(list, num(target))
	}
	return blockItem(t, number, flags, append(array(list...), 1, 0))
}

func TestProtectedBlocksAreNeverChanged(t *testing.T) {
	const harsh = DiscardIfUnknown | DeleteBundleIfUnknown
	for name, security := range map[string][]item{
		"signed":             {securityItem(integrityBlock, 9, harsh, 2, 3, 4, 5)},
		"encrypted":          {securityItem(confidentialityBlock, 9, harsh, 2, 3, 4, 5)},
		"both":               {blockItem(integrityBlock, 8, harsh, []byte("ciphertext")), securityItem(confidentialityBlock, 9, 0, 2, 3, 4, 5, 8)},
		"unreadable targets": {blockItem(integrityBlock, 9, 0, []byte("junk"))},
	} {
		raw := withBlocks(append(security,
			blockItem(PreviousNodeBlock, 2, 0, noneItem), blockItem(AgeBlock, 3, harsh, num(1)),
			blockItem(HopCountBlock, 4, 0, array(num(9), num(1))), blockItem(200, 5, DiscardIfUnknown, nil))...)
		b := parse(t, rope.Of(raw))
		require.NoError(t, b.ProcessUnknownBlocks(), name)
		b.SetPreviousNode(IPN(5, 0))
		b.SetAge(time.Hour)
		b.SetHopCount(Hops{Limit: 9, Count: 2})
		assert.False(t, b.RemoveBlock(HopCountBlock), name)
		assert.Equal(t, []byte(raw), flat(t, b.Bytes()), name)
		assert.Equal(t, options(parse(t, rope.Of(raw))), options(b), name)
		assert.False(t, b.PayloadEncrypted(), name)
	}
}

func TestCiphertextIsNotTakenForContent(t *testing.T) {
	untimed := primaryItem(fields{atTimestamp: array(num(0), num(1))})
	for _, ciphertext := range []item{num(23), {0xff, 0xfe}} {
		b := parse(t, rope.Of(stream(untimed, blockItem(AgeBlock, 2, 0, ciphertext), securityItem(confidentialityBlock, 3, 0, 1, 2), payloadItem)))
		_, known := b.Age()
		assert.False(t, known)
		assert.True(t, b.PayloadEncrypted())
		now := time.Unix(2e9, 0)
		assert.Equal(t, now.Add(time.Minute), b.Expiry(now))

		b.SetPreviousNode(IPN(5, 0))
		assert.Equal(t, IPN(5, 0), options(parse(t, b.Bytes())).PreviousNode, "what is not protected is still edited")
	}
}
