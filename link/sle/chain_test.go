// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

func TestSegmentsPassBothWays(t *testing.T) {
	for name, c := range map[string]struct {
		version int
		adjust  func(*station.Config)
	}{
		"defaults": {0, asItIs},
		"AOS, all authenticated": {5, func(c *station.Config) {
			c.Authentication = isp1.LevelAll
			c.Uplink = frame.Uplink{VirtualChannel: 3, MapID: 1, FrameLength: 256, FECF: true, Randomize: true}
			c.Downlink = frame.Downlink{Format: "aos", FrameLength: 892, VirtualChannel: 9, FECF: true, OCF: true, InsertZone: 2}
		}},
		"version 2":         {2, asItIs},
		"5 answered with 3": {5, func(c *station.Config) { c.Version = 3 }},
		"delay time":        {5, func(c *station.Config) { c.MinimumDelayTime = 50 * time.Microsecond }},
		"unchecked frames":  {5, func(c *station.Config) { c.FrameQuality = "undetermined" }},
		"an ID each way": {5, func(c *station.Config) {
			c.SpacecraftID, c.Uplink.SpacecraftID = 999, new(683)
			c.Downlink = frame.Downlink{Format: "aos", SpacecraftID: new(0)}
		}},
		"capitals":          {5, func(c *station.Config) { c.Authentication, c.Hash, c.Downlink.Format = "All", "SHA1", "AOS" }},
		"old station":       {4, func(c *station.Config) { c.Hash = isp1.SHA1 }},
		"no authentication": {4, func(c *station.Config) { c.Authentication, c.Password = isp1.LevelNone, nil }},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGround(t, c.adjust)
			config := g.userConfig()
			config.Version = c.version
			mcc := openCentre(t, config)
			mcc.awaitCarrier(true, true)
			for i, size := range []int{1, 1016, 1400, 9000} {
				segment := randomBytes(uint8(i), size)
				require.NoError(t, mcc.send(segment))
				assert.Equal(t, segment, g.nextUplinked())
				g.downlink(segment)
				assert.Equal(t, [][]byte{segment}, mcc.awaitReceived())
			}
			assert.ErrorContains(t, mcc.send(make([]byte, 1<<16)), "exceeds the limit")
			mcc.awaitRadiated(5)
			require.NoError(t, mcc.Close())
			assert.NotContains(t, mcc.log(), "error")
			assert.ErrorIs(t, mcc.send([]byte{1}), net.ErrClosed)
		})
	}
}

// transfer is a file in numbered segments, each sent again until it arrives.
type transfer struct {
	segments [][]byte
	arrived  map[uint16]bool
}

func newTransfer(seed uint8) *transfer {
	f := &transfer{arrived: map[uint16]bool{}}
	for chunk := range slices.Chunk(randomBytes(seed, 150_000), 1398) {
		f.segments = append(f.segments, append(binary.BigEndian.AppendUint16(nil, uint16(len(f.segments))), chunk...))
	}
	return f
}

func (f *transfer) next() (missing [][]byte) {
	for i, segment := range f.segments {
		if !f.arrived[uint16(i)] && len(missing) < 16 {
			missing = append(missing, segment)
		}
	}
	return missing
}

func (f *transfer) check(t *testing.T, segment []byte) {
	number := binary.BigEndian.Uint16(segment)
	require.True(t, bytes.Equal(f.segments[number], segment), "segment %d is damaged", number)
	f.arrived[number] = true
}

func TestFilesSurviveFrameLossAndARestart(t *testing.T) {
	g := newGround(t, func(c *station.Config) { c.FrameLoss, c.Seed, c.BufferSize = 0.2, 1, 4096 })
	mcc := openCentre(t, g.userConfig())
	mcc.awaitCarrier(true, true)
	up, down := newTransfer(1), newTransfer(2)
	var sent uint64
	for round := 0; len(up.next())+len(down.next()) > 0; round++ {
		require.Less(t, round, 5000)
		for _, segment := range down.next() {
			g.downlink(segment)
		}
		for _, segment := range up.next() {
			require.NoError(t, mcc.send(segment))
			sent++
		}
		if round == 3 {
			g.stop()
			mcc.awaitCarrier(false, false)
			require.ErrorContains(t, mcc.send([]byte("lost")), "down")
			sent++
			g.start()
			mcc.awaitCarrier(true, true)
		}
		mcc.awaitRadiated(sent)
		time.Sleep(time.Millisecond)
		for len(g.uplinked) > 0 {
			up.check(t, <-g.uplinked)
		}
		for _, segment := range mcc.take() {
			down.check(t, segment)
		}
	}
	assert.Greater(t, sent, uint64(len(up.segments))*5/4, "frames were lost")
	assert.NotContains(t, mcc.log(), "CLTU-TRANSFER-DATA refused")
}

