// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// lan returns engine 1 with a live peer, engine 2, and with dead ones from engine 100 on.
// ARP never gives up on those, so a Send that waits for them waits until the link is closed.
func lan(t *testing.T, m mode, dead int, neighbourQueue string) (a, b *Link) {
	elsewhere(t, "lan", func() {
		ip(t, "address add 10.0.0.2/24 dev eth0")
		b = offload.listen(t, "10.0.0.2")
	})
	ip(t, "address add 10.0.0.1/24 dev lan", "link set lan up")
	sysctl(t, "ipv4/neigh/lan/mcast_solicit", "1000")
	sysctl(t, "ipv4/neigh/lan/unres_qlen_bytes", neighbourQueue)
	a = m.listen(t, ":1113")
	require.NoError(t, a.SetPeer(2, "10.0.0.2"))
	for id := 100; id < 100+dead; id++ {
		require.NoError(t, a.SetPeer(uint64(id), fmt.Sprint("10.0.0.", id)))
	}
	require.NoError(t, b.SetPeer(1, "10.0.0.1:1113"))
	require.NoError(t, b.SetPeer(9, "10.0.0.1:9")) // so that only the source port identifies engine 1
	return a, b
}

func TestDeadPeersDoNotHoldUpALiveOne(t *testing.T) {
	for name, c := range map[string]struct {
		opts           Options
		dead           int
		neighbourQueue string
	}{
		"three":        {Options{BufferSize: 212_992}, 3, "212992"},
		"many":         {Options{}, 100, "212992"},
		"small-buffer": {Options{BufferSize: 4096, NoOffload: true}, 3, "212992"},
		"long-queue":   {Options{BufferSize: 212_992}, 1, "1000000000"},
	} {
		t.Run(name, func(t *testing.T) {
			if !isolated(t) {
				return
			}
			a, b := lan(t, mode{opts: c.opts, open: openSocket}, c.dead, c.neighbourQueue)
			there, back := randomTrain(2, 14_000, 1400), randomTrain(1, 100, 0)
			trains := []link.Train{randomTrain(0, 128<<10, 1400), there}
			for i := range 400 {
				trains[0].Peer = uint64(100 + i%c.dead)
				if err := a.Send(trains); err != nil {
					require.Equal(t, "long-queue", name, err)
					require.ErrorContains(t, err, "engine 100: its send buffer is full")
				}
				expect(t, b, 1, there)
				require.NoError(t, b.Send([]link.Train{back}))
				expect(t, a, 2, back)
			}
		})
	}
}

func TestSegmentsCrossASilentRouterWithASmallMTU(t *testing.T) {
	for _, m := range modes[:2] {
		t.Run(m.name, func(t *testing.T) {
			if !isolated(t) {
				return
			}
			var b *Link
			elsewhere(t, "wan", func() {
				sysctl(t, "ipv4/ip_forward", "1")
				elsewhere(t, "narrow", func() {
					ip(t, "address add 10.0.1.2/24 dev eth0", "link set eth0 mtu 1420", "route add default via 10.0.1.1")
					b = m.listen(t, "10.0.1.2")
				})
				ip(t, "address add 10.0.0.2/24 dev eth0", "address add 10.0.1.1/24 dev narrow", "link set narrow mtu 1420 up",
					"rule add iif lo blackhole") // the router sends nothing of its own, and so no ICMP
			})
			ip(t, "address add 10.0.0.1/24 dev wan", "link set wan up", "route add default via 10.0.0.2")
			require.NoError(t, b.SetPeer(1, "10.0.0.1"))
			a := m.listen(t, ":1113")
			for id, address := range []string{"10.0.1.2", "10.0.1.3"} { // alone, and then beside another host
				require.NoError(t, a.SetPeer(uint64(2+id), address))
				trains := []link.Train{randomTrain(2, 1400, 0), randomTrain(2, 14_100, 1400)}
				require.NoError(t, a.Send(trains))
				expect(t, b, 1, trains...)
			}
		})
	}
}

// A busy device, unlike a dead host, is waited for: nothing is lost though the buffer is small.
func TestASlowDeviceHoldsTheSenderBack(t *testing.T) {
	if !isolated(t) {
		return
	}
	a, b := lan(t, mode{opts: Options{BufferSize: 4096}, open: openSocket}, 1, "212992")
	shape := exec.Command("tc", strings.Fields("qdisc add dev lan root tbf rate 50mbit burst 100k limit 10m")...)
	if out, err := shape.CombinedOutput(); err != nil {
		t.Skipf("cannot slow a device down: %v %s", err, out)
	}
	if granted, _ := unix.GetsockoptInt(b.socket.(*batchSocket).fd, unix.SOL_SOCKET, unix.SO_RCVBUF); granted < 4<<20 {
		t.Skip("net.core.rmem_max is too small to hold what is sent")
	}
	first, train := randomTrain(2, 10, 0), randomTrain(2, 1<<20, 1400)
	require.NoError(t, a.Send([]link.Train{first}))
	expect(t, b, 1, first) // ARP has been answered
	require.NoError(t, a.Send([]link.Train{train}))
	expect(t, b, 1, train)
}

func TestLanesComeAndGoWithTheirHosts(t *testing.T) {
	descriptors := func() int {
		open, err := os.ReadDir("/proc/self/fd")
		require.NoError(t, err)
		return len(open)
	}
	far := []*Link{offload.listen(t, "127.0.0.2:0"), offload.listen(t, "127.0.0.3:0"), offload.listen(t, "127.0.0.4:0")}
	before := descriptors()
	a := offload.listen(t, "127.0.0.1:0")
	alone := descriptors()
	exchange := func(id int) {
		there, back := randomTrain(uint64(id), 3000, 1000), randomTrain(9, 3000, 1000)
		require.NoError(t, a.Send([]link.Train{there}))
		expect(t, far[id], 9, there)
		require.NoError(t, far[id].Send([]link.Train{back}))
		expect(t, a, uint64(id), back)
	}
	for id, b := range far {
		require.NoError(t, a.SetPeer(uint64(id), b.Addr().String()))
		require.NoError(t, b.SetPeer(9, a.Addr().String()))
		exchange(id)
	}
	require.Equal(t, alone+2, descriptors(), "the first host was alone when it was sent to")
	_, err := Listen(a.Addr().String(), Options{})
	require.ErrorIs(t, err, unix.EADDRINUSE)

	a.RemovePeer(0)
	a.RemovePeer(1)
	exchange(2)
	require.Equal(t, alone+1, descriptors())
	require.NoError(t, a.Close())
	require.ErrorIs(t, a.Send([]link.Train{randomTrain(2, 10, 0)}), net.ErrClosed)
	require.Equal(t, before, descriptors())
}
