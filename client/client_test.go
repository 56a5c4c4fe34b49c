// SPDX-License-Identifier: GPL-3.0-or-later

package client_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// startNodes runs ipn:1.0 and ipn:2.0 as each other's peer, and returns the addresses of their APIs.
func startNodes() (earth, moon string, stop func()) {
	start := func(id, listen, peer, address string) *daemon.Node {
		return must(daemon.Start(daemon.Embedded(ltp.Config{
			NodeID: id, Store: ltp.Store{Memory: true}, LTP: ltp.Settings{Listen: listen}, Peers: []ltp.Peer{{NodeID: peer, Address: address}},
		}), daemon.Options{Log: &logrus.Logger{Out: io.Discard}}))
	}
	reserved := must(net.ListenPacket("udp", "127.0.0.1:0"))
	first := start("ipn:1.0", "127.0.0.1:0", "ipn:2.0", reserved.LocalAddr().String())
	_ = reserved.Close()
	second := start("ipn:2.0", reserved.LocalAddr().String(), "ipn:1.0", first.LTPAddr().String())
	return first.APIAddr(), second.APIAddr(), func() { _, _ = first.Close(), second.Close() }
}

func connect(t *testing.T, address string) *client.Client {
	c := client.New(address, client.Options{})
	t.Cleanup(c.Close)
	return c
}

func connectToNode(t *testing.T) *client.Client {
	earth, _, stop := startNodes()
	t.Cleanup(stop)
	return connect(t, earth)
}

// connectToMock returns a client of a server that reads each request, and then does as it is told.
func connectToMock(t *testing.T, answer http.HandlerFunc) *client.Client {
	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		answer(w, r)
	}))
	t.Cleanup(mock.Close)
	return connect(t, mock.URL)
}

func accept(w http.ResponseWriter) {
	_, _ = io.WriteString(w, `{"state":"accepted","ids":["a"]}`+"\n")
	_ = http.NewResponseController(w).Flush()
}

func TestTrackingOutlastsTheContextsOfSendAndWait(t *testing.T) {
	end := make(chan struct{})
	c := connectToMock(t, func(w http.ResponseWriter, _ *http.Request) {
		accept(w)
		<-end
		_, _ = io.WriteString(w, `{"state":"failed","errors":["expired"]}`)
	})
	ctx, cancel := context.WithCancel(t.Context())
	receipt, err := c.Send(ctx, "ipn:2.1", client.SendOptions{Track: true}, client.Payload{})
	cancel()
	require.NoError(t, err)
	_, err = receipt.Wait(ctx)
	assert.ErrorIs(t, err, context.Canceled)
	close(end)
	for range 2 {
		outcomes, err := receipt.Wait(t.Context())
		require.NoError(t, err)
		assert.EqualError(t, outcomes[0], "expired")
	}
}

func TestCloseEndsEveryCall(t *testing.T) {
	receiving := make(chan struct{})
	c := connectToMock(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "send") {
			accept(w)
		} else {
			close(receiving)
		}
		<-r.Context().Done()
	})
	receipt, err := c.Send(t.Context(), "ipn:2.1", client.SendOptions{Track: true}, client.Payload{})
	require.NoError(t, err)
	go func() {
		<-receiving
		c.Close()
	}()
	assert.ErrorIs(t, c.Receive(t.Context(), "ipn:1.1", client.ReceiveOptions{}, nil), client.ErrClosed)
	_, err = receipt.Wait(t.Context())
	assert.ErrorIs(t, err, client.ErrClosed)
	assert.ErrorIs(t, c.Release(t.Context(), "ipn:1.1"), client.ErrClosed)
}

func TestADeadlineIsNotBlamedOnTheNode(t *testing.T) {
	c := connectToMock(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err := c.Send(ctx, "ipn:2.1", client.SendOptions{}, client.Payload{})
	assert.Equal(t, context.DeadlineExceeded, err)
}

func TestReceiveAsksAgainOnlyIfItsWaitHasNoLimit(t *testing.T) {
	var requests atomic.Int32
	c := connectToMock(t, func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) < 5 {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		w.Header().Set("Content-Type", apiwire.SequenceType)
		_, _ = w.Write((&apiwire.Label{Handle: 7, Source: "ipn:2.1", Sequence: 3}).Append(nil))
	})
	var got []client.Delivery
	for _, wait := range []time.Duration{-1, time.Hour, 0} {
		assert.Empty(t, got)
		require.NoError(t, c.Receive(t.Context(), "ipn:1.1", client.ReceiveOptions{Wait: wait}, func(d client.Delivery) error {
			got = append(got, d)
			return nil
		}))
	}
	require.Len(t, got, 1)
	assert.Equal(t, client.Delivery{Handle: 7, Source: "ipn:2.1", Sequence: 3, Payload: got[0].Payload}, got[0])
	_, err := io.ReadAll(got[0].Payload)
	assert.ErrorContains(t, err, "after its handler has returned")
}

func TestAPayloadThatIsSaidToBeEmptyMustBe(t *testing.T) {
	_, err := connectToNode(t).Send(t.Context(), "ipn:1.1", client.SendOptions{}, client.FromReader(strings.NewReader("x"), 0))
	var failure *client.PayloadError
	assert.ErrorAs(t, err, &failure)
}

func TestWaitNeedsTrackUnlessNothingWasSent(t *testing.T) {
	c := connectToNode(t)
	receipt, err := c.Send(t.Context(), "ipn:1.1", client.SendOptions{}, client.Payload{})
	require.NoError(t, err)
	_, err = receipt.Wait(t.Context())
	assert.ErrorContains(t, err, "SendOptions.Track")

	receipt, err = c.Send(t.Context(), "ipn:1.1", client.SendOptions{})
	require.NoError(t, err)
	outcomes, err := receipt.Wait(t.Context())
	assert.NoError(t, err)
	assert.Empty(t, outcomes)
}

func TestAnotherServersSuccessIsNotTakenForAcceptance(t *testing.T) {
	c := connectToMock(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") })
	_, err := c.Send(t.Context(), "ipn:2.1", client.SendOptions{}, client.Payload{})
	assert.ErrorContains(t, err, "is it a dtnd-ltp node?")
}
