// SPDX-License-Identifier: GPL-3.0-or-later

package stack_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// distant has node 1 ten light minutes from its relays. The way through 3 is the later one, and always has room.
func distant(t *testing.T, passes ...string) *network {
	for i := range passes {
		passes[i] = "1 2 " + passes[i] + " 10000 600"
	}
	w := newPlanned(t, 4, planOf(t, append(passes, "2 4 0 20000 100000", "1 3 8000 10000 10000 600", "3 4 0 20000 100000")...))
	w.nodes[0].distance = 10 * time.Minute
	return w
}

func TestWhatIsCrossingALongLinkIsNotTakenBack(t *testing.T) {
	for name, c := range map[string]struct {
		passes      []string
		count, size int
	}{
		"the report comes in the same pass":    {[]string{"0 2000"}, 1, 900_000},
		"the report comes at the next pass":    {[]string{"0 100", "3000 3100", "5000 5100"}, 1, 900_000},
		"so do those of many small bundles":    {[]string{"0 100", "3000 3100", "5000 5100"}, 900, 1000},
		"a block needs two passes":             {[]string{"0 60", "2000 2040", "3000 3040", "5000 5040"}, 1, 900_000},
		"there is no room to start it again":   {[]string{"0 60", "2000 2040", "3000 3001", "5000 5001"}, 1, 900_000},
		"a block needs three, before a report": {[]string{"0 40", "200 240", "400 440", "3000 3040", "5000 5040"}, 1, 900_000},
		"a block needs three, far apart":       {[]string{"0 40", "2000 2040", "4000 4040", "5000 5040", "7000 7040"}, 1, 900_000},
	} {
		t.Run(name, func(t *testing.T) {
			w := distant(t, c.passes...)
			sent := w.nodes[0].sendMany(nil, 4, c.count, c.size)
			promised := *w.nodes[0].Agent.Forecasts(w.now)[0].Arrival
			w.run(promised.Sub(w.now) + 10*time.Second)
			w.nodes[3].requireAll(sent)
			w.runTo(12000)
			assert.Zero(t, w.nodes[0].adapter.Report().Peers[0].Counters.Transmissions.Cancelled)
			assert.Zero(t, w.nodes[2].forwarded())
			assert.Zero(t, w.nodes[0].adapter.Report().QueuedBytes)
		})
	}
}

func TestADistantRelayThatNeverAnswersIsGivenUp(t *testing.T) {
	for name, passes := range map[string][]string{
		"in one long pass":           {"0 6000"},
		"at its next pass":           {"0 100", "3000 3100", "5000 5100"},
		"when the next is its last":  {"0 100", "3000 3100"},
		"with a part of the block":   {"0 60", "2000 2040", "3000 3040"},
		"when it could never answer": {"0 100"},
	} {
		t.Run(name, func(t *testing.T) {
			w := distant(t, passes...)
			w.nodes[1].dead = true
			sent := w.nodes[0].sendMany(nil, 4, 1, 900_000)
			w.runTo(8800)
			w.nodes[3].requireAll(sent)
		})
	}
}
