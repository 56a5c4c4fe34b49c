// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

var epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

func mustParse(t require.TestingT, text string) *Plan {
	p, err := Parse("plan", []byte(text), Options{Epoch: epoch})
	require.NoError(t, err, text)
	return p
}

// brief spells a plan with times in seconds from the epoch.
func brief(p *Plan) string {
	seconds := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return fmt.Sprint(t.Sub(epoch).Seconds())
	}
	var parts []string
	for _, c := range p.Contacts {
		parts = append(parts, fmt.Sprintf("%d>%d %s..%s %d", c.From, c.To, seconds(c.Start), seconds(c.End), c.BitsPerSecond))
	}
	for _, r := range p.Ranges {
		parts = append(parts, fmt.Sprintf("%d>%d %s..%s %v", r.From, r.To, seconds(r.Start), seconds(r.End), r.LightTime))
	}
	return strings.Join(parts, ", ")
}

const (
	ionSample = "## begin ionadmin\n1 1 ''\na contact +0 +60.5 1 2 1000 # up\na contact +0 +60.5 2 1 1000 0.9\n" +
		"a range +0 +60.5 1 2 1.25\n## end ionadmin\n## begin ltpadmin\na span 2 1 1\n## end ltpadmin\n"
	hdtnSample = `{"contacts": [
{"source": 1, "dest": 2, "startTime": 0, "endTime": 60.5, "rateBitsPerSec": "8000", "owlt": 1.25, "x": {"y": "#"}}, // up
{"Source": 2, "dest": 1, "startTime": 0, "endTime": 60.5, "rate": 0.008, "owlt": 1.25}]}`
	csvSample = "Passes, week 1\n\nFrom;To;Start (UTC);End;Rate [kbit/s];Light time (s);Note\n" +
		"1;2;2030-01-01 00:00;2030-001T00:01:00.5;8;1,25;\"a;b\"\n;;;;;;\nipn:2.0;1;+0;60,5;1 kB/s;1250 ms\n"
)

func TestFormatsAgree(t *testing.T) {
	for _, text := range []string{
		ionSample, hdtnSample, csvSample, "\ufeff" + strings.ReplaceAll(strings.ToUpper(ionSample), "\n", "\r\n"),
		"source,dest,start,duration_s,bits_per_second,owlt\n1,2,0,60.5,8000,1.25 # up, fast\n2,1,0,60.5,8e3,1.25",
	} {
		p := mustParse(t, text)
		assert.Equal(t, "1>2 0..60.5 8000, 2>1 0..60.5 8000, 1>2 0..60.5 1.25s, 2>1 0..60.5 1.25s", brief(p), text)
		assert.Empty(t, p.Warnings, text)
	}
}

