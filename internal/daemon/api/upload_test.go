// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

// announcement is a request to send whose body has yet to be written.
type announcement struct {
	net.Conn
	t       *testing.T
	answers *bufio.Reader
}

func (s server) announce(to string, size int) announcement {
	conn, err := net.Dial("tcp", s.address)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, "POST /api/v1/send?to=%s HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", to, size)
	require.NoError(s.t, err)
	return announcement{conn, s.t, bufio.NewReader(conn)}
}

func (a announcement) expect(code int, text string) {
	a.t.Helper()
	response, err := http.ReadResponse(a.answers, nil)
	require.NoError(a.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(a.t, err)
	require.NoError(a.t, response.Body.Close())
	require.Equal(a.t, code, response.StatusCode, string(body))
	assert.Contains(a.t, string(body), text)
}

func TestUploadsShareTheirMemory(t *testing.T) {
	t.Parallel()
	s, payload := start(t), make([]byte, 3<<20)
	first := s.announce(inbox, 4<<20)
	first.expect(http.StatusContinue, "")

	var unstated sync.WaitGroup
	unstated.Go(func() {
		assert.ErrorContains(t, s.send(client.FromReader(bytes.NewReader(payload[:2<<20+1]), -1)), "other uploads")
	})
	s.announce(inbox, len(payload)).expect(http.StatusServiceUnavailable, "other uploads")
	unstated.Wait()

	require.NoError(t, first.Close())
	assert.NoError(t, s.send(payloadOf(payload), payloadOf(payload)), "all of it is free again")
}

func TestPayloadWithoutRoomIsRefusedUnread(t *testing.T) {
	t.Parallel()
	s := start(t)
	_, err := s.Send(t.Context(), "ipn:2.1", client.SendOptions{}, payloadOf(make([]byte, 3<<20)))
	require.NoError(t, err)
	s.announce("ipn:2.1", 3<<20).expect(http.StatusServiceUnavailable, "ltp.max_send_bytes")
}

func TestOnlyAStalledUploadIsEnded(t *testing.T) {
	t.Parallel()
	const limit, size = 2 * time.Second, 30
	s := start(t, func(c *api.Config) { c.MaxStall = limit })
	waiting, err := s.Send(t.Context(), "ipn:2.1", client.SendOptions{Lifetime: 2 * limit, Track: true}, payloadOf([]byte("x")))
	require.NoError(t, err)

	stalled, slow := s.announce(inbox, size), s.announce(inbox, size)
	stalled.expect(http.StatusContinue, "")
	slow.expect(http.StatusContinue, "")
	for range size {
		time.Sleep(limit / 20)
		_, err := slow.Write([]byte{0})
		require.NoError(t, err)
	}
	slow.expect(http.StatusOK, "accepted")
	stalled.expect(http.StatusBadRequest, "has brought nothing for 2s")
	outcomes, err := waiting.Wait(t.Context())
	require.NoError(t, err, "a request may wait for longer once its body is read")
	assert.ErrorContains(t, outcomes[0], "expired")
}
