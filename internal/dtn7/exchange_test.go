// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// dtnd is a door as strict as the bridge's, and the doubt of what went through it.
type dtnd struct {
	mu     sync.Mutex
	handed [][]byte
	silent time.Time // when it was last heard, if it has hung
	lost   bool
}

func (d *dtnd) Hand(_ context.Context, _ uint64, b *bundle.Bundle) (dtn7.Doubt, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.lost {
		return nil, os.ErrClosed
	}
	if err := dtn7.Check(b, time.Now()); err != nil {
		return nil, err
	}
	data, err := b.Bytes().Bytes()
	d.handed = append(d.handed, data)
	return d, err
}

func (d *dtnd) Alive() (time.Time, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.silent.IsZero() {
		return time.Now(), d.lost
	}
	return d.silent, d.lost
}

func (*dtnd) End() {}

func (d *dtnd) become(silent time.Time, lost bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.silent, d.lost = silent, lost
}

func (d *dtnd) bundles() [][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.handed
}

// rig is an exchange in virtual time, with ipn:7.0 as its peer.
type rig struct {
	*dtn7.Exchange
	dtnd
	driver   *driver.Driver
	machine  *adapter.Machine
	sessions uint64
}

const peer = 7

func run(t *testing.T, dtndStore string, limits engine.Limits, f func(*testing.T, *rig)) {
	runOn(t, store.Memory(), dtndStore, limits, f)
}

func runOn(t *testing.T, s *store.Store, dtndStore string, limits engine.Limits, f func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Hour) // virtual time starts at the DTN epoch, which stands for no clock
		log, _ := test.NewNullLogger()
		topology := adapter.Topology{Peers: []adapter.Peer{{Peer: engine.Peer{ID: peer}, Node: bundle.IPN(peer, 0), Service: adapter.BundleService}}}
		m, err := adapter.New(time.Now(), adapter.Config{Node: bundle.IPN(1, 0), Engine: 1, Log: log, Limits: limits}, topology, s, rand.NewPCG(1, 2))
		require.NoError(t, err)
		r := &rig{driver: driver.New(m, s, log), machine: m}
		r.Exchange, err = dtn7.Start(dtn7.Parts{Node: m.Node(), Log: log, Driver: r.driver, Layer: m, Store: s}, &r.dtnd, dtndStore)
		require.NoError(t, err)
		defer func() {
			r.Close()
			assert.NoError(t, r.driver.Close())
		}()
		f(t, r)
	})
}

// arrive has each bundle come in a block of one segment, and lets a moment pass.
func (r *rig) arrive(t *testing.T, bundles ...[]byte) {
	for _, b := range bundles {
		r.sessions++
		s := segment.Segment{
			Type: segment.RedEndOfBlock, Session: segment.SessionID{Originator: peer, Number: r.sessions},
			Service: adapter.BundleService, CheckpointSerial: 1, Data: b,
		}
		require.NoError(t, r.driver.Do(func(now time.Time) { r.machine.Receive(now, link.Train{Bytes: s.Append(nil)}) }))
	}
	time.Sleep(200 * time.Millisecond)
}

func plain(t *testing.T) []byte { return dtn7test.New(t, []byte("plain"), bundle.Options{}) }

func TestOdditiesAreMendedOrKept(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		for _, odd := range dtn7test.Oddities(t) {
			before, handed := r.Status(), len(r.bundles())
			r.arrive(t, odd.Bundle)
			if odd.Fault != "" {
				assert.Equal(t, before.Kept+1, r.Status().Kept, odd.Name)
				assert.Contains(t, r.Status().KeptBecause, odd.Fault)
				continue
			}
			require.Len(t, r.bundles(), handed+1, odd.Name)
			if previous, ok := dtn7test.Parse(t, r.bundles()[handed]).PreviousNode(); odd.Name == "previous node ipn:N.0" {
				assert.Equal(t, bundle.IPN(peer, 1), previous)
			} else {
				assert.Equal(t, odd.Name == "previous node of three elements", ok, odd.Name)
			}
		}
		time.Sleep(2 * time.Hour)
		assert.Equal(t, 1, r.Status().Kept, "all but the endless one have expired")
	})
}

func TestRejectedBundlesDoNotStopReception(t *testing.T) {
	run(t, "", engine.Limits{ReceiveBytes: 1 << 20}, func(t *testing.T, r *rig) {
		for range 50 {
			primary := dtn7test.Parse(t, plain(t)).Primary
			primary.Source = bundle.IPN(9, 0)
			b, err := bundle.New(primary, bundle.Options{}, rope.Of(make([]byte, 50_000)))
			require.NoError(t, err)
			data, err := b.Bytes()
			require.NoError(t, err)
			r.arrive(t, data)
		}
		r.arrive(t, plain(t))
		status := r.Status()
		assert.Len(t, r.bundles(), 1)
		assert.NotZero(t, status.Deleted)
		assert.EqualValues(t, 50, uint64(status.Kept)+status.Deleted)
	})
}

func TestDoubtLastsUntilDtndIsHeardAgain(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		b := plain(t)
		r.arrive(t, b)
		r.become(time.Now(), false)
		time.Sleep(4 * time.Second)
		assert.Equal(t, dtn7.Status{InDoubt: 1}, r.Status())

		r.become(time.Now().Add(-4*time.Second), true)
		time.Sleep(time.Second)
		assert.Equal(t, dtn7.Status{HandedAgain: 1, Unreachable: os.ErrClosed.Error()}, r.Status())

		r.become(time.Time{}, false)
		time.Sleep(3 * time.Second)
		assert.Equal(t, dtn7.Status{Handed: 1, HandedAgain: 1}, r.Status())
		assert.Equal(t, [][]byte{b, b}, r.bundles())
	})
}