func TestReading(t *testing.T) {
	const one = "a contact +0 +9 1 2 1\n"
	for _, c := range []struct{ name, text, want, warning string }{
		{"open end", "a contact +5 -1 1 2 10000000000", "1>2 5.. 80000000000", ""},
		{"units", "add contact +1m +2 min 1 2 2 Mbit/s", "1>2 60..120 2000000", ""},
		{"dates", "a contact 2030/01/01-00:00:05 2030-001T00:00:09Z 1 2 1", "1>2 5..9 8", ""},
		{"reference", "@ +10\n@ +10\n" + one + "@ 0\n" + one, "1>2 0..9 8, 1>2 20..29 8", ""},
		{"abutting", one + "a contact +9 +20 1 2 2", "1>2 0..9 8, 1>2 9..20 16", ""},
		{"nested", one + "a contact +2 +4 1 2 2", "1>2 0..2 8, 1>2 2..4 16, 1>2 4..9 8", "plan:2: contact 1 -> 2 overlaps the one on line 1"},
		{"change", one + "c contact +0 1 2 5", "1>2 0..9 40", ""},
		{"change nothing", one + "c contact +1 1 2 5", "1>2 0..9 8", "plan:2: there is no contact"},
		{"delete", one + "a contact +10 +20 1 2 1\nd contact +0 1 2\na range +0 +9 1 2 1\nd range * 1 2", "1>2 10..20 8", ""},
		{"no traffic", one + "a contact -1 -1 1 1 0\na contact 0 0 1 3 0 0.0", "1>2 0..9 8", ""},
		{"hypothetical by mistake", one + "a contact 0 +60 1 3 100", "1>2 0..9 8", "write +0"},
		{"zero rate", one + "a contact +0 +9 2 1 0", "1>2 0..9 8", "plan:2: contact 2 -> 1 has a rate of zero"},
		{"backwards", one + "a contact +9 +0 2 1 1", "1>2 0..9 8", "plan:2: contact 2 -> 1 ends at"},
		{"all skipped", "a contact +9 +0 2 1 1", "", "no link will open"},
		{"octal", "a contact +010 +0x10 1 2 1", "1>2 8..16 8", "plan:1: +010 is octal for 8"},
		{"brace in a comment", "# {draft}\n" + one, "1>2 0..9 8", ""},
		{"quit", one + "q\na contact +0 +9 2 1 1", "1>2 0..9 8", ""},
		{"one-way range", one + "a range +2 +4 2 1 5\na range +0 +9 1 2 1", "1>2 0..9 8, 1>2 0..9 1s, 2>1 0..2 1s, 2>1 2..4 5s, 2>1 4..9 1s", ""},
		{"unlimited", `[{"source":1,"dest":2,"startTime":0,"endTime":9,"rateBitsPerSec":0}]`, fmt.Sprint("1>2 0..9 ", int64(Unlimited)), ""},
		{"Unix times", `[{"source":1,"dest":2,"startTime":1893456001,"endTime":1893456009,"rate":1}]`, "1>2 1..9 1000000", "Unix time"},
		{"decimal comma", "from;to;start;end;bps;owlt\n1;2;0,5;9;128.000;1,282", "1>2 0.5..9 128000, 1>2 0.5..9 1.282s", ""},
		{"decimal point", "from;to;start;end;bps;owlt\n1;2;0.5;9;128,000;1.282", "1>2 0.5..9 128000, 1>2 0.5..9 1.282s", ""},
		{"capitals", "FROM,TO,START,END,RATE_KBPS\n1,2,0,9,8", "1>2 0..9 8000", "is read as bits per second"},
		{"range in km", "from,to,start,end,bps,range_km\n1,2,0,never,8,400", "1>2 0.. 8", "plan:1: no light time is read"},
	} {
		p := mustParse(t, c.text)
		assert.Equal(t, c.want, brief(p), c.name)
		assert.Equal(t, c.warning == "", len(p.Warnings) == 0, c.name)
		assert.Contains(t, fmt.Sprint(p.Warnings), c.warning, c.name)
	}
}

