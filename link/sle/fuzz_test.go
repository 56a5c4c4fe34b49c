// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

// The steps of a script. Each is one of these octets, a length octet and that much data.
const (
	stepRAF      = iota // the data is a PDU from the station
	stepCLTU            // likewise
	stepFrame           // it is a frame's contents, after the two octets that make it ours
	stepDownlink        // it is a mask of frames to lose, and the stuff of three segments
	stepUplink          // it is a segment to send
	stepRadiate         // it is a CLTU that the spacecraft hears from somebody else
	stepRestart
	stepCount
)

// rig is both services without a network, and the spacecraft.
type rig struct {
	t       *testing.T
	cues    *cues
	back    *back
	forward *forward

	transmitter frame.DownlinkEncoder
	receiver    frame.UplinkDecoder
	uplinked    [][]byte
	cltus       uint32
	frames      uint64
	radiated    uint64
}

func newRig(t *testing.T, settings uint16) *rig {
	bit := func(n int) bool { return settings>>n&1 != 0 }
	config := Config{
		SpacecraftID: 42,
		Uplink:       Uplink{FrameLength: 9 + int(settings>>8&15)*5, FECF: bit(0), Randomize: bit(1)},
		Downlink:     Downlink{FrameLength: 17 + int(settings>>12)*3, FECF: bit(2), OCF: bit(3)},
	}.withDefaults()
	if bit(4) {
		config.Downlink.Format, config.Downlink.InsertZone, config.Downlink.SpacecraftID = frame.AOS, int(settings>>5&1)*2, new(7)
	}
	r := &rig{t: t, cues: newCues()}
	r.back, r.forward = newBack(2, config, r.cues, nil, config.Logger), newForward(config, r.cues, config.Logger)
	r.transmitter = frame.DownlinkEncoder{Downlink: frame.Downlink(config.Downlink), Spacecraft: 42}
	r.receiver = frame.UplinkDecoder{Uplink: frame.Uplink(config.Uplink), Spacecraft: 42}
	r.restart()
	return r
}

func (r *rig) restart() {
	r.forward.detach()
	require.Equal(r.t, r.cltus, r.forward.start().(*pdu.CLTUStart).FirstID)
	r.forward.attach(r)
	require.NoError(r.t, r.forward.handle(&pdu.CLTUStatus{Available: 1 << 16}))
}

func (r *rig) invoke(invocation pdu.Invocation) {
	p, err := pdu.Parse(pdu.Encode(invocation), pdu.CLTU, pdu.User)
	require.NoError(r.t, err)
	transfer := p.(*pdu.TransferData)
	require.Equal(r.t, r.cltus, transfer.ID, "CLTUs are numbered without a gap")
	r.cltus++
	require.NoError(r.t, r.receiver.Decode(transfer.Data, func(b []byte) { r.uplinked = append(r.uplinked, bytes.Clone(b)) }))
}

func (r *rig) step(kind byte, data []byte) {
	switch kind {
	case stepRAF:
		if p, err := pdu.Parse(data, pdu.RAF, pdu.Provider); err == nil {
			r.deliver(p)
		}
	case stepCLTU:
		if p, err := pdu.Parse(data, pdu.CLTU, pdu.Provider); err == nil && r.forward.handle(p) != nil {
			r.restart()
		}
	case stepFrame:
		ours := r.transmitter.Encode([][]byte{{0}})[0]
		copy(ours[2:], data)
		r.deliver(&pdu.TransferBuffer{Records: []pdu.Record{{Frame: &pdu.Frame{Data: ours}}}})
	case stepDownlink:
		if len(data) > 1 {
			r.downlink(data[0], [][]byte{data[1:], data[len(data)/2:], bytes.Repeat(data, 3)})
		}
	case stepUplink:
		r.uplink(data)
	case stepRadiate:
		_ = r.receiver.Decode(data, func(segment []byte) { require.NotEmpty(r.t, segment) })
	case stepRestart:
		r.restart()
	}
}

func (r *rig) deliver(p pdu.PDU) (segments [][]byte) {
	if buffer, ok := p.(*pdu.TransferBuffer); ok {
		for _, record := range buffer.Records {
			if record.Frame != nil {
				r.frames++
			} else if record.Notice.Event == pdu.EndOfData {
				break
			}
		}
	}
	_ = r.back.handle(p)
	for len(r.back.batches) > 0 {
		for _, train := range (<-r.back.batches).trains {
			require.NotEmpty(r.t, train.Bytes)
			segments = append(segments, train.Bytes)
		}
	}
	return segments
}

