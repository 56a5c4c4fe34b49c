// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

var seeds = flag.Uint64("seeds", 2, "how many seeds each mean is taken over")

func coded(size, bundleSize int64, lightTime time.Duration, loss float64) sim.Transfer {
	tr := transfer(size, bundleSize, 2e6, 0)
	tr.Peer.Coding, tr.Peer.LightTime, tr.Loss = true, lightTime, loss
	return tr
}

// means are those of several seeds. Bytes and delivered are shares of the payload.
type means struct{ seconds, bytes, delivered, goodput float64 }

func meansOf(t *testing.T, tr sim.Transfer) (m means) {
	t.Helper()
	n := float64(*seeds)
	for tr.Seed = 1; tr.Seed <= *seeds; tr.Seed++ {
		r, err := tr.Run(t.Context())
		require.NoError(t, err)
		require.True(t, tr.OneWay || r.Delivered == r.Bundles)
		require.Zero(t, r.CancelledSessions)
		m.seconds, m.goodput = m.seconds+r.DeliverySeconds/n, m.goodput+r.SustainedGoodput/n
		m.bytes, m.delivered = m.bytes+float64(r.BytesOnLink)/float64(tr.Size)/n, m.delivered+float64(r.DeliveredBytes)/float64(tr.Size)/n
	}
	t.Logf("%+v", m)
	return m
}

func TestCodingReachesMarsInOneLightTime(t *testing.T) {
	for _, bundleSize := range []int64{1e6, 10e3} {
		tr := coded(10e6, bundleSize, 10*time.Minute, 0.1)
		m := meansOf(t, tr)
		assert.Less(t, m.seconds, 700.0)
		assert.Less(t, m.bytes, 1.3)

		tr.Loss, tr.Burst = 0.05, 50
		m = meansOf(t, tr)
		assert.Less(t, m.seconds, 750.0)
		assert.Less(t, m.bytes, 1.35)
	}
}

func TestCodingIsMeanWhileDataWaits(t *testing.T) {
	for loss, share := range map[float64]float64{0: 0.97, 0.01: 0.94, 0.1: 0.9} {
		t.Run(fmt.Sprint(loss), func(t *testing.T) {
			assert.Greater(t, meansOf(t, coded(20e6, 100e3, time.Second, loss)).goodput, share*2e6*(1-loss))
		})
	}
}

func TestCodingCarriesAOneWayLink(t *testing.T) {
	tr := coded(20e6, 100e3, time.Second, 0.05)
	tr.OneWay = true
	m := meansOf(t, tr)
	assert.GreaterOrEqual(t, m.delivered, 0.999)
	assert.Less(t, m.bytes, 1.3)
}

func TestCodingMakesUpForASlowUplink(t *testing.T) {
	size := int64(30e6)
	if *seeds > 2 {
		size = 300e6
	}
	tr := coded(size, size, lightTime, 0.1)
	symmetric := meansOf(t, tr)
	tr.BackRate = 2e3
	assert.Less(t, meansOf(t, tr).seconds, 1.15*symmetric.seconds)
}
