// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

const centreEngine, clientService = 1, 1

// node is an LTP engine with one peer.
type node struct {
	*engine.Engine
	peer     uint64
	began    chan struct{}
	received chan []byte
}

func startNode(t *testing.T, id, peer uint64, l link.Link) *node {
	e, err := engine.Open(engine.Config{ID: id, Peers: []engine.Peer{
		{ID: peer, Link: l, Rate: 4e6, Margin: 50 * time.Millisecond},
	}}, engine.Options{Memory: true})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, e.Close()) })
	n := &node{Engine: e, peer: peer, began: make(chan struct{}, 16), received: make(chan []byte, 16)}
	require.NoError(t, e.Handle(clientService, func(i engine.Indication) {
		switch i.Kind {
		case engine.ReceptionStarted:
			n.began <- struct{}{}
		case engine.RedPartReceived:
			block, err := i.Data.Bytes()
			assert.NoError(t, err)
			n.received <- bytes.Clone(block)
		}
	}))
	require.NoError(t, e.Start())
	return n
}

func (n *node) transmit(t *testing.T, block []byte) {
	_, err := n.Transmit(t.Context(), engine.Request{Peer: n.peer, Service: clientService, Data: engine.NewData(block)})
	require.NoError(t, err)
}

func within[T any](t *testing.T, c <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-c:
	case <-time.After(patience):
		require.FailNow(t, "nothing came")
	}
	return v
}

func TestLTPBlocksSurviveFrameLossAndARestart(t *testing.T) {
	radio, err := udp.Listen("127.0.0.1:0", udp.Options{})
	require.NoError(t, err)
	g := newGround(t, func(c *station.Config) {
		c.Spacecraft.Address = radio.Addr().String()
		c.FrameLoss, c.Seed, c.UplinkRate, c.BufferSize = 0.05, 1, 3e6, 16<<10
	})
	require.NoError(t, radio.SetPeer(centreEngine, g.config.Spacecraft.Listen))
	ground, err := sle.Open(spacecraftEngine, g.userConfig())
	require.NoError(t, err)
	mcc := startNode(t, centreEngine, spacecraftEngine, ground)
	framed := packet.Wrap(radio)
	framed.SetPeer(centreEngine, packet.Encapsulation())
	spacecraft := startNode(t, spacecraftEngine, centreEngine, framed)

	up, down := randomBytes(1, 300_000), randomBytes(2, 300_000)
	mcc.transmit(t, up)
	spacecraft.transmit(t, down)
	within(t, spacecraft.began)
	within(t, mcc.began)
	g.stop()
	g.start()
	assert.True(t, bytes.Equal(up, within(t, spacecraft.received)))
	assert.True(t, bytes.Equal(down, within(t, mcc.received)))
}
