// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// sdaRig carries the report's messages, whose first octet is their length.
type sdaRig struct {
	*enginetest.Rig
	t          *testing.T
	aggregator sda.Aggregator
	messages   [][]byte
}

func newSDARig(t *testing.T, r *enginetest.Rig, settings sda.Settings) *sdaRig {
	s := &sdaRig{Rig: r, t: t, aggregator: sda.Aggregator{Settings: settings}}
	r.B.Core.Register(sda.ServiceID)
	r.A.Client = func(now time.Time) time.Time {
		for block, ok := s.aggregator.Block(now); ok; block, ok = s.aggregator.Block(now) {
			r.A.Transmit(block.Request)
		}
		return s.aggregator.Deadline()
	}
	return s
}

func (s *sdaRig) send(count int, length byte) {
	for range count {
		message := append([]byte{length}, enginetest.Pattern(uint64(len(s.messages)), uint64(len(s.messages))+uint64(length)-1)...)
		s.messages = append(s.messages, message)
		require.NoError(s.t, s.aggregator.Add(s.Now(), sda.Unit{Service: enginetest.Service, Data: engine.NewData(message), Tag: message}))
	}
}

// units returns, for each notice of a kind about a unit, its tag or else its data.
func (s *sdaRig) units(n *enginetest.Node, kind engine.Kind) (units [][]byte) {
	delimiters := sda.Delimiters{enginetest.Service: func(data engine.Data) (int64, error) {
		var length [1]byte
		_, err := data.ReadAt(length[:], 0)
		return int64(length[0]), err
	}}
	for _, block := range n.Given(kind) {
		for notice := range delimiters.Notices(block.Indication) {
			require.NoError(s.t, notice.Err)
			require.EqualValues(s.t, enginetest.Service, notice.Service)
			data, err := notice.Data.Bytes()
			require.NoError(s.t, err)
			units = append(units, slices.Concat(notice.Tag, data))
		}
	}
	return units
}

func (s *sdaRig) checkDelivered() {
	assert.Equal(s.t, s.messages, s.units(s.B, engine.RedPartReceived))
	assert.Equal(s.t, s.messages, s.units(s.A, engine.TransmissionCompleted))
}

var ccsdsAggregation = sda.Settings{Size: 1000, Time: 5 * time.Second}

func TestCCSDSSDALen(t *testing.T) {
	r := newSDARig(t, ccsdsRig(t, enginetest.Options{}), ccsdsAggregation)
	r.send(10, 99)
	r.send(4, 250)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A: TransmissionSessionStart #2
		0.000 A> EOB 0-1000 cp=1
		0.000 A: InitialTransmissionCompletion
		1.015 A> EOB #2 0-1004 cp=1
		1.015 A: InitialTransmissionCompletion #2
		1.515 B: ReceptionSessionStart
		1.515 B: RedPartReception 0-1000 EOB
		1.515 B> RS rs=1 cp=1 scope=0-1000 0-1000
		2.034 A: TransmissionSessionCompletion
		2.034 A> RA rs=1
		2.534 B: ReceptionSessionStart #2
		2.534 B: RedPartReception #2 0-1004 EOB
		2.534 B> RS #2 rs=1 cp=1 scope=0-1004 0-1004
		3.053 A: TransmissionSessionCompletion #2
		3.053 A> RA #2 rs=1
	`)
	r.checkDelivered()
}

func TestCCSDSSDATime(t *testing.T) {
	r := newSDARig(t, ccsdsRig(t, enginetest.Options{}), ccsdsAggregation)
	for range 5 {
		r.send(1, 10)
		r.Run(2 * time.Second)
	}
	r.Finish()
	r.Expect(`
		5.000 A: TransmissionSessionStart
		5.000 A> EOB 0-33 cp=1
		5.000 A: InitialTransmissionCompletion
		5.547 B: ReceptionSessionStart
		5.547 B: RedPartReception 0-33 EOB
		5.547 B> RS rs=1 cp=1 scope=0-33 0-33
		6.064 A: TransmissionSessionCompletion
		6.064 A> RA rs=1
		11.000 A: TransmissionSessionStart #2
		11.000 A> EOB #2 0-22 cp=1
		11.000 A: InitialTransmissionCompletion #2
		11.536 B: ReceptionSessionStart #2
		11.536 B: RedPartReception #2 0-22 EOB
		11.536 B> RS #2 rs=1 cp=1 scope=0-22 0-22
		12.053 A: TransmissionSessionCompletion #2
		12.053 A> RA #2 rs=1
	`)
	r.checkDelivered()
}

// Capsules have no count, so the receiver can tell only of those that it has begun to get.
func TestCCSDSSDACancel(t *testing.T) {
	r := newSDARig(t, ccsdsRig(t, enginetest.Options{}), sda.Settings{Size: 5000})
	r.Lose = func(s enginetest.Sent) bool { return s.Type.IsCheckpoint() }
	r.send(20, 249)
	r.Run(6 * time.Second)
	r.B.Cancel(r.A.Sent[0].Session)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-4749 x2
		4.800 A> EOB 4749-5000 cp=1 lost
		4.800 A: InitialTransmissionCompletion
		6.000 B: ReceptionSessionCancellation USR_CNCLD
		6.000 B> CR USR_CNCLD
		6.509 A: TransmissionSessionCancellation USR_CNCLD
		6.509 A> CAR
	`)
	assert.Len(t, r.units(r.B, engine.ReceptionCancelled), 19)
	assert.Len(t, r.units(r.A, engine.TransmissionCancelled), 20)
	assert.Empty(t, r.units(r.A, engine.TransmissionCompleted))
}
