// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	mathrand "math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

func TestUnplannedOutageCostsOnlyWhatWasLost(t *testing.T) {
	for _, bundleSize := range []int64{100e6, 1e6} {
		tr := transfer(100e6, bundleSize, 256e3, 0)
		tr.Plan, tr.Actual = passes(256e3, 0, 240*time.Hour), passes(256e3, 0, time.Minute, 6*time.Minute, 240*time.Hour)
		result := deliverAll(t, tr)
		assert.Less(t, result.BytesOnLink, uint64(115e6))
		assert.Less(t, result.DeliverySeconds, 62*60.0)
		assert.NotZero(t, result.Silences)
	}
}

func TestPeerThatIsDownGetsOnlyProbes(t *testing.T) {
	m := newMission(t, 100e6, 100e6, nil, nil)
	m.ground.Crash()
	for range 400 {
		m.send(m.craft, 10e3, false)
	}
	m.run(time.Minute)
	before := status(m.craft)
	require.NotZero(t, before.SilentSince)
	m.run(23 * time.Hour)
	assert.Less(t, status(m.craft).Counters.Sent.Bytes-before.Counters.Sent.Bytes, uint64(23*3600*40), "40 bytes a second")
	require.NoError(t, m.ground.Start(store.Memory(), 2))
	m.run(30 * time.Second)
	m.requireOnce(1)
	assert.Zero(t, status(m.craft).SilentSince)
}

func TestBlockBehindUrgentDataResumes(t *testing.T) {
	m := newMission(t, 64e3, 64e3, nil, nil)
	m.send(m.craft, 30e6, false)
	for range 3 {
		m.run(10 * time.Minute)
		m.send(m.craft, 11e6, true)
		m.run(50 * time.Minute)
	}
	m.requireOnce(1)
	assert.Zero(t, status(m.craft).Counters.RetransmittedBytes+status(m.craft).Bundles.Retried)
}

func TestRefusedBundleLeavesTheLinkToOthers(t *testing.T) {
	for announce, within := range map[bool]time.Duration{true: 57 * time.Minute, false: 80 * time.Minute} {
		m := newMission(t, 256e3, 256e3, nil, func(m *mission) {
			m.ground.Config.Limits.BlockSize, m.craft.Topology.Peers[0].AnnounceLength = 50e6, announce
		})
		m.send(m.craft, 60e6, false)
		for range 100 {
			m.send(m.craft, 1e6, false)
		}
		m.run(3 * time.Hour)
		assert.Less(t, m.requireOnce(2), within)
		assert.Regexp(t, "refused bundle ipn:1.0.* of 60 MB", status(m.craft).LastCancel)
	}
}

func TestRetryDoesNotWaitBehindARefusedBundle(t *testing.T) {
	m := newMission(t, 256e3, 256e3, nil, func(m *mission) { m.craft.Topology.Peers[0].AnnounceLength = false })
	limit := func(size int64) {
		m.ground.Crash()
		m.ground.Config.Limits.BlockSize = size
		require.NoError(t, m.ground.Start(store.Memory(), uint64(size)))
	}
	limit(10e6)
	m.send(m.craft, 11e6, false)
	m.run(75 * time.Minute)
	limit(1e6)
	good := m.send(m.craft, 2e6, false)
	m.run(34 * time.Second)
	limit(10e6)
	m.run(10 * time.Minute)
	m.requireOnce(good)
}

func TestBlockThatIsTooLargeForThePeerIsTakenApart(t *testing.T) {
	m := newMission(t, 2e6, 2e6, nil, func(m *mission) { m.ground.Config.Limits.BlockSize = 10e3 })
	for range 100 {
		m.send(m.craft, 1000, false)
	}
	m.run(10 * time.Minute)
	m.requireOnce(1)
}

func TestContactsFollowACorrectedClock(t *testing.T) {
	for _, wrongBy := range []time.Duration{time.Hour, -5 * time.Minute} {
		plan := passes(64e3, -10*time.Minute, 5*time.Minute, 30*time.Minute, 40*time.Minute, 59*time.Minute, 70*time.Minute)
		m := newMission(t, 64e3, 64e3, plan, func(m *mission) { m.craft.ClockOffset, m.ground.ClockOffset = wrongBy, wrongBy })
		m.send(m.craft, 5e6, false)
		m.run(100 * time.Second)
		m.craft.StepClock(-wrongBy)
		m.ground.StepClock(-wrongBy)
		m.Sent = func(_ *sim.Node, _ []byte, fate emulator.Fate) {
			require.False(t, fate.Lost, "at %v", m.Now.Sub(start))
		}
		m.run(40 * time.Minute)
		m.requireOnce(1)
		c := status(m.craft).Counters
		assert.Zero(t, c.Timeouts+c.RetransmittedBytes+c.Transmissions.Cancelled)
	}
}

func TestNoSignedSegmentOutlastsItsContact(t *testing.T) {
	const signing = 5 * time.Millisecond // as RSA-4096 takes
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	key, err := auth.NewKey(auth.RSASHA256, nil, x509.MarshalPKCS1PrivateKey(private))
	require.NoError(t, err)
	c, err := engine.NewCore(start, engine.Config{ID: 1, Peers: []engine.Peer{{ID: 2, Auth: auth.Policy{Send: []auth.Key{key}}}}}, mathrand.NewPCG(1, 1), nil)
	require.NoError(t, err)
	end := start.Add(300 * time.Millisecond)
	require.NoError(t, c.Cue(start, engine.Cue{Peer: 2, Up: true, Rate: 1e9, Until: end}))
	_, err = c.Transmit(start, engine.Request{Peer: 2, Data: zeros})
	require.NoError(t, err)
	now := start
	for c.Ready(nil) {
		for _, train := range c.Poll(now, nil) {
			for range train.Segments() {
				now = now.Add(signing)
			}
		}
		c.Advance(now)
	}
	assert.WithinRange(t, now, end.Add(-100*time.Millisecond), end)
}
