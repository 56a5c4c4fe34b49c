// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

// ground is a station that can be restarted, and the spacecraft node behind it.
type ground struct {
	t      testing.TB
	config station.Config
	stop   func()

	node     net.PacketConn
	uplinked chan []byte
}

func newGround(t testing.TB, adjust func(*station.Config)) *ground {
	const anyPort = "127.0.0.1:0"
	node, err := net.ListenPacket("udp", anyPort)
	require.NoError(t, err)
	g := &ground{t: t, node: node, uplinked: make(chan []byte, 10000)}
	g.config = station.Config{
		ResponderID: "STATION", Password: stationPassword,
		InitiatorID: "MCC", InitiatorPassword: centrePassword,
		RAF:          station.Service{Listen: anyPort, PortID: "RAF1", ServiceInstance: rafInstance},
		CLTU:         station.Service{Listen: anyPort, PortID: "CLTU1", ServiceInstance: cltuInstance},
		Spacecraft:   station.Spacecraft{Listen: anyPort, Address: node.LocalAddr().String()},
		SpacecraftID: 42,
	}
	adjust(&g.config)
	g.start()
	go g.listen()
	t.Cleanup(func() {
		g.stop()
		assert.NoError(t, node.Close())
	})
	return g
}

func asItIs(*station.Config) {}

func (g *ground) start() {
	s, err := station.New(g.config)
	require.NoError(g.t, err)
	g.config.RAF.Listen, g.config.CLTU.Listen = s.RAFAddr().String(), s.CLTUAddr().String()
	g.config.Spacecraft.Listen = s.SpacecraftAddr().String()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx) })
	g.stop = func() {
		cancel()
		running.Wait()
	}
}

func (g *ground) listen() {
	datagram := make([]byte, 1<<16)
	for {
		n, _, err := g.node.ReadFrom(datagram)
		if err != nil {
			return
		}
		assert.NoError(g.t, frame.Segments(datagram[:n], func(segment []byte) { g.uplinked <- bytes.Clone(segment) }))
	}
}

func (g *ground) downlink(segment []byte) {
	to, err := net.ResolveUDPAddr("udp", g.config.Spacecraft.Listen)
	require.NoError(g.t, err)
	_, err = g.node.WriteTo(encap.Append(nil, encap.ProtocolLTP, segment), to)
	require.NoError(g.t, err)
}

func (g *ground) nextUplinked() []byte {
	select {
	case segment := <-g.uplinked:
		return segment
	case <-time.After(patience):
		require.FailNow(g.t, "no segment reached the spacecraft")
		return nil
	}
}

func (g *ground) userConfig() sle.Config {
	config := userConfig(g.config.RAF.Listen, g.config.CLTU.Listen)
	config.Authentication, config.Hash = g.config.Authentication, g.config.Hash
	config.Uplink, config.Downlink = sle.Uplink(g.config.Uplink), sle.Downlink(g.config.Downlink)
	config.MinimumDelayTime = g.config.MinimumDelayTime
	if g.config.FrameQuality != "" {
		config.FrameQuality = "all"
	}
	return config
}

func randomBytes(seed uint8, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}
