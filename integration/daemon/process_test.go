// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestSignalsStopANodeCleanly(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			earth, moon := startPair(t, settings{peer: crawl})
			path, content := earth.file(3e6)
			waiting := testbed.Start(t, earth.Command(t, "send", "--wait", "--to", moon.endpoint(), path))
			eventually(t, "the bundle's ID", func() bool { return waiting.Output() != "" })
			moon.awaitData()

			earth.Signal(signal)
			require.NoError(t, earth.Wait())
			assert.NotContains(t, earth.Output(), "level=error")
			assert.EqualError(t, waiting.Wait(), "exit status 1")
			assert.Contains(t, waiting.Output(), "the bundles are queued")

			earth.start(settings{})
			moon.expect(content)
		})
	}
}

func TestJSONLogsNameThePeerAndTheSession(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	moon.start(settings{})
	earth.Process = testbed.Start(t, exec.Command(testbed.Binary(t), earth.configure(settings{top: "log_format = 'json'", peer: crawl})))
	type entry struct {
		Time                     time.Time
		Level, Msg, API, Session string
		Peer                     uint64
	}
	earth.awaitLog("}\n")
	first, _, _ := strings.Cut(earth.Output(), "\n")
	earth.API = parse[entry](t, first).API
	earth.Client = api.NewClient(earth.API, "")
	defer earth.Client.Close()

	earth.send(moon, 3e6)
	moon.awaitData()
	session := earth.status().Sessions[0].ID
	moon.run("cancel", session)
	earth.awaitLog("its bundles are retried")
	require.NoError(t, earth.Stop())

	var named []string
	for line := range strings.Lines(earth.Output()) {
		e := parse[entry](t, line)
		assert.False(t, e.Time.IsZero() || e.Level == "" || e.Msg == "", line)
		named = append(named, fmt.Sprint(e.Peer, " ", e.Session))
	}
	assert.Contains(t, named, "2 "+session)
}

func (n node) get(path, token string) string {
	n.t.Helper()
	request, err := http.NewRequestWithContext(n.t.Context(), http.MethodGet, "http://"+n.API+path, nil)
	require.NoError(n.t, err)
	request.SetBasicAuth("", token)
	response, err := http.DefaultClient.Do(request)
	require.NoError(n.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(n.t, err)
	require.NoError(n.t, response.Body.Close())
	return string(body)
}

func TestSecretsStayInTheirFiles(t *testing.T) {
	t.Parallel()
	secrets := map[string]string{"token": "swordfish-swordfish", "key": "open-sesame-open-sesame", "password": "hunter-two"}
	earth, moon := newPair(t, "127.0.0.1")
	for name, secret := range secrets {
		earth.Write(t, name, secret)
	}
	s := settings{top: "log_level = 'trace'", rest: "token_file = 'token'", peer: fmt.Sprintf(`[peer.auth]
		key_file = 'key'
		[[peer]]
		node_id = 'ipn:3.0'
		link = 'sle'
		[peer.sle]
		initiator_id = 'MCC'
		responder_id = 'STATION'
		password_file = 'password'
		responder_password_file = 'password'
		raf = { addresses = ['%s'], port_id = 'R', service_instance = 'sagr=1.spack=1.rsl-fg=1.raf=onlc1' }
		cltu = { addresses = ['%[1]s'], port_id = 'C', service_instance = 'sagr=1.spack=1.fsl-fg=1.cltu=cltu1' }`, listener(t))}
	earth.start(s)
	moon.start(settings{})
	moon.send(earth, 10)
	earth.awaitLog("failed authentication")
	earth.awaitLog("peer=3")

	withToken := "--token-file=" + earth.Write(t, "copy", "\ufeff"+secrets["token"]+"\r\n")
	refused := earth.try("status", "--token-file", earth.Write(t, "wrong", secrets["token"]+"x"))
	assert.Equal(t, 1, refused.status)
	metrics := earth.get("/metrics", secrets["token"])
	assert.Regexp(t, `dtnd_ltp_drops_total{reason="authentication"} [1-9]`, metrics)
	seen := refused.stderr + metrics + earth.run("status", withToken) + earth.run("status", "--json", withToken) + earth.run("reload", withToken)
	for _, mistake := range []func(*settings){
		func(s *settings) { s.peer = "[peer.auth]\nsuite = 'rsa-sha256'\nkey_file = 'key'" },
		func(s *settings) { s.peer = strings.Replace(s.peer, "'password'", "'token'", 1) },
		func(s *settings) { s.rest = "token_file = 'key'" },
		func(s *settings) { s.rest = "token_file = 'wrong'" },
	} {
		bad := s
		mistake(&bad)
		earth.configure(bad)
		r := earth.try("reload", withToken)
		assert.Contains(t, r.stderr, "_file: ")
		seen += r.stderr
	}
	require.NoError(t, earth.Stop())
	for _, secret := range secrets {
		b := []byte(secret[:9])
		for _, form := range []string{string(b), hex.EncodeToString(b), base64.StdEncoding.EncodeToString(b), strings.Trim(fmt.Sprintf("%d", b), "[]")} {
			assert.NotContains(t, seen+earth.Output(), form)
		}
	}
}
