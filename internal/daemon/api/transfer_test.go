// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

const (
	inbox    = "dtn://alpha/inbox"
	patience = 2 * time.Minute
)

var payloadOf = client.FromBytes

func (s server) send(payloads ...client.Payload) error {
	submission, err := s.Send(s.t.Context(), inbox, client.SendOptions{From: "dtn://alpha/camera"}, payloads...)
	if err == nil {
		assert.Len(s.t, submission.IDs, len(payloads))
	}
	return err
}

func receive(t *testing.T, c *api.Client, wait time.Duration) (payloads [][]byte, handles []client.Handle) {
	t.Helper()
	require.NoError(t, c.Receive(t.Context(), inbox, client.ReceiveOptions{Max: 100, Wait: wait}, func(r client.Delivery) error {
		payload, err := io.ReadAll(r.Payload)
		assert.Equal(t, "dtn://alpha/camera", r.Source)
		payloads, handles = append(payloads, payload), append(handles, r.Handle)
		return err
	}))
	return payloads, handles
}

func TestPayloadsKeepTheirBytes(t *testing.T) {
	s := start(t)
	large := make([]byte, 2<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	want := [][]byte{{}, large, []byte("\r\n--\x00\xff\r\n"), {}, []byte("of unknown size")}
	require.NoError(t, s.send(payloadOf(want[0])))
	require.NoError(t, s.send(payloadOf(want[1])))
	require.NoError(t, s.send(payloadOf(want[2]), payloadOf(want[3])))
	require.NoError(t, s.send(client.FromReader(bytes.NewBuffer(want[4]), -1)))
	got, _ := receive(t, s.Client, -1)
	assert.True(t, assert.ObjectsAreEqual(want, got))
}

func TestBundleStaysUntilItIsReleased(t *testing.T) {
	s := start(t)
	require.NoError(t, s.send(payloadOf([]byte("kept")), payloadOf([]byte("taken"))))
	first := api.NewClient(s.address, "")
	_, handles := receive(t, first, -1)
	require.NoError(t, first.Release(t.Context(), inbox, handles[1:]...))
	got, _ := receive(t, s.Client, time.Millisecond)
	assert.Empty(t, got, "the other is lent to the first client")

	first.Close()
	got, _ = receive(t, s.Client, patience)
	assert.Equal(t, [][]byte{[]byte("kept")}, got)
}

func TestRefusedRequestSendsNothing(t *testing.T) {
	s := start(t)
	huge := make([]byte, 5<<20)
	refusal, _ := errors.AsType[*client.RefusedError](s.send(payloadOf(huge)))
	require.NotNil(t, refusal)
	assert.Equal(t, http.StatusRequestEntityTooLarge, refusal.StatusCode)
	assert.Contains(t, refusal.Message, "ltp.max_block_size")
	assert.ErrorContains(t, s.send(client.FromReader(bytes.NewReader(huge[:4<<20+1]), -1)), "ltp.max_block_size")

	broken := errors.New("the disk failed")
	assert.ErrorIs(t, s.send(payloadOf([]byte("good")), client.FromReader(iotest.ErrReader(broken), 5)), broken)

	assert.ErrorContains(t, s.send(payloadOf(nil), client.FromReader(strings.NewReader("x"), -1)), "sent alone")

	const part = "--b\r\n\r\nx\r\n"
	multipart := headers{"Content-Type": "multipart/mixed; boundary=b"}
	code, _ := s.do("POST /api/v1/send?to="+inbox, part+part, multipart)
	assert.Equal(t, http.StatusBadRequest, code, "the last boundary is missing")
	code, answer := s.do("POST /api/v1/send?to="+inbox, strings.Repeat(part, api.MaxBatch+1)+"--b--", multipart)
	assert.Equal(t, http.StatusRequestEntityTooLarge, code)
	assert.Contains(t, answer, "at most 4096 payloads")

	got, _ := receive(t, s.Client, -1)
	assert.Empty(t, got)
}

func TestAPayloadThatChangesItsSizeIsNotSent(t *testing.T) {
	s := start(t)
	for _, stated := range []int64{1, 1000, 200_000, 1 << 20} {
		for _, change := range []int64{-1, 1} {
			resized := func() client.Payload {
				return client.FromReader(bytes.NewReader(make([]byte, stated+change)), stated)
			}
			for index, payloads := range [][]client.Payload{{resized()}, {payloadOf(nil), resized()}, {payloadOf(nil), payloadOf(nil), resized(), payloadOf(nil)}} {
				failure, ok := errors.AsType[*client.PayloadError](s.send(payloads...))
				require.True(t, ok, "%d%+d bytes as payload %d", stated, change, index)
				assert.ErrorContains(t, failure, "size changed")
				assert.Equal(t, index, failure.Index)
			}
		}
	}
	got, _ := receive(t, s.Client, 100*time.Millisecond)
	assert.Empty(t, got)
}

func TestAnAnswerOfAnotherTypeIsNotTakenForALostNode(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") }))
	defer other.Close()
	c := client.New(other.URL, client.Options{})
	defer c.Close()
	err := c.Receive(t.Context(), inbox, client.ReceiveOptions{}, nil)
	require.ErrorContains(t, err, `answered with "text/html`)
	assert.NotErrorIs(t, err, client.ErrUnreachable)
}

func TestWaitTellsOfFailure(t *testing.T) {
	s := start(t)
	require.NoError(t, s.Cue(t.Context(), api.Cue{Peer: 2, State: "down"}))
	submission, err := s.Send(t.Context(), "ipn:2.1", client.SendOptions{Lifetime: time.Second, Track: true}, payloadOf(nil))
	require.NoError(t, err)
	outcomes, err := submission.Wait(t.Context())
	require.NoError(t, err)
	assert.ErrorContains(t, outcomes[0], "expired")
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	s := start(t, func(c *api.Config) { c.Reload = func() ([]string, error) { return nil, errors.New("node.toml:3: no") } })
	for _, c := range []struct {
		path, body string
		code       int
		cause      string
	}{
		{"send", "", 400, "the destination is required"},
		{"send?to=moon", "", 400, "to: "},
		{"send?to=ipn:9.1", "", 400, "no route"},
		{"send?to=dtn:none", "", 400, "null endpoint"},
		{"send?to=ipn:2.1&urgnet=1", "", 400, "urgnet: no such parameter"},
		{"send?to=ipn:2.1&urgent=very", "", 400, "not true or false"},
		{"send?to=ipn:2.1&hop_limit=256", "", 400, "from 1 to 255"},
		{"send?to=ipn:2.1&lifetime=0", "", 400, "at least 1ms"},
		{"receive", "", 400, "endpoint: "},
		{"receive?endpoint=ipn:2.1", "", 400, "ipn:2.1"},
		{"receive?endpoint=dtn://alpha/a&max=-1", "", 400, "not a count"},
		{"receive?endpoint=dtn://alpha/a&wait=5", "", 400, "wait: "},
		{"release?endpoint=dtn://alpha/a", `{"handles":["z"]}`, 400, "not a bundle's handle"},
		{"cue", `{"peer":2,"state":"open"}`, 400, "the state"},
		{"cue", `{"peer":2,"state":"up","direction":"left"}`, 400, "the direction"},
		{"cue", `{"peer":2,"state":"up","rate":"0bit/s"}`, 400, "cue the link down"},
		{"cue", `{"peer":2,"state":"up","light_time":"99d"}`, 400, "30 days"},
		{"cue", `{"peer":2,"stat":"up"}`, 400, "unknown field"},
		{"cue", `{"peer":9,"state":"up"}`, 404, "engine 9"},
		{"ping", `{"peer":9}`, 404, "engine 9"},
		{"cancel", `{"session":"7"}`, 400, "as in 1/7"},
		{"cancel", `{"session":"1/7"}`, 404, "session"},
		{"reload", "", 422, "the old configuration stays in force: node.toml:3: no"},
	} {
		code, answer := s.do("POST /api/v1/"+c.path, c.body, nil)
		assert.Equal(t, c.code, code, "%s %s", c.path, c.body)
		assert.Contains(t, parseREST(t, answer).Error, c.cause)
	}
}
