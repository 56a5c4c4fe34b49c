// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// files is a scenario of the nodes 1 to 4, which are labelled a to d. The contacts have no header.
type files struct{ planned, actual, traffic, policy string }

func (f files) load(t *testing.T) *scenario.Scenario {
	const header = "source,destination,contact_start(s),contact_end(s),data_rate(bps),delay(s),link_type\n"
	texts := map[string]string{
		scenario.NodesFile: `[{"node_label": "a", "node_id": "ipn:1.0"}, {"node_label": "b", "node_id": "ipn:2.0"},
			{"node_label": "c", "node_id": "ipn:3.0"}, {"node_label": "d", "node_id": "ipn:4.0"}]`,
		scenario.PlannedFile: header + f.planned, scenario.TrafficFile: "[" + f.traffic + "]", scenario.PolicyFile: "[" + f.policy + "]",
	}
	if f.actual != "" {
		texts[scenario.ActualFile] = header + f.actual
	}
	dir := t.TempDir()
	for name, text := range texts {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	s, err := scenario.Load(dir, scenario.Options{Epoch: epoch})
	require.NoError(t, err)
	return s
}

func (f files) run(t *testing.T, o Options) *Result {
	r, err := Run(t.Context(), f.load(t), o)
	require.NoError(t, err)
	require.Equal(t, r.Created, r.Delivered+r.Expired+r.Held+r.Lost)
	return r
}

// both writes a contact in each direction.
func both(a, b, rest string) string {
	return fmt.Sprintf("%s,%s,%s\n%s,%s,%s\n", a, b, rest, b, a, rest)
}

// each writes a flow of one bundle a second.
func each(from, to, size, count, ttl int) string {
	return fmt.Sprintf(`{"src": "ipn:%d.1", "dst": "ipn:%d.1", "adu_size": %d, "interval": 1, "end_time": %d, "ttl": %d}`, from, to, size, count, ttl)
}

func linkOf(r *Result, from, to string) Link {
	return r.Links[slices.IndexFunc(r.Links, func(l Link) bool { return l.From == from && l.To == to })]
}

func TestLatencyIsTheWaitTheRatesAndTheDelays(t *testing.T) {
	r := files{
		planned: both("a", "b", "100,200,800000,10,radio") + both("b", "c", "0,-1,400000,0.5,eth"), traffic: each(1, 3, 100_000, 1, 1000),
	}.run(t, Options{Duration: 720 * time.Second})
	assert.Equal(t, Tally{Created: 1, Delivered: 1, DeliveredBytes: 100_000}, r.Tally)
	assert.InDelta(t, 100+1+10+2+0.5, r.Flows[0].MeanLatencySeconds, 0.01)
	assert.InDelta(t, 0.01, linkOf(r, "a", "b").Use, 0.0001)
	assert.Equal(t, "stream", linkOf(r, "b", "c").Protocol)
	stored := r.Nodes[0].StorageSeries
	assert.InDelta(t, 100_000, stored[119], 500, "it is kept until the report is back")
	assert.Zero(t, stored[122])
	assert.EqualValues(t, 1, r.Nodes[1].Forwarded)
}

func TestEachFateIsTold(t *testing.T) {
	r := files{
		planned: both("a", "b", "0,-1,1e6,0.1,radio") + both("b", "c", "20,30,1e6,0.1,radio") + both("a", "d", "1000,2000,1e6,0.1,radio"),
		actual:  both("a", "b", "0,-1,1e6,0.1,radio"),
		traffic: strings.Join([]string{
			each(1, 2, 0, 2, 100), each(1, 3, 1000, 3, 50), each(1, 3, 1000, 4, 500), each(1, 4, 1000, 5, 5000), each(2, 4, 1000, 6, 500), each(2, 2, 10, 1, 9),
		}, ","),
	}.run(t, Options{Duration: 100 * time.Second})
	var tallies []Tally
	for _, f := range r.Flows {
		tallies = append(tallies, f.Tally)
	}
	assert.Equal(t, []Tally{
		{Created: 2, Delivered: 2}, {Created: 3, Expired: 3}, {Created: 4, Held: 4}, {Created: 5, Held: 5}, {Created: 6, Held: 6, Refused: 6},
		{Created: 1, Delivered: 1, DeliveredBytes: 10},
	}, tallies)

	var list bytes.Buffer
	require.NoError(t, r.WriteCSV(&list))
	lines := strings.Split(strings.TrimSpace(list.String()), "\n")
	require.Len(t, lines, 1+r.Created)
	assert.Equal(t, "2,ipn:1.1,ipn:3.1,1000,1,expired,2,51,", lines[4])
	assert.Equal(t, "3,ipn:1.1,ipn:3.1,1000,0,held,2,,", lines[6])
	assert.Equal(t, "6,ipn:2.1,ipn:2.1,10,0,delivered,2,0,0", lines[21])
}

func TestABundleThatNoNodeHasFailsTheRun(t *testing.T) {
	n, err := newNetwork(files{planned: both("a", "b", "50,60,1e6,0,eth"), traffic: each(1, 2, 10, 3, 100)}.load(t), Options{Duration: 10 * time.Second})
	require.NoError(t, err)
	require.NoError(t, n.run(t.Context()))
	queue := n.nodes[0].ground.streams[0].queue
	queue.Peek()
	queue.Remove(queue.Take())
	_, err = n.conclude()
	assert.ErrorContains(t, err, "no node has 1 bundle")
}

func TestADamagedPayloadFailsTheRun(t *testing.T) {
	for _, kind := range []string{"radio", "eth"} {
		n, err := newNetwork(files{planned: both("a", "b", "0,-1,1e6,5,"+kind), traffic: each(1, 2, 1000, 1, 100)}.load(t), Options{Duration: 10 * time.Second})
		require.NoError(t, err)
		n.Progress = func(time.Duration) {
			if w := n.ways[0]; w.flights.Len() > 0 {
				f := w.flights.At(0)
				f.data = rope.Join(f.data.Slice(0, 500), rope.Of([]byte("damage")), f.data.Slice(506, f.data.Len()))
			}
		}
		assert.ErrorContains(t, n.run(t.Context()), map[string]string{"radio": "reached node 2 damaged", "eth": "the wrong payload"}[kind])
	}
}

func TestAOneWayLinkLosesWhatItSendsIntoAGap(t *testing.T) {
	r := files{
		planned: "a,b,0,200,1e6,3,laser\n", actual: "a,b,0,20,1e6,3,laser\na,b,30,200,1e6,3,laser\n", traffic: each(1, 2, 50_000, 100, 1000),
	}.run(t, Options{Duration: 100 * time.Second})
	assert.Equal(t, Tally{Created: 100, Delivered: 87, Held: 3, Lost: 10, DeliveredBytes: 87 * 50_000}, r.Tally)
	assert.Equal(t, "ltp one-way", r.Links[0].Protocol)
	assert.InEpsilon(t, 10*50_000, r.Links[0].LostBytes, 0.01)
}

func TestBundlesGoRoundAContactThatFails(t *testing.T) {
	for _, kind := range []string{"radio", "eth"} {
		others := both("b", "d", "0,-1,1e6,0.1,eth") + both("a", "c", "300,400,1e6,0.1,radio") + both("c", "d", "0,-1,1e6,0.1,eth")
		r := files{planned: both("a", "b", "10,200,1e6,0.1,"+kind) + others, actual: others, traffic: each(1, 4, 40_000, 20, 1000)}.
			run(t, Options{Duration: 500 * time.Second})
		assert.Equal(t, 20, r.Delivered, kind)
		assert.EqualValues(t, 20, r.Nodes[2].Forwarded, kind)
	}
}

func TestAStreamGoesOnInItsNextContact(t *testing.T) {
	r := files{planned: "a,b,0,6,8000,1,eth\na,b,20,30,8000,1,eth\n", traffic: each(1, 2, 10_000, 1, 100)}.run(t, Options{Duration: time.Minute})
	assert.InDelta(t, 25, r.Flows[0].MeanLatencySeconds, 0.1)
}

func TestAPolicyBindsItsFlow(t *testing.T) {
	r := files{
		planned: both("a", "b", "0,-1,1e6,0.1,fast") + both("a", "c", "50,-1,1e6,0.1,slow") + both("c", "b", "0,-1,1e6,0,eth"), traffic: each(1, 2, 100, 5, 100),
		policy: `{"policy_target": "ipn:1.0", "src": "ipn:1.1", "dst": "ipn:2.1", "link_restrictions": ["slow"]}`,
	}.run(t, Options{Duration: time.Minute})
	assert.Equal(t, 5, r.Delivered)
	assert.Zero(t, linkOf(r, "a", "b").SentBytes)
}

var lossy = files{planned: both("a", "b", "0,-1,2e6,60,radio") + both("b", "c", "0,-1,1e7,0,fiber"), traffic: each(1, 3, 100_000, 40, 10_000)}

func TestLossIsInSpaceAndCodingSavesItsRoundTrips(t *testing.T) {
	o := Options{Duration: time.Hour, Loss: 0.1, SegmentSize: 1400, Seed: 1}
	plain := lossy.run(t, o)
	o.Coding = true
	coded := lossy.run(t, o)
	assert.Equal(t, []int{40, 40}, []int{plain.Delivered, coded.Delivered})
	assert.InEpsilon(t, linkOf(plain, "a", "b").SentBytes/10, linkOf(plain, "a", "b").LostBytes, 0.2)
	assert.Zero(t, linkOf(plain, "b", "c").LostBytes)
	assert.Less(t, coded.Flows[0].MeanLatencySeconds, plain.Flows[0].MeanLatencySeconds/2)
}

func TestTheSameSeedGivesTheSameRun(t *testing.T) {
	s, err := scenario.Load("../../../examples/rover", scenario.Options{Epoch: epoch})
	require.NoError(t, err)
	run := func(seed uint64) string {
		r, err := Run(t.Context(), s, Options{Duration: time.Minute, Loss: 0.1, Seed: seed})
		require.NoError(t, err)
		var all bytes.Buffer
		r.Seed = 0
		require.NoError(t, json.NewEncoder(&all).Encode(r))
		require.NoError(t, r.WriteCSV(&all))
		return all.String()
	}
	assert.Equal(t, run(1), run(1))
	assert.NotEqual(t, run(1), run(2))
}

func TestWhatIsStoredOrOnItsWayTakesNoMemory(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	s := files{
		planned: both("a", "b", "0,-1,1e7,1000,radio") + both("b", "c", "5000,-1,1e7,0,radio"), traffic: each(1, 3, 64_000, 2000, 10_000),
	}.load(t)
	before := heap()
	n, err := newNetwork(s, Options{Duration: 2000 * time.Second})
	require.NoError(t, err)
	require.NoError(t, n.run(t.Context()))
	assert.Greater(t, n.nodes[0].stored()+n.nodes[1].stored(), int64(190e6))
	assert.Less(t, heap()-before, int64(20e6))
	runtime.KeepAlive(n)
}

func TestARunThatCannotBeMadeIsRefused(t *testing.T) {
	s := files{planned: lossy.planned, traffic: each(1, 3, 1, 1e8, 10)}.load(t)
	_, err := Run(t.Context(), s, Options{Duration: 1e8 * time.Second})
	assert.ErrorContains(t, err, "lower the duration or the scale")
	_, err = Run(t.Context(), s, Options{})
	assert.ErrorContains(t, err, "the duration must be above zero")

	stopped, stop := context.WithCancel(t.Context())
	stop()
	_, err = Run(stopped, s, Options{Duration: time.Hour})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestALabelCannotActOnATerminal(t *testing.T) {
	var table bytes.Buffer
	require.NoError(t, (&Result{Nodes: []Node{{Label: "a\x1b[2J\tb"}}}).WriteTable(&table))
	assert.Contains(t, table.String(), `"a\x1b[2J\tb" (0)`)
}
