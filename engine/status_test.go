// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

func TestEventsAreCounted(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	r.B.Inject("red 0-10", "red 0-10", "EOB 20-30 cp=1", "red 10-20") // a duplicate, and a gap that fills in time
	r.B.Inject("green #2 10-20", "red #2 20-30")
	r.B.Inject("red #3 0-10", "CS #3 USR_CNCLD", "red #4 0-10")
	r.Run(4 * second)
	r.B.Inject("RA rs=1")
	r.Run(time.Hour)

	c := r.B.Core.Status().Peers[0].Counters
	assert.Equal(t, engine.Events{DuplicateSegments: 1, MiscoloredSegments: 1, FilledReports: 1, ReportRetries: 1, IdleSessions: 1}, c.Events)
	assert.Equal(t, engine.Outcomes{Completed: 1, Cancelled: 3, CancelledByPeer: 1}, c.Receptions)
	assert.Equal(t, []uint64{7, 1}, []uint64{c.Received.RedSegments, c.Received.GreenSegments})
}

func TestSessionsListsTheOldest(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	for range 50 {
		r.A.Send(10, 0)
		r.Run(time.Millisecond)
	}
	assert.Len(t, r.A.Core.Sessions(100), 50)
	assert.Equal(t, r.A.Core.Sessions(100)[:3], r.A.Core.Sessions(3))
}

func TestReportsAreDueAtATimeThatStandsStill(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	peer := func() engine.PeerStatus { return r.A.Core.Status().Peers[0] }
	assert.Zero(t, peer().ReportsDue)
	r.A.Send(10, 0)
	r.Run(time.Millisecond)
	due := peer().ReportsDue
	assert.WithinDuration(t, r.A.Core.Sessions(1)[0].Started.Add(peer().Timeout), due, time.Millisecond)
	r.Run(peer().Timeout / 2)
	assert.Equal(t, due, peer().ReportsDue)
}
