// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

const token = "correct-horse/battery"

var guarded = []string{
	"GET /", "GET /assets/page.js", "GET /metrics", "GET /api/v1/status", "POST /api/v1/send?to=ipn:2.1", "POST /api/v1/receive",
	"POST /api/v1/release", "POST /api/v1/cue", "POST /api/v1/ping", "POST /api/v1/cancel",
	"POST /rest/register", "POST /rest/unregister", "POST /rest/build", "POST /rest/fetch",
}

func withToken(c *api.Config) { c.Token = token }

func TestTokenGuardsAllButHealth(t *testing.T) {
	s := start(t, withToken)
	basic := func(password string) string {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:"+password))
	}
	for _, line := range guarded {
		for _, wrong := range []string{"", "Bearer ", "Bearer " + token + "x", "Bearer " + token[:5], token, basic("wrong")} {
			code, answer := s.do(line, "", headers{"Authorization": wrong})
			assert.Equal(t, http.StatusUnauthorized, code, "%s with %q", line, wrong)
			assert.NotContains(t, answer, token)
		}
		for _, right := range []string{"Bearer " + token, "bearer " + token, basic(token)} {
			code, _ := s.do(line, "", headers{"Authorization": right})
			assert.Contains(t, []int{http.StatusOK, http.StatusBadRequest}, code, "%s with %q", line, right)
		}
	}
	code, _ := s.do("POST /api/v1/reload", "", nil)
	assert.Equal(t, http.StatusUnauthorized, code)
	code, answer := s.do("GET /healthz", "", nil)
	assert.Equal(t, http.StatusOK, code)
	assert.JSONEq(t, `{"status":"ok"}`, answer)
}

func TestClientKeepsAPasswordOutOfErrors(t *testing.T) {
	s := start(t, withToken)
	client := api.NewClient("http://me:"+token+"@"+s.address+"/", "")
	defer client.Close()
	_, err := client.Status(t.Context(), 0)
	require.NoError(t, err)

	lost := api.NewClient("http://me:"+token+"@"+s.address+"/elsewhere", "")
	defer lost.Close()
	_, err = lost.Status(t.Context(), 0)
	assert.EqualError(t, err, "http://"+s.address+"/elsewhere answered 404 Not Found: is it a dtnd-ltp node?")
}

func TestOtherSitesAreRefused(t *testing.T) {
	s := start(t)
	for _, line := range guarded {
		for _, h := range []headers{
			{"Origin": "http://other.example"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"},
			{"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
			{"Host": "other.example", "Origin": "http://other.example"},
		} {
			code, _ := s.do(line, "", h)
			assert.Equal(t, http.StatusForbidden, code, "%s with %v", line, h)
		}
	}
	d, err := s.Status(t.Context(), 0)
	require.NoError(t, err)
	assert.Zero(t, d.Peers[0].Bundles.Accepted)

	code, _ := s.do("POST /api/v1/send?to=ipn:2.1", "", headers{"Origin": "http://" + s.address, "Sec-Fetch-Site": "same-origin"})
	assert.Equal(t, http.StatusOK, code)
	code, _ = s.do("GET /", "", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
	assert.Equal(t, http.StatusOK, code, "a link to the page can be followed")
}

func TestHostMustNameTheNode(t *testing.T) {
	local := start(t, func(c *api.Config) { c.Hosts = []string{"Node.example"} })
	public := start(t, func(c *api.Config) { c.Address = ":8080" })
	for host, want := range map[string][2]bool{
		"localhost:9000": {true, true}, "LOCALHOST.": {true, true}, "[::1]:8080": {true, true},
		"node.example:443": {true, false}, "192.0.2.1:8080": {false, true},
		"localhost.example": {false, false}, "127.0.0.1.example": {false, false},
	} {
		for i, s := range []server{local, public} {
			code, _ := s.do("GET /api/v1/status", "", headers{"Host": host})
			assert.Equal(t, want[i], code == http.StatusOK, "%s at server %d", host, i)
		}
	}
}

func TestIsLoopback(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:1": true, "[::1]:1": true, "localhost:1": true, "[::ffff:127.0.0.1]:1": true,
		":1": false, "0.0.0.0:1": false, "[::]:1": false, "node.example:1": false,
	} {
		assert.Equal(t, want, api.IsLoopback(address), address)
	}
}

func TestLargeRequestsAreRefused(t *testing.T) {
	s := start(t)
	for _, line := range []string{"POST /rest/build", "POST /rest/register", "POST /api/v1/cue", "POST /api/v1/release?endpoint=dtn://alpha/a"} {
		code, answer := s.do(line, `{"uuid":"`+strings.Repeat("x", 5000)+`"}`, nil)
		assert.Equal(t, http.StatusRequestEntityTooLarge, code, line)
		assert.Contains(t, answer, "max_request_size")
	}
	code, _ := s.do("GET /healthz", "", headers{"Padding": strings.Repeat("x", 80<<10)})
	assert.Equal(t, http.StatusRequestHeaderFieldsTooLarge, code)
}

func TestHealthFailsWithTheNode(t *testing.T) {
	s := start(t, func(c *api.Config) { require.NoError(t, c.Links.(*setup.Host).Close()) })
	code, _ := s.do("GET /healthz", "", nil)
	assert.Equal(t, http.StatusServiceUnavailable, code)
}
