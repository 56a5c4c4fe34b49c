// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// The peer's own profile would leave coding off, so this takes the default one with the peer's framing.
func TestMistakenCodingLosesNothing(t *testing.T) {
	t.Parallel()
	for framing, product := range map[string]product{"concatenated": ionProduct, "single": hdtnProduct} {
		runPair(t, product, toPeer, func(p *pair) {
			p.start(lossy, edit{`profile = "` + product.name + `"`, "coding = 'auto'\nframing = '" + framing + "'"})
			p.transfer(p.files(5, 100_000))
			require.Positive(p, p.status().Counters.Coding.ParitySegments)
			p.node.Await(p, "The peer lacks erasure coding")
			require.EqualValues(p, "paused", p.status().Coding)
			p.transfer(p.files(2, 100_000))
			require.Zero(p, p.status().Counters.Transmissions.Cancelled)
		})
	}
}
