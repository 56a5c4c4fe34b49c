// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

var plain bundle.Options

func TestBundleWithABadCRCIsNotDelivered(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		good := build(t, primary(2, 1), plain, "good")
		l.before.inject(bytes.Replace(good, []byte("good"), []byte("evil"), 1), good)
		assert.Equal(t, []string{"good"}, l.agent.takeAll())
	})
}

// RFC 9171 5.5
func TestLifetime(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.cueOnward(false)
		l.before.inject(build(t, primary(2, 1), plain, "local"), build(t, primary(3, 2), plain, "onward"), build(t, primary(9, 3), plain, "parked"))
		time.Sleep(59 * time.Minute)
		l.agent.restart()
		assert.Len(t, l.agent.Status().Endpoints, 1)
		assert.Equal(t, 1, l.agent.Status().Parked)
		time.Sleep(2 * time.Minute)
		assert.Empty(t, l.agent.Status().Endpoints)
		assert.EqualValues(t, 2, l.agent.Status().Deleted["expired"])
		l.agent.do(func(time.Time) { assert.Zero(t, l.agent.adapter.Status().ReceiveBytes) })
	})
}

func TestBundleThatExpiredOnItsWayIsDeleted(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		require.NoError(t, l.agent.Close())
		l.before.inject(build(t, primary(2, 1), plain, "local"), build(t, primary(3, 2), plain, "onward"))
		time.Sleep(time.Hour)
		l.agent.restart()
		assert.Equal(t, agent.Counters{Deleted: l.agent.Status().Deleted}, l.agent.Status().Counters)
		assert.EqualValues(t, 2, l.agent.Status().Deleted["expired"])
	})
}

// RFC 9171 4.4.2 and 5.4
func TestAgeCountsTheStayAcrossARestart(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		untimed := primary(3, 1)
		untimed.Created = 0
		old := untimed
		old.Sequence++
		l.agent.cueOnward(false)
		l.before.inject(build(t, untimed, bundle.Options{Age: time.Minute}, "young"), build(t, old, bundle.Options{Age: 55 * time.Minute}, "old"))
		l.agent.stop()
		time.Sleep(10 * time.Minute)
		l.agent.start()
		b := l.after.arrival()
		assert.Equal(t, "young", string(flat(t, b.Payload())))
		age, _ := b.Age()
		assert.InDelta(t, 11*time.Minute, age, float64(2*time.Second))
	})
}

// RFC 9171 4.4.1 and 4.4.3
func TestForwardingCountsTheHopAndNamesThisNode(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		hopped := func(to, count uint64) []byte {
			b := parse(t, rope.Of(build(t, primary(to, 10*to+count), bundle.Options{PreviousNode: bundle.IPN(1, 0)}, "x")))
			b.SetHopCount(bundle.Hops{Limit: 3, Count: count})
			return flat(t, b.Bytes())
		}
		sent := hopped(3, 2)
		l.before.inject(hopped(3, 3), sent, hopped(2, 3), hopped(2, 4))
		b := l.after.arrival()
		hops, _ := b.HopCount()
		previous, _ := b.PreviousNode()
		assert.Equal(t, bundle.Hops{Limit: 3, Count: 3}, hops)
		assert.Equal(t, bundle.IPN(2, 0), previous)
		assert.Equal(t, parse(t, rope.Of(sent)).Primary, b.Primary)
		assert.Len(t, l.agent.takeAll(), 1)
		assert.EqualValues(t, 2, l.agent.Status().Deleted["hop_limit"])
	})
}

// RFC 9171 5.6 step 4
func TestUnknownBlocks(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		with := func(sequence uint64, flags ...bundle.BlockFlags) []byte {
			b := build(t, primary(3, sequence), plain, "x")
			payloadAt := bytes.LastIndex(b, []byte{0x86, 1, 1, 0, 2})
			for i, f := range flags {
				b = slices.Insert(b, payloadAt, 0x85, 0x18, 200, byte(7+i), byte(f), 0, 0x41, 'u')
			}
			return b
		}
		l.before.inject(with(1, 0, bundle.DeleteBundleIfUnknown), with(2, bundle.DiscardIfUnknown, 0, bundle.ReportIfUnknown))
		var kept []uint64
		for _, block := range l.after.arrival().Blocks {
			if block.Type == 200 {
				kept = append(kept, block.Number)
				assert.Equal(t, []byte("u"), flat(t, block.Data()))
			}
		}
		assert.ElementsMatch(t, []uint64{8, 9}, kept)
		assert.EqualValues(t, 1, l.agent.Status().Deleted["unsupported_block"])
	})
}