func TestDoubtIsBounded(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		bundles := make([][]byte, 1100)
		for i := range bundles {
			bundles[i] = plain(t)
		}
		r.arrive(t, bundles...)
		assert.Len(t, r.bundles(), 1024)
		time.Sleep(3 * time.Second)
		assert.Equal(t, bundles, r.bundles())
	})
}

func TestDtndsStoreSettlesDoubt(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "bundles"), 0o700))
	run(t, dir, engine.Limits{}, func(t *testing.T, r *rig) {
		stored, unstored := plain(t), plain(t)
		dtn7test.Store(t, dir, stored)
		r.arrive(t, stored, unstored)
		assert.Equal(t, dtn7.Status{Handed: 1, InDoubt: 1}, r.Status())

		time.Sleep(4 * time.Minute)
		assert.Equal(t, [][]byte{stored, unstored, unstored, unstored}, r.bundles())
		assert.Contains(t, r.Status().KeptBecause, "never appeared")
	})
}

func TestTimeAloneSettlesDoubtOnlyIfDtndsStoreCannotBeSeen(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, engine.Limits{}, func(t *testing.T, r *rig) {
		r.arrive(t, plain(t))
		time.Sleep(3 * time.Second)
		assert.Equal(t, dtn7.Status{Handed: 1}, r.Status())

		require.NoError(t, os.Mkdir(filepath.Join(dir, "bundles"), 0o700))
		r.arrive(t, plain(t))
		time.Sleep(30 * time.Second)
		assert.Equal(t, dtn7.Status{Handed: 1, InDoubt: 1}, r.Status(), "though dtnd has yet to store its first bundle")
	})
}

func TestWaitingBundlesAgeAndExpire(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		r.become(time.Time{}, true)
		r.arrive(t, plain(t))
		time.Sleep(time.Hour - time.Minute)
		r.arrive(t, dtn7test.New(t, nil, bundle.Options{Age: time.Minute}))
		time.Sleep(2 * time.Minute)
		r.become(time.Time{}, false)
		time.Sleep(time.Second)
		assert.EqualValues(t, 1, r.Status().Expired)
		require.Len(t, r.bundles(), 1)
		age, _ := dtn7test.Parse(t, r.bundles()[0]).Age()
		assert.InDelta(t, 180, age.Seconds(), 2)
	})
}

func TestDuplicatesAndEchoesAreDropped(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		received, own := plain(t), plain(t)
		r.arrive(t, received, received)
		time.Sleep(time.Minute)
		r.arrive(t, received)
		assert.Len(t, r.bundles(), 1)

		echo := dtn7test.Parse(t, received)
		echo.SetPreviousNode(bundle.IPN(1, 1))
		for _, b := range []rope.Rope{echo.Bytes(), rope.Of(own), rope.Of(own)} {
			require.NoError(t, r.Keep(t.Context(), peer, b))
		}
		assert.Equal(t, dtn7.Status{Taken: 1, Suppressed: 2, Handed: 1, Duplicates: 2}, r.Status())
	})
}

func TestBundlesThatOnlyShareAnIDAreNotDuplicates(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		primary := dtn7test.Parse(t, plain(t)).Primary
		for _, payload := range []string{"one", "two"} {
			b, err := bundle.New(primary, bundle.Options{}, rope.Of([]byte(payload)))
			require.NoError(t, err)
			require.NoError(t, r.Keep(t.Context(), peer, b))
		}
		assert.EqualValues(t, 2, r.Status().Taken)
	})
}

func TestDtndsFilesAreNamedAfterIDsAsItWritesThem(t *testing.T) {
	for written, id := range map[string]string{
		"dtn://moon/küche": "dtn://moon/küche", "dtn://a/\t\xff": "scheme-1:662f2f612f09ff", "ipn:4294967297.1": "ipn:1.1.1",
	} {
		dir := t.TempDir()
		require.NoError(t, os.Mkdir(filepath.Join(dir, "bundles"), 0o700))
		run(t, dir, engine.Limits{}, func(t *testing.T, r *rig) {
			b := from(t, id)
			data, err := b.Bytes()
			require.NoError(t, err)
			primary := dtn7test.Parse(t, data).Primary
			name := sha256.Sum256(fmt.Appendf(nil, "%s-%d-%d", written, primary.Created, primary.Sequence))
			dtn7test.Write(t, filepath.Join(dir, "bundles", fmt.Sprintf("%x", name)), data)
			r.arrive(t, data)
			assert.Equal(t, dtn7.Status{Handed: 1}, r.Status(), id)
		})
	}
}

func TestALocalNodeIDStaysWithDtnd(t *testing.T) {
	run(t, "", engine.Limits{}, func(t *testing.T, r *rig) {
		assert.ErrorIs(t, r.Keep(t.Context(), peer, from(t, "ipn:4294967295.7")), bundle.ErrLocalNode)
	})
}

func from(t *testing.T, source string) rope.Rope {
	primary := dtn7test.Parse(t, plain(t)).Primary
	require.NoError(t, primary.Source.UnmarshalText([]byte(source)))
	b, err := bundle.New(primary, bundle.Options{}, rope.Rope{})
	require.NoError(t, err)
	return b
}

func TestStatedSize(t *testing.T) {
	b := dtn7test.New(t, make([]byte, 100_000), bundle.Options{HopLimit: 3})
	assert.EqualValues(t, len(b)-6, dtn7.StatedSize(b[:100]), "all but the CRC and the end")
	for n := range 100 {
		assert.LessOrEqual(t, dtn7.StatedSize(b[:n]), int64(len(b)))
	}
	assert.Positive(t, dtn7.StatedSize([]byte{0x9f, 0x5b, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}))
}
