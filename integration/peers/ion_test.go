// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// ION's fragments have extension blocks that are numbered zero.
func TestIONFragments(t *testing.T) {
	t.Parallel()
	runPair(t, ionProduct, fromPeer, func(p *pair) {
		p.start(clean)
		p.peer.(*ionPeer).Admin(p, "bpadmin", "c outduct ltp 1 ltpclo 100000\n") // the longest payload
		p.transfer(p.files(1, 250_000))
		p.requireNoCancel()
		require.EqualValues(p, 3, p.status().Bundles.Received)
	})
}
