// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"encoding/json"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func awaitDocument(t *testing.T, n *testbed.Node, met func(status.Document) bool) {
	t.Helper()
	require.Eventually(t, func() bool {
		d, err := n.Client.Status(t.Context(), 0)
		return err == nil && met(d)
	}, testbed.Patience, 10*time.Millisecond)
}

func TestGateway(t *testing.T) {
	t.Parallel()
	e := load(t, "gateway")
	gateway, spacecraft, control := e.start(t, "gateway.toml"), e.start(t, "spacecraft.toml"), e.start(t, "control.toml")
	require.Contains(t, output(t, "check", filepath.Join(gateway.Dir, "node.toml")), "2 peers, 0 warnings")
	sendFile(t, control, spacecraft, "ipn:2.1", 1_500_000)()

	require.NoError(t, gateway.Client.Cue(t.Context(), api.Cue{Peer: 3, State: "down"}))
	arrives := sendFile(t, spacecraft, control, "ipn:3.1", 100_000)
	awaitDocument(t, gateway, func(d status.Document) bool { return d.Peers[1].QueuedBundles == 1 })
	require.Contains(t, gateway.Run(t, "status"), "1 bundle for ipn:3.0, the link is held down by a cue")
	require.NoError(t, gateway.Client.Cue(t.Context(), api.Cue{Peer: 3, State: "up"}))
	arrives()

	require.Contains(t, gateway.Run(t, "status"), "TCPCL with ipn:3.0: 2 sessions")
	response, err := http.Get("http://" + gateway.API + "/metrics")
	require.NoError(t, err)
	metrics, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Contains(t, string(metrics), `tcp_sessions{peer="3",security="none"} 2`)
	require.Contains(t, string(metrics), `bundles_total{event="received",peer="3"} 1`)

	require.NoError(t, control.Stop())
	awaitDocument(t, gateway, func(d status.Document) bool { return len(d.Peers[1].TCP.Sessions) == 0 })
	require.NotContains(t, gateway.Output(), "broke off")
}

func TestPingsAndReportsCrossTheGateway(t *testing.T) {
	t.Parallel()
	e := load(t, "gateway")
	e.start(t, "gateway.toml")
	spacecraft, control := e.start(t, "spacecraft.toml"), e.start(t, "control.toml")
	require.Contains(t, control.Run(t, "ping", "--to", "ipn:2.128", "--count", "1", "--timeout", "1m"), "1 sent, 1 answered")

	var path probe.Path
	require.NoError(t, json.Unmarshal([]byte(spacecraft.Run(t, "trace", "--to", "ipn:3.128", "--timeout", "1m", "--json")), &path))
	require.Equal(t, "delivered", path.Outcome)
	awaitDocument(t, control, func(d status.Document) bool {
		return d.Agent.Reports == agent.ReportCounters{Received: 1, Delivered: 1, Forwarded: 1} // the last is about the echo
	})

	confirm := testbed.Start(t, control.Command(t, "send", "--to", "ipn:2.1", "--confirm", control.Write(t, "file", "text")))
	spacecraft.Run(t, "recv", "--endpoint", "ipn:2.1", "--count", "1", "--out", t.TempDir())
	confirm.Await(t, "delivered at ipn:2.0")
}

func TestGatewayTakesUpTLSAtAReload(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("openssl is not installed")
	}
	e, dir := load(t, "gateway"), t.TempDir()
	nodes := map[string]*testbed.Node{"gateway": e.start(t, "gateway.toml"), "control": e.start(t, "control.toml")}
	sendFile(t, nodes["control"], nodes["gateway"], "ipn:1.1", 10)()
	for name, id := range map[string]string{"gateway": "ipn:1.0", "control": "ipn:3.0"} {
		n := nodes[name]
		script := exec.Command("sh", filepath.Join(n.Dir, "certificate.sh"), name, id)
		script.Dir = dir
		said, err := script.CombinedOutput()
		require.NoError(t, err, "%s", said)
		keys := "[tcp]\nrequire_tls = true\nca_file = 'DIR/ca.pem'\ncertificate_file = 'DIR/NAME.pem'\nkey_file = 'DIR/NAME.key'"
		n.Write(t, "node.toml", strings.Replace(e.files[name+".toml"], "[tcp]", strings.NewReplacer("DIR", dir, "NAME", name).Replace(keys), 1))
		n.Signal(syscall.SIGHUP)
		n.Await(t, "Reloaded")
	}
	sendFile(t, nodes["control"], nodes["gateway"], "ipn:1.1", 100_000)()
	sendFile(t, nodes["gateway"], nodes["control"], "ipn:3.1", 100_000)()
	text := nodes["gateway"].Run(t, "status")
	require.Contains(t, text, "security: authenticated")
	require.NotContains(t, text, "security: none")
}