func TestDuplicatesAreDeletedAcrossARestart(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		nameless := primary(2, 1)
		nameless.Source, nameless.Flags = bundle.EID{}, bundle.MustNotFragment
		local, onward, anonymous := build(t, primary(2, 1), plain, "local"), build(t, primary(3, 2), plain, "onward"), build(t, nameless, plain, "anonymous")
		l.before.inject(local, local, onward, anonymous)
		assert.Equal(t, []string{"local", "anonymous"}, l.agent.takeAll())
		l.agent.restart()
		l.before.inject(local, onward, anonymous)
		assert.Equal(t, []string{"anonymous"}, l.agent.takeAll(), "its ID does not tell it from another")
		assert.EqualValues(t, 2, l.agent.Status().Deleted["duplicate"])
		l.after.arrival()
	})
}

func TestStaticRoutesLeadThroughThreeNodes(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, n *network) {
		first, middle, last := n.node(t, 1, false, peer(2, "ipn:3.*")), n.node(t, 2, false, peer(1), peer(3)), n.node(t, 3, false, peer(2))
		message := func(to uint64, hopLimit uint8, payload string) agent.Message {
			return agent.Message{Destination: bundle.IPN(to, 1), Lifetime: time.Hour, HopLimit: hopLimit, Payload: rope.Of([]byte(payload))}
		}
		_, err := first.Send(t.Context(), []agent.Message{message(3, 0, "all or none"), message(4, 0, "no route")}, time.Second, false)
		require.ErrorIs(t, err, route.ErrNoRoute)

		sent, err := first.Send(t.Context(), []agent.Message{message(3, 2, "far"), message(3, 1, "short"), message(1, 0, "home")}, time.Second, true)
		require.NoError(t, err)
		outcomes, err := sent.Receipt.Wait(t.Context())
		require.NoError(t, err)
		assert.Equal(t, []error{nil, nil}, outcomes)
		settle()
		assert.Equal(t, []string{"home"}, first.takeAll())
		assert.Equal(t, []string{"far"}, last.takeAll())
		assert.EqualValues(t, 1, middle.Status().Deleted["hop_limit"])
	})
}

func TestParkedBundleGoesOnAfterAReload(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.before.inject(build(t, primary(8, 1), bundle.Options{HopLimit: 5}, "routed later"), build(t, primary(9, 2), plain, "never"))
		l.agent.restart()
		require.Equal(t, 2, l.agent.Status().Parked)
		assert.Contains(t, l.agent.Status().ParkedBecause, "no route to ipn:8.1")

		l.agent.config.Peers[1].Routes = []string{"ipn:8.*"}
		l.agent.reload()
		hops, _ := l.after.arrival().HopCount()
		assert.EqualValues(t, 1, hops.Count, "however often it was dispatched")
		assert.Equal(t, 1, l.agent.Status().Parked)
	})
}

func TestBundleParkedDuringAReloadIsForwarded(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.before.inject(build(t, primary(9, 1), plain, "has the agent look at the new routes at once"))
		dispatch := l.agent.core.Inspect(parse(t, rope.Of(build(t, primary(8, 2), plain, "overtaken"))))
		l.agent.config.Peers[1].Routes = []string{"ipn:8.*"}
		l.agent.reload()
		time.Sleep(time.Minute)
		l.agent.do(dispatch)
		assert.Equal(t, "overtaken", string(flat(t, l.after.arrival().Payload())))
	})
}

func TestBundleParkedForRoomGoesOnWhenThereIsSome(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.config.LTP.MaxSendBytes = 10_000
		l.agent.restart()
		l.agent.cueOnward(false)
		for n := range uint64(3) {
			l.before.inject(build(t, primary(3, n), plain, string(make([]byte, 6000))))
		}
		require.Equal(t, 2, l.agent.Status().Parked)
		l.agent.cueOnward(true)
		for n := range uint64(3) {
			assert.Equal(t, n, l.after.arrival().Sequence)
		}
	})
}
