// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func load(t *testing.T, dir string, scale float64) *scenario.Scenario {
	s, err := scenario.Load(dir, scenario.Options{Epoch: epoch, Scale: scale})
	require.NoError(t, err)
	return s
}

func example(t *testing.T) *scenario.Scenario { return load(t, "../../../examples/rover", 0.5) }

// written returns a lab that has its files, and runs nothing.
func written(t *testing.T, s *scenario.Scenario, o Options) *Lab {
	o.Dir = t.TempDir()
	l := &Lab{scenario: s, options: o}
	l.layout, _ = newLayout(s, o, 7000)
	require.NoError(t, l.writeFiles())
	return l
}

func configOf(t *testing.T, l *Lab, n *Node) *daemon.Config {
	config, err := daemon.Load(l.path(n.File() + ".toml"))
	require.NoError(t, err)
	_, err = config.Check()
	require.NoError(t, err)
	return config
}

// checkFiles wants every node to be valid, and the plans to be the scenario's.
func checkFiles(t *testing.T, l *Lab) {
	for _, n := range l.Nodes {
		config := configOf(t, l, n)
		assert.Len(t, config.Peers, len(l.scenario.Neighbours(n.Number)))
		assert.True(t, epoch.Equal(config.LTP.PlanEpoch))
	}
	for file, want := range map[string]*contactplan.Plan{"planned.csv": l.scenario.Planned, "actual.csv": l.scenario.Actual} {
		plan, err := contactplan.Load(l.path(file), contactplan.Options{Epoch: epoch})
		require.NoError(t, err)
		assert.Equal(t, want.Contacts, plan.Contacts)
		assert.Equal(t, want.Ranges, plan.Ranges)
	}
}

func TestTheFilesSayWhatTheScenarioDoes(t *testing.T) {
	s := example(t)
	s.Policies = []scenario.Policy{{Node: 3, Destination: s.Flows[0].Destination, Via: 5}}
	l := written(t, s, Options{Coding: true, Loss: 0.1, Without: map[uint64]string{1: "ion"}})
	checkFiles(t, l)
	orbiter, north := configOf(t, l, l.Nodes[1]).Peers, configOf(t, l, l.Nodes[2]).Peers
	assert.Equal(t, []string{"ion", "", "auto", "auto", ""}, []string{orbiter[0].Profile, orbiter[0].Coding, orbiter[1].Coding, north[0].Coding, north[1].Coding})
	assert.Equal(t, []string{"ipn:5.1"}, north[1].Routes)
	for _, link := range l.Links {
		assert.Equal(t, link.Second.Label != "control", link.Back.Conditions.Loss > 0, "only space links lose")
	}
	plan, err := contactplan.Load(l.path("1-rover.rc"), contactplan.Options{})
	require.NoError(t, err)
	assert.Equal(t, s.Planned.Contacts[:2], plan.Contacts[:2])
}

func TestThePublishedScenariosMakeValidNodes(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to a folder that has the CCSDS scenarios beside it")
	}
	leo := written(t, load(t, filepath.Join(data, "../scenarios/leo"), 1), Options{})
	checkFiles(t, leo)
	assert.True(t, configOf(t, leo, find(leo.Nodes, 50)).Peers[1].OneWay)
	mars := written(t, load(t, filepath.Join(data, "../scenarios/mars"), 1), Options{})
	checkFiles(t, mars)
	assert.Greater(t, mars.Links[len(mars.Links)-1].Memory, 600_000_000, "20 minutes at 4 Mbit/s")
}

func TestANameIsOnlyText(t *testing.T) {
	s := example(t)
	s.Name, s.Nodes[0].Label, s.Nodes[1].Label = "a\nexit", "../Rover \"1\"\n[x] $(y)", "火星"
	l := written(t, s, Options{})
	checkFiles(t, l)
	assert.Equal(t, []string{"1-rover-1-x-y", "2"}, []string{l.Nodes[0].File(), l.Nodes[1].File()})
	script, err := os.ReadFile(l.path("run.sh"))
	require.NoError(t, err)
	assert.NotContains(t, string(script), "\nexit")
	assert.NotContains(t, string(script), "$(y)")
}

func TestOnlyALabsIdleFolderIsTaken(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	lock, err := takeFolder(dir)
	require.NoError(t, err)
	_, err = takeFolder(dir)
	require.ErrorContains(t, err, "a lab is running in")
	require.NoError(t, lock.Close())
	lock, err = takeFolder(dir)
	require.NoError(t, err)
	require.NoError(t, lock.Close())
	_, err = takeFolder(filepath.Dir(dir))
	require.ErrorContains(t, err, "has files that are not a lab's")
}

func TestAPortThatIsTakenIsNamed(t *testing.T) {
	address := testbed.FreeAddress(t)
	taken, err := net.Listen("tcp", address)
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	s := example(t)
	s.Links = nil
	for port, want := range map[int]string{int(netip.MustParseAddrPort(address).Port()): address, 65534: "there are only 1 to 65535"} {
		_, err = Start(t.Context(), s, Options{Dir: t.TempDir(), Port: port, Log: logrus.New()})
		assert.ErrorContains(t, err, want)
	}
}

func TestTheLedgerAccountsForEveryBundle(t *testing.T) {
	l := newLedger([]scenario.Flow{{Size: 10, Lifetime: 5 * time.Second}})
	for i := range 5 {
		if i == 1 { // it outruns the answer of its source
			l.arrived("1", arrival{4 * time.Second, 1})
		}
		due := time.Duration(i) * time.Second
		l.sent(fmt.Sprint(i), departure{0, due, uint32(i)}, due)
	}
	l.refused(0, 5*time.Second, errors.New("no route"))
	l.arrived("0", arrival{time.Second, 0})
	l.arrived("0", arrival{2 * time.Second, 0})
	l.arrived("2", arrival{3 * time.Second, 99})
	assert.True(t, l.waiting())

	var r netsim.Result
	require.ErrorContains(t, l.settleAll(8*time.Second, &r), "1 bundle from dtn:none arrived at dtn:none with another payload")
	assert.Equal(t, netsim.Tally{Created: 6, Delivered: 2, Expired: 1, Held: 2, DeliveredBytes: 20}, r.Tally)
	assert.InDelta(t, 2, r.Flows[0].MeanLatencySeconds, 1e-9)
	assert.InDelta(t, 3, r.Flows[0].MaxLatencySeconds, 1e-9)
	assert.Regexp(t, "did not take 1 bundle for dtn:none: no route\n.*1 bundle that came twice", strings.Join(r.Notes, "\n"))
}
