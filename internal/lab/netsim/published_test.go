// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"flag"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

var published = flag.Float64("published", 0, "fly the CCSDS reference scenarios for a month at this scale, and LEO at a tenth of it; 0.02 takes two minutes")

// bound is what no network can beat for a flow, by the table beside the scenario.
type bound struct{ share, latency float64 }

func publishedDir(t testing.TB, name string) string {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to a folder that has the CCSDS scenarios beside it")
	}
	return filepath.Join(data, "../scenarios", name)
}

func fly(t *testing.T, name, contacts string, scale float64) (*Result, []bound) {
	if scale == 0 {
		t.Skip("give -published a scale")
	}
	dir := publishedDir(t, name)
	s, err := scenario.Load(dir, scenario.Options{Epoch: epoch, Scale: scale, AsPlanned: contacts == "planned"})
	require.NoError(t, err)
	r, err := Run(t.Context(), s, Options{Duration: scenario.Month, Seed: 1})
	require.NoError(t, err)
	table, err := os.ReadFile(filepath.Join(dir, "bounds-"+contacts+".tsv"))
	require.NoError(t, err)
	bounds := make([]bound, len(r.Flows))
	for i, line := range strings.Split(string(table), "\n")[1:][:len(bounds)] {
		cells := strings.Fields(line)
		bounds[i].share, err = strconv.ParseFloat(cells[3], 64)
		require.NoError(t, err)
		bounds[i].latency, err = strconv.ParseFloat(cells[4], 64)
		require.NoError(t, err)
	}
	return r, bounds
}

// wellSampled reports that a flow has at least as many bundles as a bound was taken from. With fewer, chance decides its mean.
func wellSampled(f Flow) bool { return f.Created >= 2000 }

func TestTheMoonAsPlanned(t *testing.T) {
	r, bounds := fly(t, "lunar", "planned", *published)
	for i, f := range r.Flows {
		assert.GreaterOrEqual(t, float64(f.Delivered), 0.99*bounds[i].share*float64(f.Created), f.Info)
		if wellSampled(f) {
			assert.LessOrEqual(t, f.MeanLatencySeconds, 1.15*bounds[i].latency, f.Info)
		}
	}
}

func TestTheMoonAndLEOAsTheyHappen(t *testing.T) {
	for name, scale := range map[string]float64{"lunar": *published, "leo": *published / 10} {
		t.Run(name, func(t *testing.T) {
			r, bounds := fly(t, name, "actual", scale)
			for i, f := range r.Flows {
				assert.GreaterOrEqual(t, float64(f.Delivered+1), 0.98*bounds[i].share*float64(f.Created-f.Lost), f.Info)
			}
		})
	}
}

func TestMarsAsItHappens(t *testing.T) {
	r, _ := fly(t, "mars", "actual", *published)
	assert.GreaterOrEqual(t, float64(r.Flows[1].DeliveredBytes+r.Flows[4].DeliveredBytes), 0.9*313e9*r.Scale)
}

// The target is 5 minutes and 4 GiB.
func BenchmarkAWeekOfMars(b *testing.B) {
	s, err := scenario.Load(publishedDir(b, "mars"), scenario.Options{Epoch: epoch})
	require.NoError(b, err)
	for b.Loop() {
		_, err := Run(b.Context(), s, Options{Duration: 7 * 24 * time.Hour, Seed: 1})
		require.NoError(b, err)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys>>20), "MiB")
}
