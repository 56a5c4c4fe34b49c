// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"io"
	"net"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// inject gives the node a block as if from its peer.
func (n node) inject(session uint64, parts ...[]byte) {
	s := segment.Segment{
		Type: segment.RedEndOfBlock, Session: segment.SessionID{Originator: uint64(3 - n.id), Number: session},
		Service: 1, Data: slices.Concat(parts...), CheckpointSerial: 1,
	}
	conn, err := net.Dial("udp", n.listen)
	require.NoError(n.t, err)
	_, err = conn.Write(s.Append(nil))
	require.NoError(n.t, err)
	require.NoError(n.t, conn.Close())
}

// encrypted returns a bundle whose payload is the target of a confidentiality block.
func encrypted(t *testing.T, to bundle.EID, payload string) []byte {
	p := bundle.Primary{Source: bundle.IPN(977000<<32|1, 5), Destination: to, Created: bundle.TimeOf(time.Now()), Lifetime: 3_600_000}
	data, err := bundle.New(p, bundle.Options{}, rope.Of([]byte(payload)))
	require.NoError(t, err)
	encoded, err := data.Bytes()
	require.NoError(t, err)
	const payloadFraming = 12 // with its CRC and the bundle's end, for a short payload
	return slices.Insert(encoded, len(encoded)-len(payload)-payloadFraming, 0x85, 12, 2, 0, 0, 0x42, 0x81, 1)
}

func TestRecvSaysThatAPayloadIsEncrypted(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{})
	earth.inject(1, encrypted(t, bundle.IPN(1, 1), "ciphertext"))
	output := earth.Run(t, "recv", "--endpoint", "ipn:1.1", "--out", t.TempDir(), "--count", "1", "--json")
	assert.Contains(t, output, "the payload from ipn:977000.1.5 is encrypted with BPSec")
	assert.Contains(t, output, `"encrypted": true`)
}

func TestLocalNodeIsThisNodeAndNoOther(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{peer: "routes = ['*']"})
	letter := earth.Write(t, "letter", "for us")
	for _, names := range [][2]string{{"ipn:!.7", "ipn:1.7"}, {"ipn:1.7", "ipn:!.7"}, {"ipn:4294967295.7", "ipn:!.7"}} {
		earth.Run(t, "send", "--from", "ipn:!.1", "--to", names[0], letter)
		assert.Equal(t, "for us", earth.Run(t, "recv", "--endpoint", names[1], "--out", "-", "--count", "1"))
	}
	refused := testbed.Start(t, earth.Command(t, "send", "--from", "ipn:!.1", "--to", "ipn:2.1", letter))
	require.Error(t, refused.Wait())
	assert.Contains(t, refused.Output(), "the source is ipn:!.1: a LocalNode ID")
	assert.Contains(t, earth.Run(t, "status"), "Nothing is waiting")
}

func (n node) request(method, path string) string {
	request, err := http.NewRequestWithContext(n.t.Context(), method, "http://"+n.API+path, nil)
	require.NoError(n.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(n.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(n.t, err)
	require.NoError(n.t, response.Body.Close())
	require.Equal(n.t, http.StatusOK, response.StatusCode, "%s", body)
	return string(body)
}

func TestUnusableDataIsShownAndCanBeFetched(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{})
	version6 := "\x06\x10\x00\x01\x08\x03old"
	earth.inject(1, []byte(version6), encrypted(t, bundle.IPN(1, 1), "behind it"))
	assert.Contains(t, earth.Run(t, "recv", "--endpoint", "ipn:1.1", "--out", "-", "--count", "1"), "behind it")

	assert.Regexp(t, `1 piece of received data \(9 B\) that cannot be used.*engine 2.*BPv6.*--use-bp-version-7`, earth.Run(t, "status"))
	assert.Regexp(t, `(?m)^\w+_unusable_bytes 9$`, earth.request(http.MethodGet, "/metrics"))
	archive := earth.request(http.MethodGet, "/api/v1/unusable")
	assert.Contains(t, archive, version6)
	assert.Contains(t, archive, "peer: 2\nclient service: 1\n")
	assert.JSONEq(t, `{"deleted": 1}`, earth.request(http.MethodDelete, "/api/v1/unusable"))
	assert.Contains(t, earth.Run(t, "status"), "Nothing is waiting")
}

func TestABundleThatThePeerIsKnownToDropIsNamed(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{peer: "profile = 'dtnme'"})
	earth.inject(1, encrypted(t, bundle.IPN(2, 1), "with a CRC"))
	earth.Await(t, "known to acknowledge such a bundle and then drop it")
	assert.Regexp(t, `Warning: 1 bundle sent to ipn:2.0 .* ipn:977000.1.5-.*BPSec protects it`, earth.Run(t, "status"))
	assert.Regexp(t, `event="doubtful".*} 1`, earth.request(http.MethodGet, "/metrics"))
}
