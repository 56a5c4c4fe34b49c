// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"context"
	"io"
	"net"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

// idleAgent has no bundles, and tells when a request waits for one.
type idleAgent struct {
	api.Agent
	waiting chan struct{}
}

func (idleAgent) Abandon(*agent.Borrower) {}

func (a idleAgent) Fetch(ctx context.Context, _ *agent.Borrower, _ bundle.EID, _ int, _ int64, _ bool) ([]agent.Letter, error) {
	close(a.waiting)
	<-ctx.Done()
	return nil, ctx.Err()
}

type durableStore struct{ api.Store }

func (durableStore) Persistent() bool { return true }

func TestWaitingReceiverIsToldThatTheNodeStops(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address, idle := listener.Addr().String(), idleAgent{waiting: make(chan struct{})}
	served := api.Serve(listener, api.Config{Address: address, Agent: idle, Store: durableStore{}, Log: &logrus.Logger{Out: io.Discard}})
	c := api.NewClient(address, "")
	defer c.Close()
	closed := make(chan error)
	go func() {
		<-idle.waiting
		closed <- served.Close()
	}()
	require.EqualError(t, c.Receive(t.Context(), "ipn:1.1", client.ReceiveOptions{}, nil), "the node is stopping")
	assert.NoError(t, <-closed)
}
