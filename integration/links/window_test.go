// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
)

var (
	windowSeeds = flag.Uint64("window-seeds", 1, "how many seeds each test of the window runs")
	windowLong  = flag.Bool("window-long", false, "run the slower cases of the window's tests too")
)

const (
	ms, second = time.Millisecond, time.Second
	// The blocks of a large file, and those into which small bundles are aggregated.
	largeBlock, smallBlock = 20e6, 65536
)

// internet has a round trip of 40 ms and loses 1% each way. Its queue holds some share of a round trip.
func internet(rate uint64, queue float64) emulator.Conditions {
	return emulator.Conditions{Delay: 20 * ms, Loss: 0.01, BitsPerSecond: rate, QueueLimit: int64(queue * float64(rate) / 8 * 0.04)}
}

func likeION(p *engine.Peer) {
	p.CheckpointEvery, p.EarlyRetries, p.ConfirmWhole, p.AnnounceLength = -1, -1, false, false
}

func skipUnlessLong(t *testing.T, slow bool) {
	if slow && !*windowLong {
		t.Skip("it runs with -window-long")
	}
}

func eachSeed(t *testing.T, name string, c emulator.Conditions, test func(t *testing.T, b *bottleneck)) {
	for seed := range *windowSeeds {
		t.Run(fmt.Sprint(name, ", seed ", seed+1), func(t *testing.T) { test(t, newBottleneck(t, c, seed+1)) })
	}
}

// assertFills checks a share of what the path can deliver, and what is resent beyond the cost of its own loss.
func (b *bottleneck) assertFills(share float64, outcomes ...outcome) {
	b.t.Helper()
	c, total := b.path.Conditions(), 0.0
	for _, o := range outcomes {
		total += o.rate
		if assert.Less(b.t, o.resent, 0.125+1.3*c.Loss/(1-c.Loss)); c.BitsPerSecond == 200e6 {
			assert.Less(b.t, o.resent, 0.1, "on the path for which the manual promises it")
		}
	}
	assert.Greater(b.t, total/float64(c.BitsPerSecond)/(1-c.Loss), share)
}

func TestWindowFindsABottleneck(t *testing.T) {
	for name, c := range map[string]struct {
		queue float64
		block int64
	}{
		"small queue": {0.125, largeBlock}, "usual queue": {1, largeBlock}, "large queue": {16, largeBlock}, "small blocks": {1, smallBlock},
	} {
		eachSeed(t, name, internet(200e6, c.queue), func(t *testing.T, b *bottleneck) {
			skipUnlessLong(t, name != "usual queue")
			s := b.add(c.block, nil)
			b.assertFills(0.86, b.run(5*second)...)
			status := s.status()
			assert.InEpsilon(t, 200e6, status.Path.Rate, 0.2)
			assert.InEpsilon(t, 40*ms, status.Path.RoundTrip, 0.1)
			assert.Less(t, status.Window, int64(3e6), "the path holds 1 MB")
		})
	}
}

func TestTwoWindowsShareABottleneck(t *testing.T) {
	for _, c := range []struct {
		rate  uint64
		queue float64
	}{{200e6, 1}, {40e6, 0.25}, {40e6, 16}} {
		eachSeed(t, fmt.Sprintf("%+v", c), internet(c.rate, c.queue), func(t *testing.T, b *bottleneck) {
			skipUnlessLong(t, c.queue != 0.25)
			b.add(largeBlock, nil)
			b.run(second)
			b.add(smallBlock, nil)
			b.run(5 * second)
			both := b.run(6 * second)
			b.assertFills(0.86, both...)
			assert.InDelta(t, 0.5, both[0].rate/(both[0].rate+both[1].rate), 0.17)
		})
	}
}

func TestRandomLossDoesNotShrinkTheWindow(t *testing.T) {
	for _, c := range []struct{ loss, burst float64 }{{0.03, 1}, {0.1, 1}, {0.3, 1}, {0.02, 10}} {
		path := internet(20e6, 1)
		path.Loss, path.Burst = c.loss, c.burst
		eachSeed(t, fmt.Sprintf("%+v", c), path, func(_ *testing.T, b *bottleneck) {
			b.add(largeBlock, nil)
			b.run(3 * second)
			b.assertFills(0.75, b.run(6*second)...)
		})
	}
}

func TestWindowFindsABottleneckThatHasNoQueue(t *testing.T) {
	eachSeed(t, "a millisecond", internet(100e6, 0.04), func(_ *testing.T, b *bottleneck) {
		b.add(largeBlock, nil)
		b.run(2 * second)
		b.assertFills(0.7, b.run(3*second)...)
	})
}

