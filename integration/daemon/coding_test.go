// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
)

// oneWayPair prepares two nodes with a relay between them, which loses 5% on the way to the moon and all on the way back.
func oneWayPair(t *testing.T) (earth, moon node) {
	earth, moon = newPair(t, "127.0.0.1")
	r, err := relay.Start(relay.Config{
		Forward: relay.Direction{To: moon.listen, Conditions: emulator.Conditions{Loss: 0.05}},
		Back:    relay.Direction{To: earth.listen, Conditions: emulator.Conditions{Loss: 1}},
		Seed:    1,
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, r.Close()) })
	earth.other, moon.other = r.Forward.Addr().String(), r.Back.Addr().String()
	return earth, moon
}

func TestOneWayBundlesEndAsSent(t *testing.T) {
	t.Parallel()
	earth, moon := oneWayPair(t)
	earth.start(settings{peer: "one_way = true\ncoding = 'auto'\nrate = '8Mbit/s'"})
	moon.start(settings{})

	path, content := earth.file(200_000)
	sent := earth.try("send", "--wait", "--to", moon.endpoint(), path)
	assert.Zero(t, sent.status)
	assert.Contains(t, sent.stderr, "one-way link")
	moon.expect(content)
	assert.Positive(t, moon.peer().Counters.Coding.RebuiltSegments)

	assert.Contains(t, earth.run("send", "--wait", "--json", "--to", moon.endpoint(), earth.Write(t, "note", "hello")), `"state": "sent"`)
	assert.Contains(t, earth.request(http.MethodPost, "/api/v1/send?wait&to="+moon.endpoint()), `{"state":"sent"}`)
	receipt, err := earth.Client.Send(t.Context(), moon.endpoint(), client.SendOptions{Track: true}, client.FromBytes([]byte("hello")))
	require.NoError(t, err)
	outcomes, err := receipt.Wait(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []error{nil}, outcomes)
	assert.True(t, receipt.Unconfirmed())
	for _, payload := range []string{"hello", "", "hello"} {
		moon.expect([]byte(payload))
	}

	assert.Regexp(t, `(?s)Nothing is waiting.* in +none .* 0 \(4 sent\) .*ipn:2.0 +on `, earth.run("status"))
	metrics := earth.request(http.MethodGet, "/metrics")
	assert.Contains(t, metrics, `dtnd_ltp_bundles_total{event="sent",peer="2"} 4`)
	assert.Contains(t, metrics, `dtnd_ltp_bundles_total{event="acknowledged",peer="2"} 0`)
	assert.Contains(t, earth.try("ping", "--peer", "2").stderr, "one_way, so it can never answer")
	assert.Zero(t, moon.peer().Counters.Sent.Segments)
}

func TestBundleTooLargeForAOneWayPeerIsFragmentedOrRefused(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	earth.start(settings{peer: "one_way = true\ncoding = 'off'\nrate = '8kbit/s'"})
	path, _ := earth.file(33 << 20)
	refused := earth.try("send", "--from", "dtn:none", "--to", moon.endpoint(), path) // an anonymous bundle must not be fragmented
	assert.NotZero(t, refused.status)
	assert.Contains(t, refused.stderr, "cannot be fragmented")
	earth.run("send", "--to", moon.endpoint(), path)
	eventually(t, "two fragments", func() bool { return earth.peer().Bundles.Accepted == 2 })
}
