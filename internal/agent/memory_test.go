// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// With its store in memory, a node reuses the memory of each bundle that it has done with, and of no other.

func onALineInMemory(t *testing.T, test func(t *testing.T, l line)) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.config.Store = setup.Store{Memory: true}
		l.agent.restart()
		test(t, l)
	})
}

func assertRecycled(t *testing.T, r rope.Rope) {
	t.Helper()
	_, err := r.Bytes()
	assert.ErrorIs(t, err, rope.ErrRecycled)
}

// sendLent sends as the HTTP API does: from a pool's memory, which it gives up at once.
func (n *node) sendLent(to uint64, payload string) rope.Rope {
	data, err := new(rope.Pool).Read(strings.NewReader(payload), int64(len(payload)))
	require.NoError(n.t, err)
	_, err = n.Send(n.t.Context(), []agent.Message{{Destination: bundle.IPN(to, 1), Lifetime: time.Hour, Payload: data}}, time.Second, false)
	require.NoError(n.t, err)
	rope.Recycle(data)
	return data
}

// sizes are of a bundle that is copied into a shared block, and of one that is not.
var sizes = []int{1000, 100_000}

func TestALetterLastsUntilItIsReleasedAndFinished(t *testing.T) {
	onALineInMemory(t, func(t *testing.T, l line) {
		a, b := strings.Repeat("a", 1000), strings.Repeat("b", 1000)
		l.before.inject(build(t, primary(2, 1), plain, a), build(t, primary(2, 2), plain, b))
		var gone agent.Borrower
		agent.Finish(l.agent.fetch(&gone, 2))
		l.agent.Abandon(&gone)

		letters := l.agent.fetch(new(agent.Borrower), 2)
		l.agent.release(letters...)
		agent.Finish(letters[:1])
		assert.Equal(t, []string{b}, l.agent.payloads(letters[1:]))
		agent.Finish(letters[1:])
		assertRecycled(t, letters[1].Bundle)
	})
}

func TestASentPayloadLastsThroughACancelUntilItIsAcknowledged(t *testing.T) {
	onALineInMemory(t, func(t *testing.T, l line) {
		for _, size := range sizes {
			l.after.stop()
			payload := strings.Repeat("x", size)
			data := l.agent.sendLent(3, payload)
			settle()
			snapshot, err := l.agent.host.Snapshot(1)
			require.NoError(t, err)
			require.NoError(t, l.agent.host.Cancel(snapshot.Sessions[0].ID, false))
			l.after.start()
			assert.Equal(t, payload, string(flat(t, l.after.arrival().Payload())))
			settle()
			assertRecycled(t, data)
		}
	})
}

func TestAnExpiredPayloadIsRecycled(t *testing.T) {
	onALineInMemory(t, func(t *testing.T, l line) {
		l.agent.cueOnward(false)
		queued, delivered := l.agent.sendLent(3, "queued"), l.agent.sendLent(2, "delivered")
		assert.Equal(t, "queueddelivered", string(flat(t, rope.Join(queued, delivered))))
		time.Sleep(2 * time.Hour)
		assertRecycled(t, queued)
		assertRecycled(t, delivered)
	})
}

func TestABundleInTransitLastsWhileOthersPass(t *testing.T) {
	onALineInMemory(t, func(t *testing.T, l line) {
		l.agent.cueOnward(false)
		for i, size := range sizes {
			l.before.inject(build(t, primary(3, uint64(i)), plain, strings.Repeat("w", size)))
			l.before.inject(build(t, primary(8, uint64(10+i)), plain, strings.Repeat("p", size)))
		}
		l.agent.config.Peers[1].Routes = []string{"ipn:8.*"}
		l.agent.reload()
		l.agent.cueOnward(true)
		var want, got []string
		for _, size := range sizes {
			want = append(want, strings.Repeat("w", size), strings.Repeat("p", size))
		}
		for len(got) < len(want) {
			for _, b := range l.after.arrivals() {
				got = append(got, string(flat(t, b.Payload())))
			}
		}
		assert.ElementsMatch(t, want, got)
	})
}

func TestFragmentsLastUntilTheirBundleIsTaken(t *testing.T) {
	onALineInMemory(t, func(t *testing.T, l line) {
		p, halves := primary(2, 1), []string{strings.Repeat("a", 1000), strings.Repeat("b", 1000)}
		p.Flags, p.TotalLength = bundle.IsFragment, 2000
		for _, half := range halves {
			l.before.inject(build(t, p, plain, half))
			p.FragmentOffset += 1000
		}
		assert.Equal(t, []string{halves[0] + halves[1]}, l.agent.takeAll())
	})
}