func TestWindowOnALongPath(t *testing.T) {
	path := emulator.Conditions{Delay: 300 * ms, Loss: 0.01, BitsPerSecond: 10e6, QueueLimit: 400e3}
	for _, stated := range []time.Duration{0, path.Delay} {
		eachSeed(t, fmt.Sprint("a light time of ", stated), path, func(t *testing.T, b *bottleneck) {
			skipUnlessLong(t, stated == 0)
			b.add(largeBlock, func(p *engine.Peer) { p.LightTime = stated })
			b.run(6 * second)
			b.assertFills(0.85, b.run(15*second)...)
		})
	}
}

// Parity hides loss from reports, and more loss brings more parity. That must not feed on itself.
func TestWindowWithCoding(t *testing.T) {
	for queue, share := range map[float64]float64{0.25: 0.4, 1: 0.5, 16: 0.85} {
		eachSeed(t, fmt.Sprint("a queue of ", queue), internet(20e6, queue), func(t *testing.T, b *bottleneck) {
			skipUnlessLong(t, queue != 1)
			s := b.add(largeBlock, func(p *engine.Peer) { p.Coding = true })
			b.run(6 * second)
			before := s.status().Counters.Sent.Bytes
			assert.Greater(t, b.run(6 * second)[0].rate, share*20e6)
			sent := 8 * float64(s.status().Counters.Sent.Bytes-before) / 6
			assert.Less(t, sent, 1.25*20e6, "with its parity")
		})
	}
}

func TestWindowFollowsAPathThatChanges(t *testing.T) {
	eachSeed(t, "in turn", internet(40e6, 1), func(_ *testing.T, b *bottleneck) {
		b.add(largeBlock, nil)
		b.run(2 * second)
		for _, change := range []func(*emulator.Conditions){
			func(c *emulator.Conditions) { c.BitsPerSecond = 4e6 },
			func(c *emulator.Conditions) { c.BitsPerSecond = 40e6 },
			func(c *emulator.Conditions) { c.Delay = 80 * ms },
			func(c *emulator.Conditions) { c.Delay = 2 * ms },
			func(c *emulator.Conditions) { c.Loss = 0.1 },
		} {
			b.change(change)
			b.run(5 * second)
			b.assertFills(0.75, b.run(3*second)...)
		}
	})
}

func TestWindowOutlastsAnOutage(t *testing.T) {
	eachSeed(t, "a minute", internet(20e6, 1), func(t *testing.T, b *bottleneck) {
		s := b.add(smallBlock, nil)
		b.run(2 * second)
		b.path.SetUp(false)
		before := s.status().Counters.Sent.Bytes
		b.run(time.Minute)
		assert.Less(t, s.status().Counters.Sent.Bytes-before, uint64(1e6))
		b.path.SetUp(true)
		b.run(12 * second)
		b.assertFills(0.85, b.run(3*second)...)
	})
}

func TestWindowCoversASlowSync(t *testing.T) {
	lan := emulator.Conditions{Delay: ms / 10, BitsPerSecond: 500e6, QueueLimit: 200e3}
	eachSeed(t, "50 ms", lan, func(t *testing.T, b *bottleneck) {
		s := b.add(largeBlock, nil)
		s.disk = disk{sync: 50 * ms, rate: 2e9}
		b.run(2 * second)
		b.assertFills(0.7, b.run(2*second)...)
		assert.Greater(t, s.status().Window, int64(6e6), "two commits' worth")
	})
}

// stalling is a socket buffer whose reader is away for part of each period.
func stalling(buffer int, away, period time.Duration) func(time.Time, int) bool {
	held := 0
	return func(now time.Time, size int) bool {
		if held += size; now.Sub(start)%period < period-away {
			held = 0
		}
		return held > buffer
	}
}

func TestWindowSparesASmallSocketBuffer(t *testing.T) {
	eachSeed(t, "5 ms in 23", emulator.Conditions{Delay: ms / 10, BitsPerSecond: 10e9}, func(t *testing.T, b *bottleneck) {
		b.add(largeBlock, nil).deaf = stalling(212992, 5*ms, 23*ms)
		b.stream[0].disk = disk{sync: 2 * ms, rate: 4e9}
		b.run(second / 2)
		o := b.run(second)[0]
		assert.Less(t, o.resent, 0.05)
		assert.Greater(t, o.rate, 0.9*8*212992/0.005, "about what the buffer covers")
		assert.Zero(t, o.timeouts)
	})
}

func TestWindowWithCheckpointsOnlyAtTheEndOfBlocks(t *testing.T) {
	for block, share := range map[int64]float64{smallBlock: 0.85, 2e6: 0.6} {
		eachSeed(t, fmt.Sprint(block), internet(40e6, 1), func(t *testing.T, b *bottleneck) {
			skipUnlessLong(t, block == smallBlock)
			s := b.add(block, likeION)
			b.run(12 * second)
			b.assertFills(share, b.run(8*second)...)
			assert.Zero(t, s.status().Counters.Events.EarlyRetries)
		})
	}
}

