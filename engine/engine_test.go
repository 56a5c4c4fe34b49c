// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// host is an engine on loopback UDP, which can be opened again on its store.
type host struct {
	*engine.Engine
	config  engine.Config
	options engine.Options
	socket  *udp.Link
	notices chan enginetest.Notice
}

func newHosts(t *testing.T, memory bool) (a, b *host) {
	newHost := func(id uint64) *host {
		peer := engine.Peer{ID: 3 - id, Rate: engine.Unlimited, Margin: 200 * time.Millisecond, Window: 128 << 10}
		return &host{
			config:  engine.Config{ID: id, Peers: []engine.Peer{peer}, Limits: engine.Limits{CheckpointRetries: 200, ReportRetries: 200}},
			options: engine.Options{Store: t.TempDir(), Memory: memory},
			notices: make(chan enginetest.Notice, 1000),
		}
	}
	return newHost(1), newHost(2)
}

func (h *host) open(t *testing.T) *host {
	t.Helper()
	var err error
	h.socket, err = udp.Listen("127.0.0.1:0", udp.Options{})
	require.NoError(t, err)
	h.options.Link = h.socket
	e, err := engine.Open(h.config, h.options)
	require.NoError(t, err)
	h.Engine = e
	t.Cleanup(func() { assert.NoError(t, e.Close()) })
	return h
}

func (h *host) handle(t *testing.T) *host {
	t.Helper()
	require.NoError(t, h.Handle(service, func(i engine.Indication) {
		data, err := i.Data.Bytes()
		assert.NoError(t, err)
		h.notices <- enginetest.Notice{Indication: i, Bytes: bytes.Clone(data)}
	}))
	return h
}

func connect(t *testing.T, a, b *host) {
	t.Helper()
	require.NoError(t, a.socket.SetPeer(b.config.ID, b.socket.Addr().String()))
	require.NoError(t, b.socket.SetPeer(a.config.ID, a.socket.Addr().String()))
	require.NoError(t, a.Start())
	require.NoError(t, b.Start())
}

func (h *host) await(t *testing.T, kind engine.Kind) enginetest.Notice {
	t.Helper()
	for timeout := time.After(time.Minute); ; {
		select {
		case notice := <-h.notices:
			if notice.Kind == kind {
				return notice
			}
		case <-timeout:
			t.Fatalf("engine %d got no %v", h.config.ID, kind)
		}
	}
}

func request(size uint64) engine.Request {
	return engine.Request{Peer: 2, Service: service, Data: engine.NewData(enginetest.Pattern(0, size)), Tag: []byte("tag")}
}

func TestEngineCarriesBlocks(t *testing.T) {
	for _, memory := range []bool{true, false} {
		a, b := newHosts(t, memory)
		connect(t, a.open(t).handle(t), b.open(t).handle(t))
		for _, size := range []uint64{1, 3 << 20} {
			id, err := a.Transmit(t.Context(), request(size))
			require.NoError(t, err)
			got := b.await(t, engine.RedPartReceived)
			assert.Equal(t, id, got.Session)
			assert.True(t, got.EndOfBlock && bytes.Equal(enginetest.Pattern(0, size), got.Bytes))
			assert.Equal(t, "tag", string(a.await(t, engine.TransmissionCompleted).Tag))
		}
		_, err := a.TransmitFrom(t.Context(), engine.Request{Peer: 2, Service: service, GreenLength: 5}, bytes.NewReader([]byte("red green")))
		require.NoError(t, err)
		assert.Equal(t, "green", string(b.await(t, engine.GreenSegmentArrived).Bytes))
		assert.ErrorContains(t, a.Handle(service, func(engine.Indication) {}), "already has a handler")
		assert.EqualValues(t, 5, a.Status().Peers[0].Counters.Sent.GreenBytes)
	}
}

