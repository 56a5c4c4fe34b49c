// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"testing"
	"time"
)

func TestParseTime(t *testing.T) {
	noon := time.Date(2030, 2, 1, 12, 0, 0, 0, time.UTC)
	check(t, ParseTime, map[string]time.Time{
		"2030-02-01T12:00:00Z": noon, "2030/02/01-12:00:00": noon, "2030/2/1-12:0:0": noon, "2030-032t12:00:00z": noon,
		"2030:032:12:00:00": noon, "2030/032 12:00": noon, "20300201T120000Z": noon, "2030-02-01 13:30:00+01:30": noon,
		"2030-02-01 07:00 -0500": noon, "1 Feb 2030 12:00:00.000 UTC": noon, "2030-02-01 12:00 PM": noon,
		"2030-02-01": noon.Add(-12 * time.Hour), "2030-01-31T24:00:00": noon.Add(-12 * time.Hour),
		"2030-02-01T12:00:00,25": noon.Add(250 * time.Millisecond),
	}, map[string]string{
		"03/04/2031": "ambiguous", "3.4.31 10:00": "ambiguous", "2030-02-30": "no such date", "2030-366": "no day 366",
		"2030-02-01T25:00:00": "no such time", "2030-02-01 12:00 CET": "write it as", "2030-02-01 12:30.5": "only seconds",
		"2030/02/01-12": "write it as",
	})
}
