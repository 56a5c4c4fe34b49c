// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
)

const smallBundles = 40

var (
	clean = emulator.Conditions{}
	lossy = emulator.Conditions{Loss: 0.1, Delay: 50 * time.Millisecond}
	// Late segments come after the report that misses them, but before their repair.
	reordering = emulator.Conditions{Reorder: 0.3, ReorderDelay: 80 * time.Millisecond, Delay: 100 * time.Millisecond}
)

// mixture is a burst of small bundles, some of several segments, and one of 10 MB.
func (p *pair) mixture() []file {
	return slices.Concat(p.files(smallBundles, 500), p.files(10, 100_000), p.files(1, 10_000_000))
}

func TestSmallBundle(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.start(clean)
		p.transfer(p.files(1, 12))
		p.requireNoCancel()
		if p.direction == toPeer {
			roundTrip, err := p.node.Client.Ping(p.Context(), 2)
			require.NoError(p, err)
			require.Positive(p, roundTrip)
		}
	})
}

func TestCleanLink(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.start(clean)
		files := p.mixture()
		p.transfer(files)
		p.requireNoCancel()
		if blocks := len(p.wire().sessions()); p.product.name == hdtnProduct.name {
			require.Equal(p, len(files), blocks, "HDTN takes one bundle a block")
		} else {
			require.Less(p, blocks, smallBundles, "small bundles share blocks")
		}
	})
}

func TestLoss(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.start(lossy)
		p.transfer(p.mixture())
		p.requireNoCancel()
		require.Positive(p, p.dataLane().Counters().Lost)
		if p.direction == toPeer {
			return
		}
		w := p.wire()
		reports := w.acknowledgedReports()
		require.True(p, reports.has(func(s seen) bool { return len(s.Claims) > 100 }), "a report with many claims")
		repairs := w.where(func(s seen) bool { return s.Type.IsCheckpoint() && s.ReportSerial != 0 })
		require.True(p, reports.where(claimsAll).has(func(report seen) bool {
			return repairs.has(func(s seen) bool {
				return s.Session == report.Session && s.CheckpointSerial == report.CheckpointSerial && s.End() < report.Upper
			})
		}), "a report of the whole red part that answers a repair of less")
	})
}

func TestReordering(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.start(reordering)
		p.transfer(p.mixture())
		p.requireNoCancel()
		require.Positive(p, p.dataLane().Counters().Reordered)
		if p.direction == fromPeer {
			require.True(p, p.wire().acknowledgedReports().has(func(s seen) bool { return s.CheckpointSerial == 0 }), "an asynchronous report")
		}
	})
}

// Copies must not count against the peer's limits, which would show as a cancelled session.
func TestRepeatUnderLoss(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.start(emulator.Conditions{Loss: 0.1, Delay: 250 * time.Millisecond}, edit{new: `repeat = "auto"`})
		p.transfer(slices.Concat(p.mixture(), p.files(60, 4000)))
		p.requireNoCancel()
		require.Positive(p, p.status().Counters.Copies)
	})
}

func TestWrongProfileIsExplained(t *testing.T) {
	t.Parallel()
	for _, product := range []product{ionProduct, hdtnProduct} {
		runPair(t, product, toPeer, func(p *pair) {
			p.start(clean, edit{`profile = "` + product.name + `"`, `profile = "ccsds"`})
			p.send(p.files(1, 12))
			p.await("the log names the remedy", func() bool { return profileHint.MatchString(p.node.Output()) })
			require.True(p, p.wire().has(func(s seen) bool { return !s.ours && s.Reason == segment.Unreachable }))
		})
	}
}

var profileHint = regexp.MustCompile(`UNREACH.*profile = \\?"ion\\?".*"hdtn`)
