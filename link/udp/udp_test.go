// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type mode struct {
	name string
	opts Options
	open opener
}

var (
	offload = mode{"offload", Options{}, openSocket}
	modes   = []mode{offload, {"no-offload", Options{NoOffload: true}, openSocket}, {"portable", Options{}, openPortable}}
)

func eachMode(t *testing.T, test func(*testing.T, mode)) {
	for _, m := range modes {
		t.Run(m.name, func(t *testing.T) { test(t, m) })
	}
}

// listen returns a link that closes by itself rather than let a test hang.
func (m mode) listen(t testing.TB, address string) *Link {
	l, err := listen(address, m.opts, m.open)
	require.NoError(t, err)
	watchdog := time.AfterFunc(time.Minute, func() { _ = l.Close() })
	t.Cleanup(func() {
		watchdog.Stop()
		require.NoError(t, l.Close())
	})
	return l
}

// pair returns engines 1 and 2.
func pair(t testing.TB, first, second mode) (*Link, *Link) {
	a, b := first.listen(t, "127.0.0.1:0"), second.listen(t, "127.0.0.1:0")
	require.NoError(t, a.SetPeer(2, b.Addr().String()))
	require.NoError(t, b.SetPeer(1, a.Addr().String()))
	return a, b
}

func randomTrain(peer uint64, size, segmentSize int) link.Train {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(b)
	return link.Train{Peer: peer, Bytes: b, SegmentSize: segmentSize}
}

func segmentsOf(trains ...link.Train) (segments [][]byte) {
	for _, train := range trains {
		for segment := range train.Segments() {
			segments = append(segments, bytes.Clone(segment))
		}
	}
	return segments
}

func expect(t *testing.T, l *Link, from uint64, sent ...link.Train) {
	t.Helper()
	want := segmentsOf(sent...)
	var got [][]byte
	for len(got) < len(want) {
		trains, err := l.Receive()
		require.NoError(t, err)
		for _, train := range trains {
			require.Equal(t, from, train.Peer)
		}
		got = append(got, segmentsOf(trains...)...)
	}
	require.Equal(t, want, got)
}

func TestTrainsArriveAsTheirSegments(t *testing.T) {
	for _, from := range modes {
		t.Run(from.name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, to mode) {
				a, b := pair(t, from, to)
				for _, trains := range [][]link.Train{
					{randomTrain(2, 1, 0), randomTrain(2, 100, 1400), randomTrain(2, 2801, 1400), randomTrain(2, 9, 0)},
					{randomTrain(2, 0, 0), randomTrain(2, 2000, 10)},
					{randomTrain(2, 100_000, 1400)},
					{randomTrain(2, 65507, 0)},
					{randomTrain(2, 100_000, 40_000)},
				} {
					require.NoError(t, a.Send(trains))
					expect(t, b, 1, trains...)
				}
			})
		})
	}
}

func TestFailuresSpareOtherSegments(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := pair(t, m, m)
		good := randomTrain(2, 3000, 1000)
		require.ErrorContains(t, a.Send([]link.Train{good, randomTrain(9, 10, 0), good}), "engine 9: it has no address")
		expect(t, b, 1, good, good)
		require.ErrorContains(t, a.Send([]link.Train{good, randomTrain(2, 70_000, 0), good}), "engine 2")
		expect(t, b, 1, good, good)
		a.RemovePeer(2)
		require.ErrorIs(t, a.Send([]link.Train{good}), errNoPeer)
	})
}

func TestPortUnreachableDoesNotDisturb(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := pair(t, m, m)
		gone := m.listen(t, "127.0.0.1:0")
		require.NoError(t, a.SetPeer(3, gone.Addr().String()))
		require.NoError(t, gone.Close())
		there, back := randomTrain(2, 10, 0), randomTrain(1, 10, 0)
		require.NoError(t, a.Send([]link.Train{randomTrain(3, 10, 0), there}))
		expect(t, b, 1, there)
		require.NoError(t, b.Send([]link.Train{back}))
		expect(t, a, 2, back)
	})
}

func TestWildcardServesBothFamilies(t *testing.T) {
	probe, err := Listen("[::1]:0", Options{})
	if err != nil {
		t.Skip("no IPv6 loopback:", err)
	}
	require.NoError(t, probe.Close())
	eachMode(t, func(t *testing.T, m mode) {
		both := m.listen(t, ":0")
		for id, address := range map[uint64]string{4: "127.0.0.1:0", 6: "[::1]:0"} {
			other := m.listen(t, address)
			require.NoError(t, both.SetPeer(id, other.Addr().String()))
			require.NoError(t, other.SetPeer(1, netip.AddrPortFrom(other.Addr().Addr(), both.Addr().Port()).String()))
			there, back := randomTrain(id, 3000, 1000), randomTrain(1, 3000, 1000)
			require.NoError(t, both.Send([]link.Train{there}))
			expect(t, other, 1, there)
			require.NoError(t, other.Send([]link.Train{back}))
			expect(t, both, id, back)
		}
	})
}

func TestCloseUnblocksReceive(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, _ := pair(t, m, m)
		done := make(chan error)
		go func() {
			_, err := a.Receive()
			done <- err
		}()
		time.Sleep(5 * time.Millisecond)
		require.NoError(t, a.Close())
		require.ErrorIs(t, <-done, net.ErrClosed)
		require.ErrorIs(t, a.Send([]link.Train{randomTrain(2, 10, 0)}), net.ErrClosed)
		require.ErrorIs(t, a.SetPeer(2, "127.0.0.1"), net.ErrClosed)
		m.listen(t, a.Addr().String())
	})
}

func TestPingPongLosesNoWakeUp(t *testing.T) {
	a, b := pair(t, offload, offload)
	go func() {
		for trains, err := b.Receive(); err == nil; trains, err = b.Receive() {
			_ = b.Send(trains)
		}
	}()
	ping := randomTrain(2, 10, 0)
	for range 500 {
		require.NoError(t, a.Send([]link.Train{ping}))
		expect(t, a, 2, ping)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := pair(t, m, m)
		trains := []link.Train{randomTrain(2, 14_000, 1400), randomTrain(2, 20, 0)}
		require.Zero(t, testing.AllocsPerRun(50, func() {
			if err := a.Send(trains); err != nil {
				t.Fatal(err)
			}
			for left := 14_020; left > 0; {
				got, err := b.Receive()
				if err != nil {
					t.Fatal(err)
				}
				for _, train := range got {
					left -= len(train.Bytes)
				}
			}
		}))
	})
}

func TestListenErrors(t *testing.T) {
	_, err := Listen(offload.listen(t, "127.0.0.1:0").Addr().String(), Options{})
	require.ErrorContains(t, err, "bind")
	_, err = Listen("127.0.0.1:0", Options{BufferSize: -1})
	require.ErrorContains(t, err, "negative")
}
