// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

func FuzzION(f *testing.F) {
	fuzz(f, "", ionSample, "@ 2030/01/01-00:00:00\na contact +010 -1 1 2 2 Mbit/s\nc contact +8 1 2 5\nd range * 1 2\na range +1 +5 2 1 3\nd contact +0 1 2")
}

func FuzzPyCGR(f *testing.F) {
	fuzz(f, PyCGR, pyCGRSample, "a contact 1.5 09 977000.1 2 8\na range 0 9 1 2 1")
}

func FuzzDtnSim(f *testing.F) {
	fuzz(f, DtnSim, "a contact +0 +09 1 2 8 70\na ocontact +0 +9 2 1 8\na range +0 +9 1 2 1")
}

func FuzzCORE(f *testing.F) {
	fuzz(f, "", coreSample, "s loop 1\na contact 0 2000000 1 2 8 0 0.1 0\na fixed 2 1 0")
}

func FuzzHDTN(f *testing.F) {
	fuzz(f, "", hdtnSample, `[{"src": 1, "dst": 2, "t_start": 0, "duration_s": 9, "bw": "1kbit", "delay": 1}]`)
}

func FuzzCSV(f *testing.F) {
	fuzz(f, "", csvSample, "tx\trx\taos\tduration (min)\tMbps\n1\t2\t1 Jan 2030 10:00\t5\t2\n",
		"# node1 node2 contact_start t_end bw\n- - s s bps\n1 2 0 9 8\n")
}

func FuzzForeign(f *testing.F) {
	var seeds []string
	for _, c := range unreadable {
		seeds = append(seeds, c[0])
	}
	fuzz(f, "", seeds...)
}

// FuzzNames checks that any names file gives an error with a place, or names that can be looked up.
func FuzzNames(f *testing.F) {
	for _, seed := range namesSamples {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := textfile.FromBytes("names", data, defaultMaxSize)
		var known names
		if err == nil {
			known, err = parseNames("names", text)
		}
		if err != nil {
			require.ErrorAs(t, err, new(*textfile.Error))
		}
		for _, nodes := range known {
			if n, err := known.number(nodes[0].name, "names"); err != nil {
				require.ErrorContains(t, err, "is both node")
			} else {
				require.Equal(t, nodes[0].number, n)
			}
		}
	})
}

// fuzz checks that any input gives an error with a place, or a normalised plan.
func fuzz(f *testing.F, dialect Dialect, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Parse("plan", data, Options{Epoch: epoch, Dialect: dialect})
		if err != nil {
			require.ErrorAs(t, err, new(*textfile.Error))
			return
		}
		requireNormalised(t, p)
		p.Check(epoch, 0, nil)
	})
}

func requireNormalised(t *testing.T, p *Plan) {
	var contacts, ranges []entry
	for _, c := range p.Contacts {
		require.Positive(t, c.BitsPerSecond)
		contacts = append(contacts, span(c.From, c.To, c.Start, c.End))
	}
	for _, r := range p.Ranges {
		require.GreaterOrEqual(t, int64(r.LightTime), int64(0))
		ranges = append(ranges, span(r.From, r.To, r.Start, r.End))
	}
	for _, entries := range [][]entry{contacts, ranges} {
		for i, e := range entries {
			require.True(t, e.end.After(e.start))
			if i == 0 {
				continue
			}
			if prev := entries[i-1]; prev.direction == e.direction {
				require.False(t, prev.end.After(e.start))
			} else {
				require.True(t, prev.from < e.from || prev.from == e.from && prev.to < e.to)
			}
		}
	}
}