func TestSendWaitsForTheStationsBuffer(t *testing.T) {
	// The buffer holds three of these CLTUs, and the first takes hours.
	g := newGround(t, func(c *station.Config) { c.BufferSize, c.UplinkRate = 4096, 1 })
	mcc := openCentre(t, g.userConfig())
	mcc.awaitCarrier(true, true)
	require.NoError(t, mcc.Send([]link.Train{{Bytes: make([]byte, 3000), SegmentSize: 1000}}))
	fourth := make(chan error)
	go func() { fourth <- mcc.send(make([]byte, 1000)) }()
	select {
	case err := <-fourth:
		require.FailNow(t, "Send did not wait", err)
	case <-time.After(50 * time.Millisecond):
	}
	mcc.awaitRadiated(0)
	g.stop()
	assert.ErrorContains(t, <-fourth, "lost 1 of")
	mcc.awaitRadiated(4)
}

func TestCloseUnblocksSendAndFreesTheInstance(t *testing.T) {
	g := newGround(t, func(c *station.Config) { c.BufferSize, c.UplinkRate = 4096, 1 })
	first := openCentre(t, g.userConfig())
	first.awaitCarrier(true, true)
	second := openCentre(t, g.userConfig())
	second.awaitLog("BIND refused: alreadyBound")
	sent := make(chan error)
	go func() { sent <- first.send(make([]byte, 9000)) }()
	require.NoError(t, first.Close())
	assert.ErrorIs(t, <-sent, net.ErrClosed)
	second.awaitCarrier(true, true)
}

func TestFailuresToBindAreLoggedByName(t *testing.T) {
	for want, spoil := range map[string]func(*sle.Config){
		"BIND refused: accessDenied":          func(c *sle.Config) { c.InitiatorID = "OTHER" },
		"BIND refused: noSuchServiceInstance": func(c *sle.Config) { c.RAF.ServiceInstance += "0" },
		"BIND refused: serviceTypeNotSupported": func(c *sle.Config) {
			c.RAF.Addresses, c.CLTU.Addresses = c.CLTU.Addresses, c.RAF.Addresses
		},
		"unexpectedResponderId":                  func(c *sle.Config) { c.ResponderID = "OTHER" },
		"returnTimeout":                          func(c *sle.Config) { c.Password, c.ReturnTimeout = stationPassword, 100*time.Millisecond },
		`do not match the password of "STATION"`: func(c *sle.Config) { c.ResponderPassword = centrePassword },
	} {
		t.Run(want, func(t *testing.T) {
			config := newGround(t, asItIs).userConfig()
			spoil(&config)
			mcc := openCentre(t, config)
			mcc.awaitLog(want)
			mcc.await("no downlink", func() bool { return !mcc.carrier[1] })
		})
	}
}

func TestRebindBacksOff(t *testing.T) {
	config := userConfig(nowhere, nowhere)
	config.RebindDelay, config.MaxRebindDelay = time.Millisecond, 6*time.Millisecond
	mcc := openCentre(t, config)
	var delays []time.Duration
	mcc.await("five attempts", func() bool {
		delays = nil
		for _, entry := range mcc.logs.AllEntries() {
			if entry.Data["service"] == "RAF" {
				delays = append(delays, entry.Data["retry_in"].(time.Duration)/time.Millisecond)
			}
		}
		return len(delays) >= 5
	})
	assert.Equal(t, []time.Duration{1, 2, 4, 6, 6}, delays[:5])
}

// BenchmarkUplink sends segments as fast as the station reports them radiated.
func BenchmarkUplink(b *testing.B) {
	g := newGround(b, func(c *station.Config) { c.FrameLoss = 1 })
	mcc := openCentre(b, g.userConfig())
	mcc.awaitCarrier(true, true)
	segment := make([]byte, 1000)
	b.SetBytes(int64(len(segment)))
	for b.Loop() {
		require.NoError(b, mcc.send(segment))
	}
}
