// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

import (
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAPortAloneIsOneOfThisHost(t *testing.T) {
	for address, want := range map[string]string{
		"8081": "http://127.0.0.1:8081", ":8081": "http://127.0.0.1:8081", "http://:8081/": "http://127.0.0.1:8081",
		"": "http://127.0.0.1:8080", "node7:81": "http://node7:81", "[::1]:81": "http://[::1]:81",
	} {
		require.Equal(t, want, NewCaller(address, "", 0, nil).URL)
	}
}

func TestADialWaitsForANodeThatIsStarting(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := listener.Addr().String()
	require.NoError(t, listener.Close())
	_, err = dialer{}.dial(t.Context(), "tcp", address)
	require.ErrorContains(t, err, "agents.rest.address")

	dialled := make(chan error, 1)
	go func() {
		conn, err := dialer{time.Hour}.dial(t.Context(), "tcp", address)
		if err == nil {
			err = conn.Close()
		}
		dialled <- err
	}()
	time.Sleep(2 * redialAfter)
	listener, err = net.Listen("tcp", address)
	require.NoError(t, err)
	require.NoError(t, <-dialled)
	require.NoError(t, listener.Close())
}
