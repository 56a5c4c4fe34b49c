// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARequestForNoRouteIsAnsweredInJSON(t *testing.T) {
	s := start(t)
	for line, want := range map[string]struct {
		code int
		text string
	}{
		"GET /status":      {http.StatusNotFound, `no route "/status"`},
		"POST /api/v2/cue": {http.StatusNotFound, "/api/v1/"},
		"GET /api/v1/send": {http.StatusMethodNotAllowed, "takes POST, and not GET"},
		"PUT /metrics":     {http.StatusMethodNotAllowed, "takes GET"},
	} {
		code, answer := s.do(line, "", nil)
		var failure struct{ Error string }
		require.NoError(t, json.Unmarshal([]byte(answer), &failure), line)
		require.Equal(t, want.code, code, line)
		require.Contains(t, failure.Error, want.text)
	}
}
