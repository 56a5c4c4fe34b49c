// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

const example = "../../../examples/rover"

func load(t *testing.T, dir string) *scenario.Scenario {
	s, err := scenario.Load(dir, scenario.Options{Epoch: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)})
	require.NoError(t, err)
	return s
}

func run(t *testing.T, s *scenario.Scenario, length time.Duration) *netsim.Result {
	r, err := netsim.Run(t.Context(), s, netsim.Options{Duration: length, Seed: 1})
	require.NoError(t, err)
	return r
}

var figures = regexp.MustCompile(`(?s)<svg.*?</svg>`)

// write returns a report, each of whose figures must be a well-formed file with finite numbers.
func write(t *testing.T, s *scenario.Scenario, r *netsim.Result) string {
	var page strings.Builder
	require.NoError(t, Write(&page, s, r))
	for _, figure := range figures.FindAllString(page.String(), -1) {
		require.NoError(t, xml.Unmarshal([]byte(figure), new(struct{})))
	}
	assert.NotRegexp(t, `NaN|Inf\b|%!|ZgotmplZ|\d{15}`, page.String())
	return page.String()
}

// parse returns the names of a page's elements and attributes, and its text.
func parse(t *testing.T, page string) (markup []string, text string) {
	d := xml.NewDecoder(strings.NewReader(page))
	d.Strict, d.AutoClose, d.Entity = false, xml.HTMLAutoClose, xml.HTMLEntity
	names := map[string]bool{}
	var words strings.Builder
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return slices.Sorted(maps.Keys(names)), words.String()
		}
		require.NoError(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			names[token.Name.Local] = true
			for _, a := range token.Attr {
				names[a.Name.Local] = true
			}
		case xml.CharData:
			words.WriteString(strings.TrimSpace(string(token)) + "|")
		}
	}
}

func TestTheReportShowsTheRun(t *testing.T) {
	s := load(t, example)
	r := run(t, s, s.Duration())
	page := write(t, s, r)
	assert.Len(t, figures.FindAllString(page, -1), 6)
	markup, text := parse(t, page)
	for _, outside := range []string{"script", "link", "src", "href"} {
		assert.NotContains(t, markup, outside)
	}
	text = regexp.MustCompile(`\|+`).ReplaceAllString(text, "|")
	for _, want := range []string{
		"Delivered|75 (100%)|", "|North Station|ipn:3.0|", "|rover ↔ orbiter|16 s|3 s|", "|orbiter ↔ south|3 s|1 s|",
		"Pictures|100 kB|1 s|14|100%|0|0|0|" + duration(r.Flows[1].MeanLatencySeconds),
	} {
		assert.Contains(t, text, want)
	}
	assert.Equal(t, page, write(t, s, r))
}

func TestNamesStayText(t *testing.T) {
	s := load(t, example)
	s.Flows[0].Info = "plain"
	r := run(t, s, s.Duration())
	r.Notes = []string{"plain"}
	want, _ := parse(t, write(t, s, r))
	for _, name := range []string{`<i>a</i>`, `" x="1`, `&lt;&`, `]]><!--`, `</svg>`, `</title>`, "%s{{.}}", "a\x00\u202eb", "火星"} {
		s := load(t, example)
		s.Name, s.Flows[0].Info, s.Nodes[0].Label, s.Nodes[0].Name, s.Nodes[3].Label = name, name, name, name+".", name+"!"
		r := run(t, s, s.Duration())
		r.Notes = []string{name}
		page := write(t, s, r)
		markup, text := parse(t, page)
		assert.Equal(t, want, markup, name)
		assert.Contains(t, text, "|"+printable(name)+" ↔ orbiter|")
		assert.Contains(t, text, "|1. "+printable(name)+" → control|")
		assert.NotRegexp(t, "[\x00\u202e]", page)
	}
}

func TestARunWithNothingToShowSaysSo(t *testing.T) {
	s := load(t, example)
	assert.Contains(t, write(t, s, run(t, s, time.Second/2)), "No bundle was delivered.")
	assert.Contains(t, write(t, s, run(t, s, 8*time.Second)), "nothing arrived")
	s.Nodes, s.Links, s.Flows = s.Nodes[:1], nil, nil
	assert.Contains(t, write(t, s, run(t, s, time.Second)), "No link carried anything.")
}

func TestSpansAreSubtracted(t *testing.T) {
	planned, actual := spans{{0, 10}, {20, 30}, {40, 50}}, spans{{2, 4}, {6, 25}, {40, 50}, {60, 61}}
	assert.Equal(t, spans{{0, 2}, {4, 6}, {25, 30}}, planned.without(actual))
	assert.Equal(t, spans{{10, 20}, {60, 61}}, actual.without(planned))
	assert.Equal(t, spans{{2, 25}, {40, 50}, {60, 61}}, actual.joined(2))
}

func TestAxesHaveRoundTicks(t *testing.T) {
	for top, want := range map[float64]string{0: "0,0.5 ms,1 ms,", 25: "0,10 s,20 s,30 s,", 30 * 86400: "0,10 d,20 d,30 d,", 7000: "0,50 min,100 min,150 min,"} {
		var labels string
		for _, label := range newAxis(top, timeUnits, 3).rounded().ticks {
			labels += label + ","
		}
		assert.Equal(t, want, labels)
	}
}

func TestTheNetworkRunsFromSpaceToTheGround(t *testing.T) {
	s := load(t, example)
	assert.Equal(t, [][]uint64{{1}, {2}, {3, 4}, {5}}, columns(s, earthOf(s)))
	assert.Equal(t, [][]uint64{{1}, {2}, {3, 4}, {5}}, columns(s, nil), "with no ground links, from the first node")
}

// Noise is the worst case, since no two steps can be joined.
func TestAMonthOfTheMoonStaysSmall(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to a folder that has the CCSDS scenarios beside it")
	}
	s := load(t, filepath.Join(data, "../scenarios/lunar"))
	r, random := run(t, s, time.Second), rand.New(rand.NewPCG(1, 1))
	r.StepSeconds *= scenario.Month.Seconds()
	r.DurationSeconds, r.Delivered = scenario.Month.Seconds(), 1
	for step := range r.Nodes[0].StorageSeries {
		for i := range r.Nodes {
			r.Nodes[i].StorageSeries[step], r.Nodes[i].PeakBytes = random.Int64N(1e9), 1e9
		}
		for i := range r.Links {
			r.Links[i].SentSeries[step], r.Links[i].SentBytes = random.Int64N(1e9), 1e9
		}
		for i := range r.Flows {
			r.Flows[i].LatencySeries[step] = math.Abs(1e4 * random.NormFloat64())
		}
	}
	page := write(t, s, r)
	assert.Less(t, len(page), 400_000)
	assert.Contains(t, page, fmt.Sprint("<li>", scenario.TrafficFile))
}

func TestADurationHasThreeDigitsOfOneUnit(t *testing.T) {
	for seconds, want := range map[float64]string{0: "0 s", 0.0004: "0.4 ms", 0.25: "250 ms", 1: "1 s", 8.981: "8.98 s", 60: "1 min", 100: "1.67 min", 115460: "1.34 d", 30 * 86400: "30 d"} {
		assert.Equal(t, want, duration(seconds))
	}
}
