// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

func TestStatusFollowsTheServices(t *testing.T) {
	g := newGround(t, func(c *station.Config) { c.Version = 4 })
	config := g.userConfig()
	config.CLTU.Version = 3
	mcc := openCentre(t, config)
	mcc.awaitCarrier(true, true)
	require.NoError(t, mcc.send(make([]byte, 1400)))
	g.downlink(make([]byte, 3000))
	mcc.awaitRadiated(1)
	mcc.awaitReceived()
	assert.Equal(t, sle.Status{
		RAF:    sle.ServiceStatus{State: sle.Active, Up: true, Version: 4, Production: "running"},
		CLTU:   sle.ServiceStatus{State: sle.Active, Up: true, Version: 3, Production: "operational"},
		Frames: sle.FrameCounts{Accepted: 3},
		CLTUs:  sle.CLTUCounts{Sent: 2, Radiated: 2},
	}, mcc.Status())

	g.stop()
	mcc.await("a failure", func() bool { return mcc.Status().RAF.Failures > 0 })
	raf := mcc.Status().RAF
	assert.NotEmpty(t, raf.LastFailure)
	assert.Equal(t, sle.ServiceStatus{State: sle.Unbound, Failures: raf.Failures, LastFailure: raf.LastFailure}, raf)
}

func TestARefusedCLTUNamesTheKey(t *testing.T) {
	for key, demand := range map[string]func(*station.Config){
		"minimum_delay_time":  func(c *station.Config) { c.MinimumDelayTime = time.Millisecond },
		"uplink.frame_length": func(c *station.Config) { c.MaximumCLTULength = 100 },
	} {
		config := newGround(t, demand).userConfig()
		config.MinimumDelayTime = 999 * time.Microsecond
		mcc := openCentre(t, config)
		mcc.awaitCarrier(true, true)
		require.NoError(t, mcc.send(make([]byte, 100)))
		mcc.awaitLog(key)
		assert.Contains(t, mcc.Status().CLTU.LastFailure, key)
		assert.Equal(t, sle.CLTUCounts{Sent: 1, Lost: 1}, mcc.Status().CLTUs)
	}
}

func TestFramesThatAreNotOursAreCountedAndNamed(t *testing.T) {
	s, mcc := newScript(t, pdu.RAF, nil)
	s.start(pdu.Result{})
	deliver := func(e frame.DownlinkEncoder, missed int32) {
		f := &pdu.Frame{Received: time.Now(), Continuity: missed, Data: e.Encode([][]byte{{1}})[0]}
		s.Send(&pdu.TransferBuffer{Records: []pdu.Record{{Frame: f}}})
	}
	deliver(frame.DownlinkEncoder{Spacecraft: 43}, -1)
	deliver(frame.DownlinkEncoder{Spacecraft: 43}, 0)
	deliver(frame.DownlinkEncoder{Spacecraft: 42, Downlink: frame.Downlink{VirtualChannel: 7}}, 0)
	deliver(frame.DownlinkEncoder{Spacecraft: 42, Downlink: frame.Downlink{Format: frame.AOS}}, 0)
	deliver(frame.DownlinkEncoder{Spacecraft: 42}, 5)
	require.Len(t, mcc.awaitReceived(), 1)
	assert.Equal(t, sle.FrameCounts{
		Accepted: 1, OtherChannel: 1, Foreign: 3, Gaps: 1, LastFault: `frame has the version of AOS, but downlink.format is "tm"`,
	}, mcc.Status().Frames)
	assert.Equal(t, 1, strings.Count(mcc.log(), "frame has spacecraft ID 43, but downlink.spacecraft_id is 42"))
}

func TestTheStationWarnsOfAnotherSpacecraft(t *testing.T) {
	var logs *logtest.Hook
	config := newGround(t, func(c *station.Config) { c.Logger, logs = logtest.NewNullLogger() }).userConfig()
	config.Uplink.SpacecraftID = new(7)
	mcc := openCentre(t, config)
	mcc.awaitCarrier(true, true)
	require.NoError(t, mcc.send([]byte{1}))
	mcc.awaitRadiated(1)
	var warnings []string
	for _, entry := range logs.AllEntries() {
		if err, ok := entry.Data[logrus.ErrorKey].(error); ok {
			warnings = append(warnings, err.Error())
		}
	}
	assert.Equal(t, []string{"frame has spacecraft ID 7, but uplink.spacecraft_id is 42"}, warnings)
}

func TestFramesThatAreWithheldForTheirQualityGetAHint(t *testing.T) {
	for asked, hinted := range map[string]bool{"good": true, "all": false} {
		g := newGround(t, func(c *station.Config) { c.FrameQuality = "undetermined" })
		config := g.userConfig()
		config.FrameQuality = asked
		mcc := openCentre(t, config)
		mcc.awaitCarrier(true, true)
		g.downlink([]byte{1})
		assert.Equal(t, hinted, strings.Contains(mcc.Status().Advice, `frame_quality = "all"`))
	}
}
