// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

func TestTextOfAGroundStation(t *testing.T) {
	d := Document{Peers: []Peer{{NodeID: "ipn:3.0", EngineID: 3}, {NodeID: "ipn:2.0", EngineID: 2}}}
	d.AddSLE(2, sle.Status{
		CLTU:   sle.ServiceStatus{State: sle.Unbound, Failures: 2, LastFailure: "BIND refused: alreadyBound"},
		RAF:    sle.ServiceStatus{State: sle.Active, Version: 4, Production: "running"},
		CLTUs:  sle.CLTUCounts{Sent: 9, Radiated: 7, Lost: 2},
		Frames: sle.FrameCounts{Accepted: 10, OtherChannel: 2, Foreign: 3, Erred: 4, Invalid: 5, Gaps: 6, LastFault: "frame has spacecraft ID 43"},
	})
	var text strings.Builder
	require.NoError(t, d.WriteText(&text))
	assert.Nil(t, d.Peers[0].SLE)
	assert.Contains(t, text.String(), `
Ground station for ipn:2.0:
  CLTU unbound; 9 CLTUs sent, 7 radiated, 2 lost
    last failure of 2: BIND refused: alreadyBound
  RAF active at version 4, production running, out of lock; 10 frames accepted, 2 of other channels, 3 foreign, 4 erred, 5 invalid; 6 gaps
    last frame passed over: frame has spacecraft ID 43
`)
}

func TestAStationsAdviceExplainsAWait(t *testing.T) {
	d := Document{Peers: []Peer{{NodeID: "ipn:2.0", EngineID: 2, Sending: 1}}}
	d.AddSLE(2, sle.Status{Advice: "try this"})
	assert.Empty(t, d.Waiting, "no answer is late yet")
	d.Peers[0].Counters.Timeouts = 1
	d.AddSLE(2, sle.Status{Advice: "try this"})
	assert.Equal(t, []string{"From the ground station for ipn:2.0, try this"}, d.Waiting)
}
