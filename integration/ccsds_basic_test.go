// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"bytes"
	"cmp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
)

// The TestCCSDS tests are those of table 4-1 in the CCSDS interoperability
// report on LTP, with its settings. A sends and B receives.

// ccsdsRig has the report's latency of 500 ms and, unless the options differ,
// its 1000 bytes a second and segments of 1200 bytes. The timeout is then 7.4 s.
func ccsdsRig(t *testing.T, o enginetest.Options) *enginetest.Rig {
	t.Helper()
	p := &o.Peer
	p.LightTime, p.Margin = 500*time.Millisecond, 2*time.Second
	p.Rate, p.SegmentSize = cmp.Or(p.Rate, 8*1000), cmp.Or(p.SegmentSize, 1200)+enginetest.SerialRoom
	return enginetest.New(t, o)
}

// mirror is a link that receives what was last sent on it.
type mirror struct{ trains []link.Train }

func (m *mirror) Send(trains []link.Train) error {
	m.trains = []link.Train{{Peer: trains[0].Peer, Bytes: bytes.Clone(trains[0].Bytes)}}
	return nil
}
func (m *mirror) Receive() ([]link.Train, error) { return m.trains, nil }
func (m *mirror) Close() error                   { return nil }

// carryInPackets puts every segment through a packet link, whose packets must have a version number.
func carryInPackets(t *testing.T, r *enginetest.Rig, framing packet.Framing, version byte) {
	wire := &mirror{}
	packets := packet.Wrap(wire)
	packets.SetPeer(1, framing)
	r.Wire = func(s enginetest.Sent) []byte {
		require.NoError(t, packets.Send([]link.Train{{Peer: 1, Bytes: s.Bytes}}))
		require.Equal(t, version, wire.trains[0].Bytes[0]>>5)
		require.Greater(t, len(wire.trains[0].Bytes), len(s.Bytes))
		trains, err := packets.Receive()
		require.NoError(t, err)
		require.Len(t, trains, 1)
		return bytes.Clone(trains[0].Bytes)
	}
}

func TestCCSDSBasic1(t *testing.T) {
	bogus := []segment.Extension{{Tag: 0xc5, Value: []byte("bogus")}}
	r := ccsdsRig(t, enginetest.Options{A: func(c *engine.Config) { c.Peers[0].Header, c.Peers[0].Trailer = bogus, bogus }})
	carryInPackets(t, r, packet.Encapsulation(), 7)
	r.A.Send(100, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> EOB 0-100 cp=1
		0.000 A: InitialTransmissionCompletion
		0.628 B: ReceptionSessionStart
		0.628 B: RedPartReception 0-100 EOB
		0.628 B> RS rs=1 cp=1 scope=0-100 0-100
		1.145 A: TransmissionSessionCompletion
		1.145 A> RA rs=1
	`)
	assert.Equal(t, bogus, r.A.Sent[0].Header)
	assert.Equal(t, bogus, r.A.Sent[0].Trailer)
}

// The report runs Basic1B with both kinds of packet. Nothing may be sent from 10 s to 30 s.
func TestCCSDSBasic1B(t *testing.T) {
	space, err := packet.SpacePacket(1020)
	require.NoError(t, err)
	for name, c := range map[string]struct {
		framing packet.Framing
		version byte
	}{"Space": {space, 0}, "Encap": {packet.Encapsulation(), 7}} {
		t.Run(name, func(t *testing.T) {
			r := ccsdsRig(t, enginetest.Options{})
			carryInPackets(t, r, c.framing, c.version)
			r.Block(r.A)
			r.A.Send(100, 0)
			r.Run(10 * time.Second)
			r.A.Transmits(false)
			r.Run(20 * time.Second)
			r.A.Transmits(true)
			r.Run(15 * time.Second)
			r.Block()
			r.Finish()
			r.Expect(`
				0.000 A: TransmissionSessionStart
				0.000 A> EOB 0-100 cp=1 lost
				0.000 A: InitialTransmissionCompletion
				7.514 A> EOB 0-100 cp=1 lost
				30.000 A> EOB 0-100 cp=1 lost
				37.514 A> EOB 0-100 cp=1 lost
				45.028 A> EOB 0-100 cp=1
				45.642 B: ReceptionSessionStart
				45.642 B: RedPartReception 0-100 EOB
				45.642 B> RS rs=1 cp=1 scope=0-100 0-100
				46.159 A: TransmissionSessionCompletion
				46.159 A> RA rs=1
			`)
		})
	}
}

func TestCCSDSBasic2(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{})
	r.A.Send(0, 1024)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> green-EOB 0-1024
		0.000 A: InitialTransmissionCompletion
		0.000 A: TransmissionSessionCompletion
		1.536 B: ReceptionSessionStart
		1.536 B: GreenPartSegmentArrival 0-1024 EOB
	`)
}

