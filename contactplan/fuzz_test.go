// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

func FuzzION(f *testing.F) {
	fuzz(f, ionSample, "@ 2030/01/01-00:00:00\na contact +010 -1 1 2 2 Mbit/s\nc contact +8 1 2 5\nd range * 1 2\na range +1 +5 2 1 3\nd contact +0 1 2")
}

func FuzzHDTN(f *testing.F) { fuzz(f, hdtnSample) }

func FuzzCSV(f *testing.F) {
	fuzz(f, csvSample, "tx\trx\taos\tduration (min)\tMbps\n1\t2\t1 Jan 2030 10:00\t5\t2\n")
}

// fuzz checks that any input gives an error with a place, or a normalised plan.
func fuzz(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Parse("plan", data, Options{Epoch: epoch})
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
