// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

const header = "source,destination,contact_start(s),contact_end(s),data_rate(bps),delay(s),link_type \n"

type files map[string]string

var small = files{
	NodesFile: `[{"node_label": "sat", "node_name": "The satellite ", "node_id": "ipn:1.0"},
		{"node_label": "a", "node_id": "ipn:2.0"}, {"node_label": "b", "node_id": "ipn:3.0"}, {"node_label": "c", "node_id": "ipn:4.0"}]`,
	PlannedFile: header + "sat,a,10,20,8000,0.5,slow\na,sat,10,20,1000,0.5,up\nsat,b,30,39.5,64000,0.5,fast\nsat,c,1,2,8000,0,spare\n" +
		"a,b,0,-1,1000000,0.1,eth\nb,a,0,-1,1000000,0.1,Fiber\n",
	TrafficFile: flow(`"end_time": 10, "ttl": 60`),
}

func flow(more string) string {
	return `[{"src": "ipn:1.1", "dst": "ipn:3.1", "adu_size": 1e3, "interval": 2,` + "\n" + more + "}]"
}

func load(t *testing.T, changes files, opts Options) (*Scenario, error) {
	dir, all := t.TempDir(), maps.Clone(small)
	maps.Copy(all, changes)
	for name, text := range all {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	opts.Epoch = epoch
	return Load(dir, opts)
}

func TestAScenarioIsRead(t *testing.T) {
	s, err := load(t, nil, Options{})
	require.NoError(t, err)
	assert.Empty(t, s.Warnings)
	assert.Equal(t, []Node{{1, "sat", "The satellite"}, {2, "a", "a"}, {3, "b", "b"}, {4, "c", "c"}}, s.Nodes)
	assert.Equal(t, []Link{
		{From: 1, To: 2, Types: []string{"slow"}}, {From: 1, To: 3, Types: []string{"fast"}, OneWay: true},
		{From: 1, To: 4, Types: []string{"spare"}, OneWay: true}, {From: 2, To: 1, Types: []string{"up"}},
		{From: 2, To: 3, Types: []string{"eth"}, Ground: true}, {From: 3, To: 2, Types: []string{"fiber"}, Ground: true},
	}, s.Links)
	assert.Equal(t, []Flow{{
		Source: bundle.IPN(1, 1), Destination: bundle.IPN(3, 1), From: 1, To: 3,
		End: 10 * time.Second, Interval: 2 * time.Second, Size: 1000, Lifetime: time.Minute,
	}}, s.Flows)
	assert.Same(t, s.Planned, s.Actual)
	assert.Equal(t, s.Nodes[:2], s.Neighbours(3))
	assert.Equal(t, 50*time.Second, s.Duration())
	for _, spelling := range []string{"1", "ipn:1.0", "SAT", "the satellite"} {
		n, err := s.Find(spelling)
		require.NoError(t, err)
		assert.Equal(t, s.Nodes[0], n)
	}
}

func TestAFlowStopsBeforeItsEnd(t *testing.T) {
	f := Flow{Start: 4, End: 10, Interval: 2}
	for run, want := range map[time.Duration]int64{0: 0, 4: 0, 5: 1, 6: 1, 7: 2, 10: 3, Never: 3} {
		assert.Equal(t, want, f.Count(run), run)
	}
	assert.EqualValues(t, 8, f.At(2))
}

func TestScaleKeepsTheLoad(t *testing.T) {
	changes := files{ActualFile: header + "sat,a,12,20,8000,0.5,slow\n"}
	s, err := load(t, changes, Options{Scale: 0.1})
	require.NoError(t, err)
	assert.EqualValues(t, 800, s.Planned.Contacts[0].BitsPerSecond)
	assert.EqualValues(t, 800, s.Actual.Contacts[0].BitsPerSecond)
	assert.Equal(t, epoch.Add(12*time.Second), s.Actual.Contacts[0].Start)
	assert.Equal(t, 20*time.Second, s.Flows[0].Interval)

	s, err = load(t, changes, Options{Scale: 0.1, AsPlanned: true})
	require.NoError(t, err)
	assert.Same(t, s.Planned, s.Actual)
	assert.EqualValues(t, 800, s.Actual.Contacts[0].BitsPerSecond)

	_, err = load(t, nil, Options{Scale: -1})
	assert.ErrorContains(t, err, "the scale -1")
}

func TestErrorsGiveTheFileAndTheLine(t *testing.T) {
	for _, c := range []struct{ file, text, want string }{
		{NodesFile, "[]", "nodes.json: the list has no node"},
		{NodesFile, "{}", "nodes.json:1: expected a list"},
		{NodesFile, "[\n1]", "nodes.json:2: expected an object"},
		{NodesFile, "[\n{},\n]", "nodes.json:3: bad JSON"},
		{NodesFile, "[\n{}]", "nodes.json:2: node_id: the key is missing"},
		{NodesFile, `[{"node_id": "dtn://a/"}]`, `node_id: expected an endpoint ID such as "ipn:1.0", but found "dtn://a/"`},
		{NodesFile, `[{"node_id": "ipn:1.0"},` + "\n" + `{"node_id": "ipn:1.0"}]`, "nodes.json:2: node_id: node 1 is already"},
		{PlannedFile, header + "sat,z,1,2,3,4,x\n", `planned_contacts.csv:2: destination: "z" is not`},
		{ActualFile, header + "\nsat,9,1,2,3,4,x\n", `actual_contacts.csv:3: "9" is not a node in nodes.json`},
		{PlannedFile, "from,to,start,end,rate(bps)\n1,9,1,2,3\n", "a contact has node 9, which is not in nodes.json"},
		{TrafficFile, flow(`"ttl": "1h"`), `traffic.json:2: ttl: expected a number of seconds, but found "1h"`},
		{TrafficFile, flow(`"ttl": 1e300`), "traffic.json:2: ttl: 1e+300 seconds is more than 50 years"},
		{TrafficFile, flow(`"start_time": 5, "end_time": 5`), "traffic.json:2: end_time: 5 is not after the start"},
		{TrafficFile, flow(`"interval": 1`), `traffic.json:2: the key "interval" appears twice`},
		{TrafficFile, strings.Replace(flow(`"ttl": 1`), ": 2,", ": 0,", 1), "traffic.json:1: interval: 0 is not above 0"},
		{TrafficFile, strings.Replace(flow(`"ttl": 1`), "3.1", "9.1", 1), "traffic.json:1: dst: nodes.json has no node 9"},
		{PolicyFile, `[{"policy_target": "ipn:1.0", "src": "ipn:1.1", "dst": "ipn:3.1", "link_restrictions": "x"}]`, "policy.json:1: link_restrictions: expected a list"},
	} {
		_, err := load(t, files{c.file: c.text}, Options{})
		assert.ErrorContains(t, err, c.want)
	}
}

func TestWhatIsAssumedIsSaid(t *testing.T) {
	s, err := load(t, files{TrafficFile: flow(`"end_time": -1, "tll": 5`)}, Options{})
	require.NoError(t, err)
	assert.Equal(t, Month, s.Flows[0].Lifetime)
	assert.Equal(t, Month, s.Duration())
	require.Len(t, s.Warnings, 2)
	assert.Contains(t, s.Warnings[0].String(), "traffic.json:1: the flow from ipn:1.1 to ipn:3.1 has no ttl")
	assert.Contains(t, s.Warnings[1].String(), `traffic.json:2: the key "tll" is not known`)

	s, err = load(t, files{TrafficFile: flow(`"ttl": 5`)}, Options{})
	require.NoError(t, err)
	require.Len(t, s.Warnings, 1)
	assert.Contains(t, s.Warnings[0].String(), "has no end_time, so it never ends")
}

func TestAPolicyIsHonouredOrNamedAsIgnored(t *testing.T) {
	policy := func(source, types string) string {
		return fmt.Sprintf(`{"info": "p", "policy_target": "ipn:1.0", "src": %q, "dst": "ipn:3.1", "link_restrictions": [%s]}`, source, types)
	}
	for _, c := range []struct {
		policies, ignored string
		routes            []string
	}{
		{policies: policy("ipn:1.1", `"Slow", "eth"`), routes: []string{"ipn:3.1"}},
		{policies: policy("ipn:1.1", `"slow", "fast", "spare"`)},
		{policies: policy("ipn:1.1", `"slo"`), ignored: `no link of type ["slo"], only ["fast" "slow" "spare"]`},
		{policies: policy("ipn:1.1", `"slow", "fast"`), ignored: "a choice among some"},
		{policies: policy("ipn:1.2", `"slow"`), ignored: "would also bind the flow from ipn:1.1"},
		{policies: policy("ipn:1.1", `"slow"`) + "," + policy("ipn:1.2", `"fast"`), ignored: "another policy"},
	} {
		s, err := load(t, files{PolicyFile: "[" + c.policies + "]"}, Options{})
		require.NoError(t, err)
		assert.Equal(t, c.routes, s.Routes(1, 2), c.policies)
		assert.Empty(t, s.Routes(1, 3))
		if c.ignored == "" {
			assert.Empty(t, s.Warnings)
			continue
		}
		assert.Contains(t, s.Policies[0].Ignored, c.ignored)
		assert.Contains(t, s.Warnings[0].String(), `policy.json:1: the policy "p" is ignored: `+s.Policies[0].Ignored)
	}
}

func TestTheExampleHasNoWarning(t *testing.T) {
	s, err := Load("../../../examples/rover", Options{})
	require.NoError(t, err)
	assert.Empty(t, s.Warnings)
	assert.Equal(t, "rover", s.Name)
}

func TestThePublishedScenariosAreReadAsTheyAre(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to a folder that has the CCSDS scenarios beside it")
	}
	for name, want := range map[string]struct {
		nodes, flows int
		oneWay       [][2]uint64
		warning      string
	}{
		"leo":   {5, 3, [][2]uint64{{50, 20}}, `policy.json:2: the policy "High downlink payload" is ignored`},
		"lunar": {14, 15, [][2]uint64{{211, 100}, {211, 200}}, "the flow from ipn:200.1 to ipn:221.1 has no ttl"},
		"mars":  {12, 12, nil, "the flow from ipn:200.1 to ipn:221.1 has no ttl"},
	} {
		s, err := Load(filepath.Join(data, "../scenarios", name), Options{})
		require.NoError(t, err)
		assert.Len(t, s.Nodes, want.nodes)
		assert.Len(t, s.Flows, want.flows)
		assert.Equal(t, Month, s.Duration())
		assert.Contains(t, fmt.Sprint(s.Warnings), want.warning)
		var oneWay [][2]uint64
		for _, l := range s.Links {
			assert.Len(t, l.Types, 1)
			if l.OneWay {
				oneWay = append(oneWay, [2]uint64{l.From, l.To})
			}
		}
		assert.Equal(t, want.oneWay, oneWay, name)
	}
}

func TestAnEditionIsNamedAfterItsScenario(t *testing.T) {
	assert.Equal(t, "mars-communication v1.0.1", nameOf("/x/mars-communication/v1.0.1"))
	assert.Equal(t, "v2-rover", nameOf("/x/v2-rover"))
}
