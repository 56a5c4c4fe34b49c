// SPDX-License-Identifier: GPL-3.0-or-later

package sda_test

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// loop is SDA on an engine with a store, which is its own peer over UDP.
type loop struct {
	*sda.Service
	engine *engine.Engine

	mu      sync.Mutex
	notices map[engine.Kind][]string
}

func newLoop(t *testing.T, settings sda.Settings, limits engine.Limits) *loop {
	socket, err := udp.Listen("127.0.0.1:0", udp.Options{})
	require.NoError(t, err)
	require.NoError(t, socket.SetPeer(1, socket.Addr().String()))
	l := &loop{notices: map[engine.Kind][]string{}}
	l.engine, err = engine.Open(engine.Config{ID: 1, Peers: []engine.Peer{{ID: 1}}, Limits: limits}, engine.Options{Link: socket, Store: t.TempDir()})
	require.NoError(t, err)
	l.Service, err = sda.Attach(l.engine, sda.Config{Peers: map[uint64]sda.Settings{1: settings}, Delimiters: delimiters, Handler: func(n sda.Notice) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.notices[n.Kind] = append(l.notices[n.Kind], string(n.Tag)+text(t, n.Data))
	}})
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, l.Close(context.Background()))
		assert.NoError(t, l.engine.Close())
	})
	return l
}

func (l *loop) await(t *testing.T, kind engine.Kind, count int) (notices []string) {
	t.Helper()
	require.Eventually(t, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		notices = l.notices[kind]
		return len(notices) >= count
	}, time.Minute, time.Millisecond)
	return notices
}

func TestServiceCarriesUnitsBySizeAndTime(t *testing.T) {
	l := newLoop(t, sda.Settings{Size: 500, Time: 20 * time.Millisecond}, engine.Limits{})
	require.NoError(t, l.engine.Start())
	var units, tags []string
	for i := range 300 {
		units, tags = append(units, fmt.Sprint(i, ";")), append(tags, fmt.Sprint("tag ", i, ";"))
		require.NoError(t, l.Transmit(t.Context(), 1, unit(1, units[i])))
	}
	assert.ElementsMatch(t, units, l.await(t, engine.RedPartReceived, 300))
	assert.ElementsMatch(t, tags, l.await(t, engine.InitialTransmissionCompleted, 300))
	assert.ElementsMatch(t, tags, l.await(t, engine.TransmissionCompleted, 300))
}

func TestServiceFlushesOnRequestAndOnClose(t *testing.T) {
	l := newLoop(t, sda.Settings{Time: time.Hour}, engine.Limits{})
	require.NoError(t, l.engine.Start())
	require.NoError(t, l.Transmit(t.Context(), 1, unit(1, "a;")))
	require.NoError(t, l.Flush(t.Context(), 1))
	l.await(t, engine.RedPartReceived, 1)
	require.NoError(t, l.Transmit(t.Context(), 1, unit(1, "b;")))
	require.NoError(t, l.Close(t.Context()))
	assert.Equal(t, []string{"a;", "b;"}, l.await(t, engine.RedPartReceived, 2))
	assert.ErrorIs(t, l.Transmit(t.Context(), 1, unit(1, "c;")), engine.ErrClosed)
}

func TestUnitsThatTheEngineRefusesAreHandedBack(t *testing.T) {
	l := newLoop(t, sda.Settings{Time: time.Hour}, engine.Limits{BlockSize: 2})
	require.NoError(t, l.Transmit(t.Context(), 1, unit(1, "a;")))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, l.Transmit(ended, 1, unit(1, "b;")), context.Canceled)
	require.ErrorIs(t, l.Flush(t.Context(), 1), engine.ErrTooLarge)
	assert.Equal(t, []string{"tag a;a;"}, l.await(t, engine.TransmissionCancelled, 1))
}

func TestCloseEndsATransmitThatWaits(t *testing.T) {
	l := newLoop(t, sda.Settings{Size: 1}, engine.Limits{Sessions: 1})
	require.NoError(t, l.Transmit(t.Context(), 1, unit(1, "a;")))
	result := make(chan error)
	go func() { result <- l.Transmit(t.Context(), 1, unit(1, "b;")) }()
	time.Sleep(20 * time.Millisecond) // either order is right
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	require.NoError(t, l.Close(ctx))
	if err := <-result; err == nil {
		assert.Equal(t, []string{"tag b;b;"}, l.await(t, engine.TransmissionCancelled, 1))
	} else {
		assert.ErrorIs(t, err, engine.ErrClosed)
	}
}

func TestEveryUnitAcceptedDuringCloseIsHandedOver(t *testing.T) {
	l := newLoop(t, sda.Settings{Size: 1 << 30, Time: time.Hour}, engine.Limits{})
	var accepted atomic.Int64
	var senders sync.WaitGroup
	for range 4 {
		senders.Go(func() {
			for i := 0; i < 5000 && l.Transmit(t.Context(), 1, unit(1, "a;")) == nil; i++ {
				accepted.Add(1)
			}
		})
	}
	require.Eventually(t, func() bool { return accepted.Load() > 0 }, time.Minute, 10*time.Microsecond)
	require.NoError(t, l.Close(t.Context()))
	senders.Wait()
	assert.Equal(t, 3*accepted.Load(), l.engine.Status().SendBytes)
}

func TestAttachChecksItsConfiguration(t *testing.T) {
	l, handler := newLoop(t, sda.Settings{}, engine.Limits{}), func(sda.Notice) {}
	for want, config := range map[string]sda.Config{
		"a handler is required": {},
		"capsules only":         {Handler: handler, Peers: map[uint64]sda.Settings{1: {Bare: true}}},
		"already has a handler": {Handler: handler},
	} {
		_, err := sda.Attach(l.engine, config)
		assert.ErrorContains(t, err, want)
	}
}
