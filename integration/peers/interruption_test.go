// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
)

// contacts returns ionrc commands for a contact in both directions.
func contacts(start, end time.Time, bitsPerSecond int) string {
	const layout = "2006/01/02-15:04:05"
	span := start.UTC().Format(layout) + " " + end.UTC().Format(layout)
	return fmt.Sprintf("a contact %[1]s 1 2 %[2]d\na contact %[1]s 2 1 %[2]d\n", span, bitsPerSecond/8)
}

func TestPlannedOutage(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.startPeer()
		// The first contact is too short for the bundles, and the outage lasts several timeouts.
		p.rate = 2e6
		start := time.Now().Truncate(time.Second)
		down, up := start.Add(10*time.Second), start.Add(25*time.Second)
		plan := contacts(start, down, p.rate) + contacts(up, up.Add(time.Hour), p.rate)
		p.peer.follow(p.T, plan)
		p.startRelay(emulator.Conditions{Delay: 250 * time.Millisecond}, relay.Schedule{{At: down}, {At: up, Up: true}})
		if p.product.name == ionProduct.name {
			p.newNode()
		} else {
			p.newNode(edit{"[ltp]", "[ltp]\ncontact_plan = \"ion.rc\""})
		}
		p.node.Write(p, "ion.rc", plan)
		p.node.Start(p)

		p.transfer(p.files(15, 200_000))
		p.requireNoCancel()
		w := p.wire()
		before := w.where(func(s seen) bool { return s.at.Before(up) }).sessions()
		require.True(p, w.has(func(s seen) bool { return s.at.After(up) && before[s.Session] }), "a session spans the outage")
	})
}

func TestKillAndRestart(t *testing.T) {
	t.Parallel()
	everyPair(t, func(p *pair) {
		p.start(emulator.Conditions{Loss: 0.01})
		files := p.files(1, 10_000_000)
		p.send(files)
		p.await("the block is under way", func() bool { return p.dataLane().Counters().SentBytes > 3_000_000 })
		p.node.Kill()
		p.node.Start(p)
		p.expect(files)
		p.requireNoCancel()
		require.Len(p, p.wire().sessions(), 1, "the session was resumed")
		counters := p.status().Counters
		require.Positive(p, counters.Sent.RedBytes+counters.Received.RedBytes, "the block was not finished before the restart")

		if p.direction == toPeer { // the peer would ignore a session number that was used before
			p.transfer(p.files(3, 100_000))
			p.requireNoCancel()
		}
	})
}