func TestEnginePingsOverItsOwnLinkGivenToAPeer(t *testing.T) {
	a, b := newHosts(t, true)
	a.open(t)
	require.NoError(t, a.SetPeers([]engine.Peer{{ID: 2, Link: a.socket, Margin: time.Minute}}))
	connect(t, a, b.open(t))
	for range 20 {
		_, err := a.Ping(t.Context(), 2)
		require.NoError(t, err)
	}
}

func TestEngineResumesFromItsStore(t *testing.T) {
	a, b := newHosts(t, false)
	id, err := a.open(t).Transmit(t.Context(), request(100_000))
	require.NoError(t, err)
	require.NoError(t, a.Close())
	_, err = a.Transmit(t.Context(), request(1))
	require.ErrorIs(t, err, engine.ErrClosed)

	assert.Equal(t, id, a.open(t).Sessions(10)[0].ID)
	connect(t, a, b.open(t).handle(t))
	assert.Equal(t, enginetest.Pattern(0, 100_000), b.await(t, engine.RedPartReceived).Bytes)
	require.Eventually(t, func() bool { return len(a.Sessions(1)) == 0 }, time.Minute, time.Millisecond)
	assert.Equal(t, id, a.handle(t).await(t, engine.TransmissionCompleted).Session, "the notice waited for a handler")
}

func TestResumedReceptionWaitsForItsHandler(t *testing.T) {
	a, b := newHosts(t, false)
	a.config.Peers[0].Window, a.config.Peers[0].CheckpointEvery = 1000, 1000
	b.config.Peers[0].Down = true // so that the sender stops at its first checkpoint
	a.config.Peers[0].Margin = time.Minute
	connect(t, a.open(t).handle(t), b.open(t).handle(t))
	_, err := a.Transmit(t.Context(), request(2000))
	require.NoError(t, err)
	require.Eventually(t, func() bool { return b.Status().Peers[0].Counters.Received.Checkpoints > 0 }, time.Minute, time.Millisecond)
	require.NoError(t, b.Close())

	b.config.Peers[0].Down = false
	connect(t, a, b.open(t))
	a.await(t, engine.TransmissionCompleted)
	assert.Equal(t, enginetest.Pattern(0, 2000), b.handle(t).await(t, engine.RedPartReceived).Bytes)
}

func TestTransmitWaitsWhileALimitIsReached(t *testing.T) {
	a, _ := newHosts(t, true)
	a.config.Limits.Sessions, a.config.Limits.SendBytes = 1, 100
	first, err := a.open(t).handle(t).Transmit(t.Context(), request(10))
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err = a.Transmit(ctx, request(10))
	require.ErrorIs(t, err, context.DeadlineExceeded)
	_, err = a.TransmitFrom(t.Context(), request(1), rand.Reader)
	require.ErrorIs(t, err, engine.ErrTooLarge)

	time.AfterFunc(10*time.Millisecond, func() { assert.NoError(t, a.CancelTransmission(first)) })
	_, err = a.Transmit(t.Context(), request(10))
	require.NoError(t, err)
	assert.Len(t, a.await(t, engine.TransmissionCancelled).Bytes, 10)
}

func TestCloseEndsTheWaitsOfHandlers(t *testing.T) {
	for _, wait := range []func(*engine.Engine) error{
		func(e *engine.Engine) error { _, err := e.Transmit(context.Background(), request(1)); return err },
		func(e *engine.Engine) error { _, err := e.Ping(context.Background(), 2); return err },
	} {
		a, _ := newHosts(t, true)
		a.config.Limits.Sessions = 1
		handling := make(chan struct{})
		require.NoError(t, a.open(t).Handle(service, func(engine.Indication) {
			close(handling)
			assert.ErrorIs(t, wait(a.Engine), engine.ErrClosed)
		}))
		_, err := a.Transmit(t.Context(), request(1))
		require.NoError(t, err)
		<-handling
		require.NoError(t, a.Close())
	}
}

func TestEveryPeerNeedsALink(t *testing.T) {
	_, err := engine.Open(engine.Config{Peers: unpaced(1)}, engine.Options{Memory: true})
	assert.ErrorContains(t, err, "a peer has no link")
}
