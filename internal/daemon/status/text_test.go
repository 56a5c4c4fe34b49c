// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

func TestWindowAndOverrunAreShown(t *testing.T) {
	found := adapter.PeerStatus{Node: bundle.IPN(2, 0)}
	found.Window, found.Path = 2_300_000, engine.PathStatus{Rate: 204_567_890, RoundTrip: 40_123_456}
	overrun := adapter.PeerStatus{Node: bundle.IPN(3, 0)}
	overrun.Outbound.Rate, overrun.Path = 10e9, engine.PathStatus{Rate: 3_456_789_012, RoundTrip: time.Millisecond, Overrun: true}
	var d Document
	for _, p := range []adapter.PeerStatus{found, overrun} {
		d.Peers = append(d.Peers, peerOf(p, noon))
		d.addOverrun(p)
	}
	var text strings.Builder
	require.NoError(t, d.WriteText(&text))
	assert.Contains(t, text.String(), "PEER     WINDOW  DELIVERY RATE  ROUND TRIP\nipn:2.0  2.3 MB  200 Mbit/s     40.1")
	assert.Equal(t, []string{
		`ipn:3.0 took in only about 3.4 Gbit/s of the 10 Gbit/s that it is sent, so much is sent again; set its rate below that, or to "unlimited", which finds it`,
	}, d.Warnings)
}

func TestText(t *testing.T) {
	link := func(up bool, plan linkcue.Timeline, o linkcue.Override) Link {
		return linkOf(engine.LinkStatus{Up: up, Rate: 2e6, LightTime: 1280 * time.Millisecond}, plan, o, noon)
	}
	d := Document{
		NodeID: "ipn:1.0", EngineID: 1, Now: noon, Started: noon.Add(-time.Hour), Planned: true, Store: Store{Durable: true, SendBytes: 4000},
		Waiting: []string{"1 bundle for dtn://\x1b[2J\n/"}, Drops: map[string]uint64{"unknown_peer": 2, "malformed": 0},
		Peers: []Peer{{
			NodeID: "ipn:2.0", EngineID: 2, Sending: 3, Loss: 0.05, LastHeard: new(noon.Add(-time.Minute)),
			Outbound: link(true, contact(0, time.Minute), linkcue.Override{}), Inbound: link(false, contact(time.Hour, 2*time.Hour), linkcue.Override{}),
		}, {
			NodeID: "ipn:3.0", EngineID: 3,
			Outbound: link(true, linkcue.Timeline{}, linkcue.Override{Up: new(true)}), Inbound: link(false, linkcue.Timeline{}, linkcue.Override{}),
		}},
		Sessions: []Session{{ID: "1/7", Peer: 2, Direction: "send", Started: noon.Add(-time.Minute), Length: 4000, Progress: 3000, Missing: [][2]uint64{{10, 20}}}},
	}
	var text strings.Builder
	require.NoError(t, d.WriteText(&text))
	assert.Equal(t, `ipn:1.0, engine 1, up 1h; 4 kB to send and 0 B received, durable

Waiting: 1 bundle for dtn://�[2J�/

PEER     ENGINE  LINK  STATE      RATE        LIGHT TIME  PLAN
ipn:2.0  2       out   up         2 Mbit/s    1.28s       in contact for 1m more
                 in    down       256 kbit/s  1.28s       next contact in 1h
ipn:3.0  3       out   up (cued)  2 Mbit/s    1.28s       no further contact
                 in    down       -           1.28s       no further contact

PEER     QUEUED  SESSIONS OUT/IN  ACKNOWLEDGED  RECEIVED  BYTES OUT/IN  RESENT  LOSS  HEARD
ipn:2.0  0       3 / 0            0             0         0 B / 0 B     0 B     5.0%  1m ago
ipn:3.0  0       0 / 0            0             0         0 B / 0 B     0 B     0.0%  never

SESSION  PEER  DIRECTION  AGE  PROGRESS      MISSING
1/7      2     send       1m   3 kB of 4 kB  10-20
and 2 more

Dropped: 2 unknown peer
`, text.String())
}
