// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
)

// ION forgets everything when it is killed, and then counts its sessions from 1 again.
func TestIONRestartsUnderTraffic(t *testing.T) {
	t.Parallel()
	for _, d := range []direction{fromPeer, toPeer} {
		runPair(t, ionProduct, d, func(p *pair) {
			p.start(emulator.Conditions{Loss: 0.01})
			for range 3 {
				p.transfer(p.files(8, 150_000))
				long, before := p.files(1, 8_000_000), p.dataLane().Counters().SentBytes
				p.send(long)
				p.await("the block is under way", func() bool { return p.dataLane().Counters().SentBytes > before+1_000_000 })
				p.peer.(*ionPeer).Kill(p)
				p.startPeer()
				if d == fromPeer {
					p.send(long) // ION's application has to, since it was never acknowledged
				}
				p.expect(long)
			}
			p.transfer(p.files(12, 150_000))
			counters := p.status().Counters
			p.Logf("%+v", counters)
			require.Equal(p, d == fromPeer, counters.Events.ReusedNumbers > 0)
		})
	}
}
