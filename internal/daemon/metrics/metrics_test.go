// SPDX-License-Identifier: GPL-3.0-or-later

package metrics_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"regexp"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/metrics"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

func document() status.Document {
	at := time.Unix(1000, 500e6)
	peer := status.Peer{
		NodeID: `dtn://"moon"/`, EngineID: 2, LastHeard: &at, QueuedBundles: 12, Sending: 3,
		Outbound: status.Link{Up: true, BitsPerSecond: new(int64(8000)), LightSeconds: 1.28},
		Inbound:  status.Link{Cued: true, NextContact: &at},
	}
	peer.Counters.Received.Reports, peer.Counters.Received.ReportsWithGaps = 10, 3
	return status.Document{
		NodeID: "ipn:1.0", EngineID: 1, Version: "v1", Started: at, Peers: []status.Peer{peer, {EngineID: 3, TCP: &status.TCP{}, SLE: &sle.Status{RAF: sle.ServiceStatus{State: sle.Active}}}},
		Store: status.Store{Error: "the disk is full"}, Drops: map[string]uint64{"malformed": 4},
		Agent: &agent.Status{
			Counters:  agent.Counters{Deleted: map[string]uint64{"expired": 5}},
			Endpoints: []agent.EndpointStatus{{Endpoint: "ipn:1.1", Bundles: 2}, {Endpoint: "ipn:1.2", Bundles: 4}},
		},
		DTN7: &bridge.Status{Error: "refused"},
	}
}

func scrape(d status.Document, err error) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	metrics.Handler(func() (status.Document, error) { return d, err }).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return w
}

func TestSamples(t *testing.T) {
	body := scrape(document(), nil).Body
	for _, want := range []string{
		`info{engine_id="1",node_id="ipn:1.0",version="v1"} 1`,
		`peer_info{node_id="dtn://\"moon\"/",peer="2"} 1`,
		`link_up{direction="outbound",peer="2"} 1`, `link_up{direction="inbound",peer="2"} 0`, `link_cued{direction="inbound",peer="2"} 1`,
		`link_rate_bytes_per_second{direction="outbound",peer="2"} 1000`, `link_rate_bytes_per_second{direction="inbound",peer="2"} +Inf`,
		`link_next_contact_timestamp_seconds{direction="inbound",peer="2"} 1000.5`,
		`signals_total{direction="inbound",peer="2",type="report_complete"} 7`, `signals_total{direction="inbound",peer="2",type="report_with_gaps"} 3`,
		`queued_bundles{peer="2"} 12`, `open_sessions{direction="outbound",peer="2"} 3`,
		`sle_service_state{peer="3",service="raf",state="active"} 1`, `sle_service_state{peer="3",service="raf",state="ready"} 0`,
		`drops_total{reason="malformed"} 4`, `store_failing 1`,
		`agent_deleted_bundles_total{reason="expired"} 5`, `agent_mailbox_bundles 6`, `dtn7_unreachable 1`,
	} {
		assert.Contains(t, body.String(), "\ndtnd_ltp_"+want+"\n")
	}
	assert.NotContains(t, body.String(), `last_heard_timestamp_seconds{peer="3"}`)
	assert.Contains(t, body.String(), "\ngo_goroutines ")
	problems, err := promlint.New(body).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
}

// TestEveryCounterIsExported fails when the document gains a counter that has no metric.
func TestEveryCounterIsExported(t *testing.T) {
	d := document()
	var visit func(name string, v reflect.Value)
	visit = func(name string, v reflect.Value) {
		switch v.Kind() {
		case reflect.Struct:
			for field, inner := range v.Fields() {
				visit(name+"."+field.Name, inner)
			}
		case reflect.Uint64:
			v.SetUint(987654)
			assert.Contains(t, scrape(d, nil).Body.String(), "} 987654\n", name)
			v.SetUint(0)
		}
	}
	peer := &d.Peers[1]
	for _, counters := range []any{&peer.Counters, &peer.Bundles, peer.SLE, peer.TCP, d.Agent, d.DTN7} {
		visit(fmt.Sprintf("%T", counters), reflect.ValueOf(counters).Elem())
	}
}

func TestEveryMetricIsDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/monitoring.md")
	require.NoError(t, err)
	names := regexp.MustCompile(`# TYPE dtnd_ltp_(\w+)`).FindAllStringSubmatch(scrape(document(), nil).Body.String(), -1)
	require.NotEmpty(t, names)
	for _, name := range names {
		assert.True(t, regexp.MustCompile("`"+name[1]+"[`{]").Match(manual), name[1])
	}
}

func TestScrapeFailsWithTheNode(t *testing.T) {
	w := scrape(status.Document{}, errors.New("the node is closed"))
	assert.Equal(t, http.StatusInternalServerError, w.Code)
	assert.Contains(t, w.Body.String(), "the node is closed")
}
