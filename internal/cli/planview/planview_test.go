// SPDX-License-Identifier: GPL-3.0-or-later

package planview

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

var epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

func parse(t *testing.T, ionrc string) *contactplan.Plan {
	p, err := contactplan.Parse("plan", []byte(ionrc), contactplan.Options{Epoch: epoch})
	require.NoError(t, err)
	return p
}

func text(t *testing.T, ionrc string, now time.Duration) string {
	var b strings.Builder
	require.NoError(t, Text(&b, parse(t, ionrc), epoch.Add(now), 59))
	return b.String()
}

func TestText(t *testing.T) {
	const plan = "a contact +0 +105 1 2 125000\na contact +400 +500 2 1 1000\na range +0 +500 2 1 250"
	assert.Equal(t, `CONTACT  START (UTC)          END (UTC)            LENGTH  RATE
1 -> 2   2030-01-01 00:00:00  2030-01-01 00:01:45  1m45s   1 Mbit/s
2 -> 1   2030-01-01 00:06:40  2030-01-01 00:08:20  1m40s   8 kbit/s

RANGE   START (UTC)          END (UTC)            LENGTH  LIGHT TIME
2 -> 1  2030-01-01 00:00:00  2030-01-01 00:08:20  8m20s   4m10s

             ▼ now
1 -> 2  ██████████▒·······································
2 -> 1  ········································██████████
        2030-01-01 00:00:00            2030-01-01 00:08:20
        █ in contact  ▒ part of the time  · no contact
`, text(t, plan, 55*time.Second))
	assert.Contains(t, text(t, plan, -time.Hour), "◀ now, 1h before the first contact")
	assert.Contains(t, text(t, plan, 560*time.Second), "now, 1m after the last contact ▶")
	assert.Contains(t, text(t, plan, 499*time.Second), strings.Repeat(" ", 53)+"now ▼\n")
}

func TestTextOfOddPlans(t *testing.T) {
	assert.Contains(t, text(t, "a contact +0 -1 1 2 1", time.Hour), "█▶\n")
	assert.Contains(t, text(t, "a contact +0 9999-01-01 1 2 1", 0), "▼ now")
	assert.NotContains(t, text(t, "a contact +9 +0 1 2 1", 0), "now")
}

func TestJSON(t *testing.T) {
	var b strings.Builder
	require.NoError(t, JSON(&b, parse(t, "a contact +0.5 +9 1 2 10\na contact +0 -1 2 1 unlimited\na range +0 +9 2 1 1.28")))
	assert.JSONEq(t, `{
		"contacts": [
			{"from": 1, "to": 2, "start": "2030-01-01T00:00:00.5Z", "end": "2030-01-01T00:00:09Z", "bits_per_second": 80},
			{"from": 2, "to": 1, "start": "2030-01-01T00:00:00Z", "end": null, "bits_per_second": null}],
		"ranges": [{"from": 2, "to": 1, "start": "2030-01-01T00:00:00Z", "end": "2030-01-01T00:00:09Z", "light_seconds": 1.28}]
	}`, b.String())
}
