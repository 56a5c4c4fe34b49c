// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

// FuzzStream takes the bytes of a connection through the transport, BER, the PDUs of all four parties and their credentials.
func FuzzStream(f *testing.F) {
	signed := pdu.Signed{Credentials: Authenticator{Local: centre}.Credentials(true, now)}
	instance, err := pdu.ParseInstance("sagr=1.spack=P1.rsl-fg=1.raf=onlc1", pdu.RAF)
	require.NoError(f, err)
	progress := pdu.Progress{Processed: true, Began: now, OK: true, Ended: now}
	bodies := [][]byte{[]byte("\xa2\x80\xa1\x80\x04\x01a\x04\x81\x01b\x00\x00\x02\x01\x07\x00\x00")} // indefinite lengths, a string in parts
	for _, p := range []pdu.PDU{
		&pdu.Bind{Call: pdu.Call{Signed: signed}, Initiator: "MCC", Port: "P", Version: 2, Instance: instance},
		&pdu.BindReturn{Responder: "STATION", Version: 5}, &pdu.Unbind{}, &pdu.UnbindReturn{}, &pdu.PeerAbort{},
		&pdu.RAFStart{From: now}, &pdu.RAFStartReturn{Result: pdu.Refuse(pdu.OtherReason)}, &pdu.RAFStatus{},
		&pdu.TransferBuffer{Records: []pdu.Record{
			{Signed: signed, Frame: &pdu.Frame{Received: now, Continuity: -1, Annotation: []byte{1}, Data: []byte("frame")}},
			{Notice: &pdu.SyncNotice{Time: now}},
		}},
		&pdu.CLTUStart{}, &pdu.CLTUStartReturn{From: now}, &pdu.TransferData{Latest: now, Delay: 1000, Data: []byte("CLTU")},
		&pdu.TransferDataReturn{}, &pdu.AsyncNotify{Progress: progress}, &pdu.CLTUStatus{Progress: progress},
		&pdu.Schedule{Request: pdu.Periodically}, &pdu.ScheduleReturn{}, &pdu.StopReturn{},
		&pdu.GetParameter{}, &pdu.GetParameterRefusal{}, &pdu.ThrowEvent{}, &pdu.ThrowEventRefusal{},
	} {
		bodies = append(bodies, pdu.Encode(p))
	}
	opening := heartbeat{10 * time.Second, 3}.context().append(nil)
	for i, body := range bodies {
		f.Add(message{kind: kindHeartbeat}.append(message{kindPDU, []byte("x")}.append(slices.Clone(opening))), body, uint8(i))
	}
	f.Add([]byte{}, bodies[0], uint8(0))

	// The last PDU comes apart from the rest, so that a change in its length leaves it framed.
	f.Fuzz(func(t *testing.T, stream, last []byte, step uint8) {
		stream = message{kindPDU, last}.append(slices.Clone(stream))
		for _, initiator := range []bool{false, true} {
			trace, limit := feed(t, initiator, stream, len(stream))
			trickled, _ := feed(t, initiator, stream, int(step)+1)
			require.Equal(t, trace, trickled)
			rest := stream
			if !initiator {
				rest = stream[min(len(stream), headerSize+contextSize):]
			}
			want := framedPDUs(rest, limit)
			if !slices.Contains(trace, "CONNECT") {
				want = nil
			}
			got := slices.DeleteFunc(trace, func(s string) bool { return !strings.HasPrefix(s, "PDU ") })
			require.True(t, slices.Equal(want, got), "want %q, got %q", want, got)
		}
		checkPDU(t, last)
	})
}

func feed(t *testing.T, initiator bool, stream []byte, step int) (trace []string, limit int) {
	m, r := newRecorded(t, initiator)
	c := Conn{machine: *m}
	if c.machine.open(); initiator {
		c.machine.tcpConnected()
	}
	var partial []byte
	for chunk := range slices.Chunk(stream, step) {
		partial = c.dispatch(append(partial, chunk...))
		require.Less(t, len(partial), headerSize+m.config.MaxPDUSize)
	}
	return r.trace, m.config.MaxPDUSize
}

// framedPDUs reads table 3-1 a second way: PDUs and heartbeats, up to the first thing that is neither.
func framedPDUs(b []byte, limit int) (trace []string) {
	for len(b) >= 8 {
		kind, size := string(b[:4]), int64(binary.BigEndian.Uint32(b[4:]))
		if b = b[8:]; kind == "\x01\x00\x00\x00" && size <= int64(min(limit, len(b))) {
			trace, b = append(trace, "PDU "+string(b[:size])), b[size:]
		} else if kind != "\x03\x00\x00\x00" || size != 0 {
			break
		}
	}
	return trace
}

// checkPDU wants what is accepted to have one encoding that is no longer, to be whole, and to pass for no other sender.
func checkPDU(t *testing.T, b []byte) {
	for _, service := range []pdu.Service{pdu.RAF, pdu.CLTU} {
		for _, sender := range []pdu.Role{pdu.User, pdu.Provider} {
			p, err := pdu.Parse(b, service, sender)
			if err != nil {
				continue
			}
			encoded := pdu.Encode(p)
			require.LessOrEqual(t, len(encoded), len(b)+len(b)/64) // a long definite length can exceed an indefinite one
			again, err := pdu.Parse(encoded, service, sender)
			require.NoError(t, err)
			require.Equal(t, encoded, pdu.Encode(again))
			for _, spoilt := range [][]byte{b[:len(b)-1], append(slices.Clone(b), 0)} {
				_, err := pdu.Parse(spoilt, service, sender)
				require.Error(t, err)
			}
			if signed, ok := p.(interface{ Signature() *pdu.Signed }); ok {
				require.Error(t, Authenticator{Peer: station}.Verify(true, signed.Signature().Credentials, now))
			}
		}
	}
}