// downlink wants all segments if no frame is lost, and otherwise none that was not sent, whatever came before.
func (r *rig) downlink(lose byte, sent [][]byte) {
	var buffer pdu.TransferBuffer
	if lose != 0 { // or else the end of a lost packet could rightly complete an earlier step's
		buffer.Records = []pdu.Record{{Notice: &pdu.SyncNotice{Event: pdu.LossFrameSync}}}
	}
	for i, data := range r.transmitter.Encode(sent) {
		if lose>>(i%8)&1 == 0 {
			buffer.Records = append(buffer.Records, pdu.Record{Frame: &pdu.Frame{Data: data}})
		}
	}
	got := r.deliver(&buffer)
	if lose == 0 {
		require.Equal(r.t, sent, got)
	}
	for _, segment := range got {
		i := slices.IndexFunc(sent, func(s []byte) bool { return bytes.Equal(s, segment) })
		require.GreaterOrEqual(r.t, i, 0, "a segment is damaged, repeated or out of order")
		sent = sent[i+1:]
	}
}

func (r *rig) uplink(segment []byte) {
	cltus := (&frame.UplinkEncoder{Uplink: r.receiver.Uplink}).Encode(segment)
	b := &r.forward.buffer
	if len(segment) == 0 || len(b.unanswered)+len(cltus) > maxUnanswered || b.size+int64(len(slices.Concat(cltus...))) > b.capacity {
		return // send would wait for the station
	}
	r.uplinked = nil
	if err := r.forward.send(segment); r.cues.current().transmit {
		require.NoError(r.t, err)
		require.Equal(r.t, [][]byte{segment}, r.uplinked)
	} else {
		require.ErrorIs(r.t, err, errDown)
		require.Empty(r.t, r.uplinked)
	}
}

func (r *rig) audit() {
	frames, cltus, queued := r.back.counts.get(), r.forward.counts.get(), uint64(len(r.forward.buffer.queue))
	require.Equal(r.t, r.frames, frames.Accepted+frames.OtherChannel+frames.Foreign+frames.Erred+frames.Invalid)
	require.Equal(r.t, uint64(r.cltus), cltus.Sent)
	require.Equal(r.t, cltus.Sent, cltus.Radiated+cltus.Lost+queued)
	radiated := r.cues.current().radiated
	require.GreaterOrEqual(r.t, radiated, r.radiated)
	require.LessOrEqual(r.t, radiated, r.forward.given)
	require.Equal(r.t, queued == 0, radiated == r.forward.given, "a timer starts when its segment has left, and not before")
	r.radiated = radiated
}

// FuzzServices mixes honest traffic with whatever a station could send.
func FuzzServices(f *testing.F) {
	step := func(kind byte, data []byte) []byte { return append([]byte{kind, byte(len(data))}, data...) }
	raf := func(r pdu.Record) []byte {
		return step(stepRAF, pdu.Encode(&pdu.TransferBuffer{Records: []pdu.Record{r}}))
	}
	cltu := func(p pdu.PDU) []byte { return step(stepCLTU, pdu.Encode(p)) }
	when, text := time.Unix(1e9, 0), []byte("\x00a segment that spans several frames")
	progress := pdu.Progress{Processed: true, ProcessedID: 1, Fate: pdu.Expired, OK: true, Ended: when}
	idle := append(binary.BigEndian.AppendUint16(nil, 42<<4), "\x00\x00\x18\x00\x07\xff\xc0\x00\x00\x00\x55\xe5\x03\xaa\xe0"...)
	for _, script := range [][]byte{
		slices.Concat(step(stepUplink, text), cltu(&pdu.TransferDataReturn{Available: 900}), cltu(&pdu.AsyncNotify{Progress: progress}),
			cltu(&pdu.CLTUStatus{Progress: pdu.Progress{Production: pdu.Configured}, Available: 4096}), step(stepUplink, text), step(stepRestart, nil)),
		slices.Concat(step(stepRadiate, (&frame.UplinkEncoder{Spacecraft: 42}).Encode(text)[0]), step(stepUplink, text),
			cltu(&pdu.TransferDataReturn{Result: pdu.Refuse(pdu.InvalidDelayTime)})),
		slices.Concat(step(stepFrame, []byte("\x00\x00\x18\x00\xe6\x00\x01\x00")), step(stepDownlink, text), step(stepDownlink, text[1:])),
		slices.Concat(raf(pdu.Record{Frame: &pdu.Frame{Received: when, Continuity: 300, Data: idle}}), step(stepRAF, pdu.Encode(&pdu.RAFStatus{})),
			raf(pdu.Record{Notice: &pdu.SyncNotice{Event: pdu.LossFrameSync, Time: when}}), step(stepDownlink, text)),
	} {
		for _, settings := range []uint16{0, 0x1200, 0x443f} {
			f.Add(settings, script)
		}
	}
	f.Fuzz(func(t *testing.T, settings uint16, script []byte) {
		r := newRig(t, settings)
		for len(script) >= 2 {
			end := min(2+int(script[1]), len(script))
			r.step(script[0]%stepCount, script[2:end])
			r.audit()
			script = script[end:]
		}
	})
}
