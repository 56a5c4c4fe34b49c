// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

func socketOf(t *testing.T, l *Link) *batchSocket {
	s := l.socket.(*batchSocket)
	if !s.gso {
		t.Skip("the kernel has no UDP segmentation offload")
	}
	return s
}

// noChecksumDevice refuses GSO as the kernel does for a device that cannot checksum.
type noChecksumDevice struct{ mover }

func (d noChecksumDevice) move(through lane, messages []message) (int, error) {
	if messages[0].Control != nil {
		return 0, unix.EIO
	}
	return d.mover.move(through, messages[:1])
}

func TestTrainCrossesLoopbackWhole(t *testing.T) {
	a, b := pair(t, offload, offload)
	socketOf(t, a)
	train := randomTrain(2, 60_000, 1400)
	require.NoError(t, a.Send([]link.Train{train}))
	got, err := b.Receive()
	require.NoError(t, err)
	train.Peer = 1
	require.Equal(t, []link.Train{train}, got)
}

func TestOffloadEndsWhenTheDeviceRefusesIt(t *testing.T) {
	a, b := pair(t, offload, offload)
	s := socketOf(t, a)
	s.out = noChecksumDevice{s.out}
	trains := []link.Train{randomTrain(2, 5, 0), randomTrain(2, 700, 10), randomTrain(2, 6, 0)}
	require.NoError(t, a.Send(trains))
	expect(t, b, 1, trains...)
	require.False(t, s.gso)
}

func TestSegmentsAboveThePathMTUAreFragmented(t *testing.T) {
	l, err := Listen("[::1]:0", Options{})
	if err != nil {
		t.Skip("no IPv6 loopback:", err)
	}
	defer func() { require.NoError(t, l.Close()) }()
	s := socketOf(t, l)
	require.NoError(t, unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_MTU, 1280))
	require.NoError(t, l.SetPeer(1, l.Addr().String()))
	trains := []link.Train{randomTrain(1, 3000, 1000), randomTrain(1, 9000, 2000), randomTrain(1, 2000, 1000)}
	require.NoError(t, l.Send(trains))
	expect(t, l, 1, trains...)
	require.True(t, s.gso)
}

// Loopback UDP never fills its send buffer, so a socket pair stands in for a slow device.
func TestGateWaitsForRoom(t *testing.T) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	near, far := os.NewFile(uintptr(fds[0]), "near"), os.NewFile(uintptr(fds[1]), "far")
	defer func() { _, _ = near.Close(), far.Close() }()
	require.NoError(t, unix.SetsockoptInt(fds[0], unix.SOL_SOCKET, unix.SO_SNDBUF, 4096))
	g, err := newGate(fds[0], unix.SYS_SENDMMSG, unix.EPOLLOUT)
	require.NoError(t, err)

	buffer := make([]byte, 1000)
	var b batch
	b.push(link.Train{Bytes: make([]byte, len(buffer))}, &sockaddr{})
	b.messages[0].Name, b.messages[0].Namelen = nil, 0
	done := make(chan error)
	go func() {
		var err error
		for err == nil {
			_, err = g.move(lane{fd: fds[0]}, b.messages[:1])
		}
		done <- err
	}()
	for range 200 {
		n, err := far.Read(buffer)
		require.NoError(t, err)
		require.Len(t, buffer, n)
	}
	time.Sleep(5 * time.Millisecond)
	require.NoError(t, g.close())
	require.ErrorIs(t, <-done, net.ErrClosed)
}
