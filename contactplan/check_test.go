// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestCheck(t *testing.T) {
	const sound = "a contact +0 +60 1 2 1\na contact +0 +60 2 1 1\na range +0 +100 1 2 1\na contact +0 +9 1 1 1\n"
	for _, c := range []struct {
		name, text string
		now        time.Duration
		local      uint64
		peers      []uint64
		want       []string
	}{
		{name: "sound", text: sound, local: 1, peers: []uint64{2}},
		{name: "past", text: sound, now: time.Minute, want: []string{"wholly in the past"}},
		{name: "open end", text: "a contact +0 -1 1 1 1", now: time.Hour},
		{name: "one way", text: sound + "a contact +0 +9 3 4 1", want: []string{"3 -> 4 has no return contact", "3 -> 4 has no range at 2030-01-01T00:00:00Z, so timers use the light time in"}},
		{name: "others' links", text: sound + "a contact +0 +9 3 4 1", local: 1},
		{name: "last pass", text: sound + "a contact +70 +110 1 2 1", want: []string{"during or after", "no range at 2030-01-01T00:01:40Z, so timers use the range before"}},
		{name: "absent peer", text: sound, peers: []uint64{2, 7}, want: []string{"peer 7 never appears"}},
		{name: "others' peer", text: sound + "a contact +0 +9 3 4 1", local: 1, peers: []uint64{3}, want: []string{"peer 3 never appears in a contact with node 1"}},
		{name: "absent node", text: sound, local: 9, peers: []uint64{2}, want: []string{"the local node, 9, never appears"}},
	} {
		got := mustParse(t, c.text).Check(epoch.Add(c.now), c.local, c.peers)
		if assert.Len(t, got, len(c.want), c.name) {
			for i, want := range c.want {
				assert.Contains(t, got[i].String(), want, c.name)
			}
		}
	}
}