func TestCCSDSBasic3(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{})
	r.A.Send(2048, 4096)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-1188
		1.200 A> EORP 1188-2048 cp=1
		1.700 B: ReceptionSessionStart
		2.076 A> green 2048-3235
		2.576 B: RedPartReception 0-2048
		2.576 B> RS rs=1 cp=1 scope=0-2048 0-2048
		3.276 A> RA rs=1
		3.286 A> green 3235-4422
		3.776 B: GreenPartSegmentArrival 2048-3235
		4.486 A> green 4422-5609
		4.986 B: GreenPartSegmentArrival 3235-4422
		5.686 A> green-EOB 5609-6144
		5.686 A: InitialTransmissionCompletion
		5.686 A: TransmissionSessionCompletion
		6.186 B: GreenPartSegmentArrival 4422-5609
		6.734 B: GreenPartSegmentArrival 5609-6144 EOB
	`)
}

func TestCCSDSBasic4(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{Peer: engine.Peer{CheckpointEvery: 1024}})
	r.A.Send(2048, 0)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> CP 0-1024 cp=1
		1.039 A> EOB 1024-2048 cp=2
		1.039 A: InitialTransmissionCompletion
		1.539 B: ReceptionSessionStart
		1.539 B> RS rs=1 cp=1 scope=0-1024 0-1024
		2.079 A> RA rs=1
		2.579 B: RedPartReception 0-2048 EOB
		2.579 B> RS rs=2 cp=2 scope=0-2048 0-2048
		3.098 A: TransmissionSessionCompletion
		3.098 A> RA rs=2
	`)
}

// The sender knows that the receiver cannot transmit, and sends its checkpoint once.
func TestCCSDSNTR(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{})
	r.B.Transmits(false)
	r.A.Send(2048, 0)
	r.Run(24 * time.Hour)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-1188
		1.200 A> EOB 1188-2048 cp=1
		1.200 A: InitialTransmissionCompletion
		1.700 B: ReceptionSessionStart
		2.576 B: RedPartReception 0-2048 EOB
	`)
}

// The receiver knows that the sender cannot transmit, so only a checkpoint makes it report again.
func TestCCSDSNTS(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{})
	r.B.Cue(engine.Cue{Direction: engine.Inbound})
	r.Block(r.B)
	r.A.Send(2048, 0)
	r.Run(5 * time.Second)
	r.Block(r.A, r.B)
	r.Run(time.Hour)
	assert.Len(t, r.B.Sent, 1)
	assert.Equal(t, segment.LimitExceeded, r.A.Given(engine.TransmissionCancelled)[0].Reason)
	assert.EqualValues(t, 21, r.A.Peer().Counters.Sent.Checkpoints)
}

func TestCCSDSError1(t *testing.T) {
	for seed := range uint64(20) {
		r := ccsdsRig(t, enginetest.Options{Seed: seed})
		r.LoseShare(0.2)
		r.A.Send(10_000, 5000)
		r.Finish()
		require.Len(t, r.B.Given(engine.RedPartReceived), 1)
		assert.Len(t, r.B.Given(engine.RedPartReceived)[0].Bytes, 10_000)
		assert.NotEmpty(t, r.B.Given(engine.GreenSegmentArrived))
		assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
	}
}

func TestCCSDSCorrupt(t *testing.T) {
	r := ccsdsRig(t, enginetest.Options{})
	r.A.Send(10_000, 0)
	r.Run(4 * time.Second)
	checkpoint := r.B.Segment("CP 5000-6000 cp=1")
	encoded := checkpoint.Append(nil)
	encoded[0] |= 1 << 4 // version 1
	r.B.Receive(encoded)
	r.Finish()
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A> red 0-2375 x2
		1.700 B: ReceptionSessionStart
		2.400 A> red 2375-9497 x6
		9.600 A> EOB 9497-10000 cp=2
		9.600 A: InitialTransmissionCompletion
		10.619 B: RedPartReception 0-10000 EOB
		10.619 B> RS rs=1 cp=2 scope=0-10000 0-10000
		11.138 A: TransmissionSessionCompletion
		11.138 A> RA rs=1
	`)
	assert.Equal(t, 1, r.B.Drops("malformed"))
}
