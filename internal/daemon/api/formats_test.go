// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"cmp"
	"io"
	"mime/multipart"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

const (
	sendPath    = "POST /api/v1/send?from=dtn://alpha/camera&to=" + inbox
	receivePath = "POST /api/v1/receive?max=9&endpoint=" + inbox
)

var cborSequence = headers{"Content-Type": "application/cbor-seq", "Accept": "application/cbor-seq"}

func (s server) releases(handle string) {
	s.t.Helper()
	_, answer := s.do("POST /api/v1/release?endpoint="+inbox, `{"handles":["`+handle+`"]}`, nil)
	assert.JSONEq(s.t, `{"released":1}`, answer)
}

func TestMultipartCarriesPayloadsBothWays(t *testing.T) {
	s := start(t)
	_, accepted := s.do(sendPath, "--b\r\n\r\none\r\n--b\r\n\r\n\r\n--b--", headers{"Content-Type": "multipart/mixed; boundary=b"})
	_, answer := s.do(receivePath, "", nil)
	boundary, _, _ := strings.Cut(strings.TrimPrefix(answer, "--"), "\r\n")
	parts := multipart.NewReader(strings.NewReader(answer), boundary)
	for _, want := range []string{"one", ""} {
		part, err := parts.NextPart()
		require.NoError(t, err)
		payload, err := io.ReadAll(part)
		require.NoError(t, err)
		h := part.Header
		assert.Equal(t, want, string(payload))
		assert.Equal(t, strconv.Itoa(len(want)), h.Get("Content-Length"))
		assert.Contains(t, accepted, `"`+h.Get("Bundle-Source")+"-"+h.Get("Bundle-Created")+"-"+h.Get("Bundle-Sequence")+`"`)
		s.releases(h.Get("Bundle-Handle"))
	}
	_, err := parts.NextPart()
	assert.Equal(t, io.EOF, err)
}

func TestASequenceCarriesPayloadsBothWays(t *testing.T) {
	s, long := start(t), strings.Repeat("x", 1000)
	_, accepted := s.do(sendPath, "\x43one\x40\x59\x03\xe8"+long, cborSequence)
	_, answer := s.do(receivePath, "", cborSequence)
	r := strings.NewReader(answer)
	for _, want := range []string{"one", "", long} {
		items, errItems := cboring.ReadArrayLength(r)
		handle, errHandle := cboring.ReadTextString(r)
		source, errSource := cboring.ReadTextString(r)
		created, errCreated := cboring.ReadUInt(r)
		sequence, errSequence := cboring.ReadUInt(r)
		payload, errPayload := cboring.ReadByteString(r)
		require.NoError(t, cmp.Or(errItems, errHandle, errSource, errCreated, errSequence, errPayload))
		assert.EqualValues(t, 5, items)
		assert.Equal(t, want, string(payload))
		assert.Contains(t, accepted, `"`+source+"-"+strconv.FormatUint(created, 10)+"-"+strconv.FormatUint(sequence, 10)+`"`)
		s.releases(handle)
	}
	assert.Zero(t, r.Len())
}

func TestABadSequenceSendsNothing(t *testing.T) {
	s := start(t)
	for _, c := range []struct {
		body  string
		code  int
		cause string
	}{
		{"", 400, "payload 1 of the CBOR sequence of byte strings: unexpected EOF"},
		{"\x41a\x61b", 400, "payload 2 of the CBOR sequence of byte strings: an item has the wrong type"},
		{"\x41a\x5f\x41b\xff", 400, "indefinite length"},
		{"\x41a\x59\x01", 400, "unexpected EOF"},
		{"\x41a\x43ab", 400, "unexpected EOF"},
		{"\x41a\x59\x10\x00ab", 400, "unexpected EOF"},
		{"\x41a\x5b\xff\xff\xff\xff\xff\xff\xff\xff", 413, "ltp.max_block_size"},
		{strings.Repeat("\x40", api.MaxBatch+1), 413, "at most 4096 payloads"},
	} {
		code, answer := s.do(sendPath, c.body, cborSequence)
		assert.Equal(t, c.code, code, "%.20q", c.body)
		assert.Contains(t, answer, c.cause)
	}
	code, _ := s.do(receivePath, "", cborSequence)
	assert.Equal(t, http.StatusNoContent, code)
}

func TestAHandlerNeedNotReadItsPayload(t *testing.T) {
	s := start(t)
	require.NoError(t, s.send(payloadOf(make([]byte, 1<<20)), payloadOf([]byte("next"))))
	var sizes []int64
	require.NoError(t, s.Receive(t.Context(), inbox, client.ReceiveOptions{Max: 2, Wait: -1}, func(r client.Delivery) error {
		sizes = append(sizes, r.Size)
		return nil
	}))
	assert.Equal(t, []int64{1 << 20, 4}, sizes)
}