func TestLostEndOfATransferDoesNotWaitForTheMargins(t *testing.T) {
	b := newBottleneck(t, emulator.Conditions{Delay: 20 * ms}, 1)
	s, arrived := b.add(smallBlock, nil), 0
	s.left = 20 * smallBlock
	s.deaf = func(_ time.Time, size int) bool {
		arrived += size
		return arrived > 17*smallBlock && s.status().Counters.Events.EarlyRetries == 0
	}
	assert.Zero(t, b.run(second)[0].timeouts)
	assert.EqualValues(t, 20*smallBlock, s.received)
}

func TestWhatIsConfiguredIsKept(t *testing.T) {
	sentIn := func(d time.Duration, adjust func(*engine.Peer), cue engine.Cue) (float64, engine.PeerStatus) {
		b := newBottleneck(t, internet(5e6, 1), 1)
		s := b.add(largeBlock, adjust)
		s.left, cue.Peer, cue.Up = largeBlock, 1, true
		require.NoError(t, s.sender.Cue(start, cue))
		b.run(d)
		return float64(s.status().Counters.Sent.Bytes), s.status()
	}
	for name, c := range map[string]struct {
		adjust func(*engine.Peer)
		cue    engine.Cue
	}{
		"rate": {adjust: func(p *engine.Peer) { p.Rate, p.CheckpointEvery = 20e6, 50e3 }},
		"plan": {cue: engine.Cue{Rate: 20e6}},
	} {
		sent, status := sentIn(2*second, c.adjust, c.cue)
		assert.InEpsilon(t, 5e6, sent, 0.01, name)
		assert.Zero(t, status.Window, name)
	}
	sent, status := sentIn(ms, func(p *engine.Peer) { p.Window = 1e6 }, engine.Cue{})
	assert.InEpsilon(t, 1e6, sent, 0.02)
	assert.EqualValues(t, 1e6, status.Window)
	sent, _ = sentIn(ms, func(p *engine.Peer) { p.LightTime = time.Minute }, engine.Cue{})
	assert.Greater(t, sent, largeBlock, "a search would take ten such round trips")
}

func TestRateThatOverrunsTheReceiverIsKeptAndTold(t *testing.T) {
	b := newBottleneck(t, emulator.Conditions{Delay: ms / 10}, 1)
	s := b.add(50e6, func(p *engine.Peer) { p.Rate = 1e9 })
	// It holds 2 MB, and its disk takes 400 Mbit/s in commits of 20 ms.
	held, commit := 0, start
	s.left, s.deaf = 50e6, func(now time.Time, size int) bool {
		for ; !commit.After(now); commit = commit.Add(20 * ms) {
			held = max(0, held-1e6)
		}
		if held+size > 2e6 && size > 1380 {
			return true
		}
		held += size
		return false
	}
	b.run(410 * ms)
	assert.Zero(t, s.status().UnsentBytes, "the first transmission keeps the rate")
	b.run(time.Minute)
	status := s.status()
	assert.EqualValues(t, 50e6, s.received)
	assert.True(t, status.Path.Overrun)
	assert.InEpsilon(t, 400e6, status.Path.Rate, 0.2)
}

// Whatever the path, everything arrives and no session is left waiting.
func TestWindowOnAnyPath(t *testing.T) {
	for seed := range 8 * *windowSeeds {
		random := rand.New(rand.NewPCG(seed, 0))
		pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			b := newBottleneck(t, emulator.Conditions{
				Delay: time.Duration(pick(0, 1e6, 20e6, 300e6)), Jitter: time.Duration(pick(0, 5e6)), BitsPerSecond: uint64(pick(0, 100e3, 10e6, 1e9)),
				QueueLimit: int64(pick(0, 10e3, 1e6)), Loss: pick(0, 0.01, 0.2), Burst: pick(1, 20), Reorder: pick(0, 0.1), Duplicate: pick(0, 0.05),
			}, seed)
			ion, coded, size, repeat := pick(0, 0, 1), pick(0, 0, 1), pick(300, 1400, 9000), pick(0, float64(engine.RepeatAll))
			s := b.add(int64(pick(2000, smallBlock, 1e6)), func(p *engine.Peer) {
				if p.SegmentSize, p.Repeat = int(size), engine.Repeat(repeat); ion == 1 {
					likeION(p)
				} else {
					p.Coding = coded == 1
				}
			})
			s.left, s.disk.sync = 500e3, time.Duration(pick(0, 0, 100e6))
			b.run(6 * time.Hour) // a burst of loss can take many probes
			assert.EqualValues(t, 500e3, s.received)
			assert.Zero(t, s.status().Sending)
		})
	}
}
