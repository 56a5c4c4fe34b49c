// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

func TestHDTNNumbersAndPing(t *testing.T) {
	t.Parallel()
	runPair(t, hdtnProduct, toPeer, func(p *pair) {
		p.start(lossy)
		p.transfer(p.files(5, 100_000))
		p.requireNoCancel()
		require.True(p, p.wire().has(func(s seen) bool { return s.ours && s.Type.IsCheckpoint() && s.ReportSerial > math.MaxUint32 }))
	})
	runPair(t, hdtnProduct, fromPeer, func(p *pair) {
		p.start(clean)
		p.transfer(p.files(5, 100_000))
		require.True(p, p.wire().has(func(s seen) bool {
			return s.ours && s.Session.Number > math.MaxUint32 && s.CheckpointSerial > math.MaxUint32
		}))
		sender := p.peer.(*hdtnPeer).sender
		p.await("HDTN takes the answers to two pings", func() bool { return sender.AnsweredPings() >= 2 })
		require.GreaterOrEqual(p, p.status().Counters.Sent.CancelAcks, uint64(2))
		require.NotContains(p, sender.Output(), "link status to DOWN")
		p.requireNoCancel()
	})
}

func TestHDTNDiscretionaryCheckpoints(t *testing.T) {
	t.Parallel()
	isDiscretionary := func(s seen) bool { return s.Type == segment.RedCheckpoint && s.ReportSerial == 0 }
	runPair(t, hdtnProduct, toPeer, func(p *pair) {
		p.start(clean, edit{`"20Mbit/s"`, `"unlimited"`}) // the window asks for them
		p.transfer(p.files(2, 10_000_000))
		p.requireNoCancel()
		require.True(p, p.wire().has(isDiscretionary))
	})
	runPair(t, hdtnProduct, fromPeer, func(p *pair) {
		p.startPeer(jsonEdit("ltpCheckpointEveryNthDataSegment", 0, 10))
		p.startRelay(lossy, nil)
		p.newNode()
		p.node.Start(p)
		p.transfer(p.files(5, 500_000))
		p.requireNoCancel()
		require.True(p, p.wire().has(isDiscretionary))
	})
}
