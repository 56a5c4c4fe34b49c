// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"cmp"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/live"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// server is the API of the node dtn://alpha/, whose one peer, ipn:2.0, never answers.
type server struct {
	*api.Client
	t       *testing.T
	address string
	http    *http.Client
}

// start always listens on loopback, whatever address the configuration claims.
func start(t *testing.T, changes ...func(*api.Config)) server {
	t.Helper()
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	a, parts, err := setup.Open(setup.Config{
		NodeID: "dtn://alpha/", Store: setup.Store{Memory: true},
		LTP:   setup.Settings{Listen: "127.0.0.1:0", EngineID: 1, MaxBlockSize: 4 << 20, MaxSendBytes: 6 << 20},
		Peers: []setup.Peer{{NodeID: "ipn:2.0", Address: silent.LocalAddr().String()}},
	})
	require.NoError(t, err)
	machine, err := stack.New(parts.Adapter, parts.Routes, rand.NewPCG(1, 2))
	require.NoError(t, err)
	d, err := a.Run(machine)
	require.NoError(t, err)
	g := live.Start(d, machine.Agent)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	config := api.Config{
		Address: listener.Addr().String(), MaxRequestSize: 4096, Log: &logrus.Logger{Out: io.Discard},
		Agent: g, Links: a, Store: d, Capacity: parts.Adapter.Capacity(),
		Status: func(sessions int) (status.Document, error) { return status.Of(a, sessions) },
	}
	for _, change := range changes {
		change(&config)
	}
	served := api.Serve(listener, config)
	address := listener.Addr().String()
	s := server{api.NewClient(address, config.Token), t, address, &http.Client{Transport: &http.Transport{}}}
	t.Cleanup(func() {
		s.Close()
		s.http.CloseIdleConnections()
		for _, closer := range []io.Closer{served, g, a, silent} {
			assert.NoError(t, closer.Close())
		}
	})
	return s
}

type headers = map[string]string

// do makes a request such as "GET /healthz".
func (s server) do(line, body string, h headers) (code int, answer string) {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(s.t.Context(), method, "http://"+s.address+path, strings.NewReader(body))
	require.NoError(s.t, err)
	for key, value := range h {
		request.Header.Set(key, value)
	}
	request.Host = cmp.Or(h["Host"], request.Host)
	response, err := s.http.Do(request)
	require.NoError(s.t, err)
	text, err := io.ReadAll(response.Body)
	require.NoError(s.t, cmp.Or(err, response.Body.Close()))
	return response.StatusCode, string(text)
}