func TestErrorsGiveLineAndCause(t *testing.T) {
	const header = "Title\nfrom,to,start,end,rate\n"
	for _, c := range [][2]string{
		{"", "plan: the file has no contact"},
		{"a range +0 +9 1 2 1", "plan: the file has no contact"},
		{`{"contacts": []}`, "plan: the file has no contact"},
		{header, "plan: the file has no contact"},
		{"\na contact +0 +9 1 2", "plan:2: found 4 values"},
		{"a contact +0 60 1 2 1", `plan:1: end: "60" is not a time; write +60`},
		{"a contact +09 +60 1 2 1", "plan:1: start: the leading zero"},
		{"a contact +0 +9 1 x2 1", `plan:1: to: "x2" is not a node number`},
		{"a contact +0 +9 1 2 -5", "plan:1: rate: \"-5\" is not a rate: it is negative"},
		{"a contact +0 +9 1 2 5 7", "plan:1: confidence"},
		{"a contcat +0 +9 1 2 1", `plan:1: "a contcat" is not a plan command`},
		{"range +0 +9 1 2 1", "plan:1: a command is missing"},
		{"1,2,0,60,1Mbps", "plan:1: this looks like a table with no header"},
		{"{\"contacts\": [\n{\"source\": 1,}]}", "plan:2: bad JSON"},
		{"[\n{\"source\": 1,\n\"dest\": true}]", `plan:3: dest: "true" is not a node number`},
		{"[\n{\"source\": 1,\n\"dest\": 2}]", "plan:2: startTime: the value is missing"},
		{`[{"dest": 1, "DEST": 2}]`, `plan:1: the key "DEST" appears twice`},
		{header + "1,2,0,9,1000", `plan:3: rate: "1000" is not a rate: it has no unit`},
		{header + "\n1,2,03/04/2031,9,1bps", `plan:4: start: "03/04/2031" is not a time: the order of day and month is ambiguous`},
		{header + "1,2,10:00:00,11:00:00,1bps", `plan:3: start: "10:00:00" has no date`},
		{header + "1,2,47484.5,47484.6,1bps", "plan:3: start: 47484.5 may be a spreadsheet's day number"},
		{header + "1,2,0,9,1,5 Mbps", "plan:3: the row has 6 values"},
		{"from;to;start;end;bps\n1;2;0;9;128.000", `plan:2: bps: "128.000" is ambiguous`},
		{"from,to,start,end,Rate Bps\n", "plan:1: column \"Rate Bps\": the unit Bps could be bits or bytes"},
		{header + "#N/A,2,0,9,1bps", `plan:3: from: "#N/A" is not a node number`},
		{"from,to,start,end,bps,owlt\n1,2,0,9,8,#DIV/0!", `plan:2: owlt: "#DIV/0!" is not a duration`},
		{"from,to,start,end\n", `plan:1: the header has no "rate" column`},
		{"from,to,start (CET),end,rate\n", `plan:1: column "start (CET)"`},
		{"from,source,to,start,end,rate\n", `plan:1: the columns "from" and "source" mean the same`},
	} {
		_, err := Parse("plan", []byte(c[0]), Options{Epoch: epoch})
		assert.ErrorContains(t, err, c[1], c[0])
	}
}

func TestLoadLimitsSize(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan")
	require.NoError(t, os.WriteFile(path, []byte(ionSample), 0o600))
	p, err := Load(path, Options{})
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now(), p.Contacts[0].Start, time.Hour)
	_, err = Load(path, Options{MaxSize: 10})
	require.ErrorContains(t, err, "larger than the limit of 10 B")
}

func TestWarningsAreBounded(t *testing.T) {
	p := mustParse(t, strings.Repeat("a contact +0 +9 1 2 1\n", maxWarnings+51))
	require.Len(t, p.Warnings, maxWarnings+1)
	assert.Equal(t, "plan: 50 more warnings are not shown", p.Warnings[maxWarnings].String())
}

func TestLatestStartIsInForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var text strings.Builder
		var want, got [40]int64
		var since [40]int
		for rate := range rapid.Int64Range(1, 8).Draw(t, "contacts") {
			start := rapid.IntRange(0, 20).Draw(t, "start")
			end := start + rapid.IntRange(1, 19).Draw(t, "length")
			fmt.Fprintf(&text, "a contact +%d +%d 1 2 %dbps\n", start, end, rate+1)
			for s := start; s < end; s++ {
				if start >= since[s] {
					want[s], since[s] = rate+1, start
				}
			}
		}
		for _, c := range mustParse(t, text.String()).Contacts {
			for s := c.Start; s.Before(c.End); s = s.Add(time.Second) {
				got[s.Sub(epoch)/time.Second] += c.BitsPerSecond
			}
		}
		require.Equal(t, want, got)
	})
}

func BenchmarkParse(b *testing.B) {
	for _, format := range []struct{ name, head, row, tail string }{
		{"ion", "", "a contact +%d +%d 1 2 1000\na range +%[1]d +%d 1 2 1\n", ""},
		{"hdtn", "[", `{"source":1,"dest":2,"startTime":%d,"endTime":%d,"rateBitsPerSec":8000,"owlt":1},`, `{"source":2,"dest":1,"startTime":0,"endTime":1}]`},
		{"csv", "from,to,start,end,bps,owlt\n", "1,2,%d,%d,8000,1\n", ""},
	} {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(format.name, "/", n), func(b *testing.B) {
				text := []byte(format.head)
				for i := range n {
					text = fmt.Appendf(text, format.row, n-i, n+i+1) // each inside the next
				}
				for b.Loop() {
					mustParse(b, string(text)+format.tail)
				}
			})
		}
	}
}
