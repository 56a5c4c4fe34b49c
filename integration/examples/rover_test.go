// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const rover = "../../examples/rover"

var punctual = flag.Bool("punctual", false, "this host keeps time, so the latencies in lab must be within 5% of those in sim")

func resultOf(t *testing.T, args ...string) (r netsim.Result) {
	var document bytes.Buffer
	cmd := exec.Command(testbed.Binary(t), append(args, "--json")...)
	cmd.Stdout = &document
	require.NoError(t, testbed.Start(t, cmd).Wait())
	require.NoError(t, json.Unmarshal(document.Bytes(), &r))
	return r
}

// The example's last contacts never end, so a slow host can only make its bundles later.
func TestTheRoverFaresAlikeInSimAndLab(t *testing.T) {
	t.Parallel()
	simulated := resultOf(t, "sim", "--scenario", rover)
	measured := resultOf(t, "lab", rover, "--traffic", "--duration", "5m", "--out", t.TempDir())
	require.Equal(t, 75, simulated.Delivered)
	require.Len(t, measured.Flows, len(simulated.Flows))
	for i, want := range simulated.Flows {
		got := measured.Flows[i]
		assert.Equal(t, want.Tally, got.Tally, want.Info)
		assert.Greater(t, got.MeanLatencySeconds, 0.9*want.MeanLatencySeconds, "%s must wait for the same contacts", want.Info)
		if *punctual {
			assert.InEpsilon(t, want.MeanLatencySeconds, got.MeanLatencySeconds, 0.05, want.Info)
		}
	}
}

func TestALabLeavesANodeToTheUserAndStopsTheRest(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	lab := testbed.Start(t, exec.Command(testbed.Binary(t), "lab", rover, "--without", "north", "--out", dir))
	require.Eventually(t, func() bool { return strings.Contains(lab.Output(), "Ctrl-C") }, testbed.Patience, 10*time.Millisecond)
	pages := regexp.MustCompile(`http://(\S+)`).FindAllStringSubmatch(lab.Output(), -1)
	require.Len(t, pages, 4)
	require.Contains(t, lab.Output(), "dtnd-ltp run 3-north.toml")

	own := testbed.Start(t, exec.Command(testbed.Binary(t), "run", filepath.Join(dir, "3-north.toml")))
	require.Eventually(t, func() bool { return strings.Contains(own.Output(), "Running") }, testbed.Patience, 10*time.Millisecond)
	output(t, "ping", "--api", pages[3][1], "--to", "ipn:3.7", "--count", "1", "--timeout", "2m")

	lab.Signal(os.Interrupt)
	require.NoError(t, lab.Wait())
	for _, node := range []string{"1-rover", "2-orbiter", "4-south", "5-control"} {
		log, err := os.ReadFile(filepath.Join(dir, node+".log"))
		require.NoError(t, err)
		require.Contains(t, string(log), "Stopping")
	}
	require.NoError(t, own.Stop())
}
