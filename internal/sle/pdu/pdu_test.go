// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	when = time.Date(1985, 5, 19, 0, 0, 3, 308721000, time.UTC)
	call = Call{InvokeID: 7}
)

const whenHex = "8008 271000000cec02d1"

// The encodings are worked out from the ASN.1 modules.
var samples = []struct {
	service Service
	sender  Role
	pdu     PDU
	hex     string
}{
	{RAF, User, &Bind{Call{Signed: Signed{[]byte{1}}}, "MCC", "P", RAF, 5, Instance{{[]byte(attributeOIDs["raf"]), "x"}}},
		"bf6423 810101 1a034d4343 1a0150 020100 020105 3010 310e 300c 06072b700403010216 1a0178"},
	{RAF, Provider, &BindReturn{Responder: "GS1", Version: 4}, "bf650a 8000 1a03475331 800104"},
	{CLTU, Provider, &BindReturn{Responder: "GS1", Result: Refuse(AlreadyBound)}, "bf650a 8000 1a03475331 810104"},
	{RAF, User, &Unbind{Reason: Suspend}, "bf6605 8000 020101"},
	{RAF, Provider, &UnbindReturn{}, "bf6704 8000 8000"},
	{CLTU, User, &PeerAbort{3}, "9f680103"},
	{RAF, User, &Stop{call}, "a205 8000 020107"},
	{RAF, Provider, &StopReturn{call, Refuse(OtherReason)}, "a308 8000 020107 81017f"},
	{RAF, User, &Schedule{call, Periodically, 600}, "a409 8000 020107 81020258"},
	{CLTU, User, &Schedule{call, StopReporting, 0}, "a407 8000 020107 8200"},
	{RAF, Provider, &ScheduleReturn{call, Refuse(DuplicateInvokeID)}, "a50a 8000 020107 a103 800164"},
	{RAF, User, &GetParameter{call, 301}, "a609 8000 020107 0202012d"},
	{RAF, Provider, &GetParameterRefusal{Call: call}, "a70a 8000 020107 a103 810100"},
	{RAF, User, &RAFStart{Call: call, From: when, Quality: AnyQuality}, "a016 8000 020107 a10a" + whenHex + "8000 020102"},
	{RAF, Provider, &RAFStartReturn{Call: call}, "a107 8000 020107 8000"},
	{RAF, Provider, &RAFStatus{ErrorFree: 1, Delivered: 200, FrameSync: OutOfLock, Production: 2},
		"a918 8000 020101 020200c8 020101 020100 020100 020100 020102"},
	{RAF, Provider, &TransferBuffer{[]Record{{Frame: &Frame{Received: when, Antenna: []byte("A"), Continuity: -1, Data: []byte{9}}}}},
		"a81c a01a 8000" + whenHex + "810141 0201ff 020100 8000 040109"},
	{RAF, Provider, &TransferBuffer{[]Record{
		{Notice: &SyncNotice{Event: LossFrameSync, Time: when, Carrier: OutOfLock}},
		{Notice: &SyncNotice{Event: ProductionStatusChange, Production: 1}},
		{Notice: &SyncNotice{Event: EndOfData}},
	}}, "a826 a117 8000 a013" + whenHex + "020101 020100 020100 a105 8000 810101 a104 8000 8300"},
	{CLTU, User, &CLTUStart{call, 1<<32 - 1}, "a00c 8000 020107 020500ffffffff"},
	{CLTU, Provider, &CLTUStartReturn{Call: call, From: when}, "a113 8000 020107 a00c" + whenHex + "8000"},
	{CLTU, User, &TransferData{Call: call, ID: 3, Data: []byte{9}}, "aa15 8000 020107 020103 8000 8000 020100 020100 040109"},
	{CLTU, Provider, &TransferDataReturn{call, Refuse(UnableToStore), 4, 5}, "ab10 8000 020107 020104 020105 a103 810101"},
	{CLTU, User, &ThrowEvent{call, 1, 2, []byte{9}}, "a80e 8000 020107 020101 020102 040109"},
	{CLTU, Provider, &ThrowEventRefusal{Call: call, NextID: 1}, "a90d 8000 020107 020101 a103 810100"},
	{CLTU, Provider, &AsyncNotify{Event: BufferEmpty, Progress: Progress{Processed: true, ProcessedID: 3, OK: true, OKID: 3, Ended: when, Uplink: 3}},
		"ac23 8000 8500 a108 020103 8000 020100 a10d 020103" + whenHex + "020100 020103"},
	{CLTU, Provider, &CLTUStatus{Progress: Progress{Production: Halted}, Received: 1, Processed: 2, Radiated: 3, Available: 4},
		"ad18 8000 8000 8000 020103 020100 020101 020102 020103 020104"},
}

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

func TestKnownEncodings(t *testing.T) {
	for _, s := range samples {
		wire := unhex(t, s.hex)
		assert.Equal(t, wire, Encode(s.pdu), "%T", s.pdu)
		got, err := Parse(wire, s.service, s.sender)
		require.NoError(t, err, "%T", s.pdu)
		assert.Equal(t, s.pdu, got)
		for n := range wire {
			_, err := Parse(wire[:n], s.service, s.sender)
			assert.Error(t, err, "%T cut to %d octets", s.pdu, n)
		}
	}
}

func TestPDUFromTheWrongSide(t *testing.T) {
	_, err := Parse(Encode(&Stop{}), RAF, Provider)
	assert.ErrorIs(t, err, errUnknown)
}

func TestRefusalsHaveTheirStandardNames(t *testing.T) {
	for want, r := range map[string]Return{
		"BIND refused: outOfService":                            &BindReturn{Result: Refuse(8)},
		"BIND refused: value 9":                                 &BindReturn{Result: Refuse(9)},
		"STOP refused: duplicateInvokeId":                       &StopReturn{Result: Refuse(100)},
		"RAF-START refused: missingTimeValue":                   &RAFStartReturn{Result: Refuse(4)},
		"CLTU-START refused: invalidCltuId":                     &CLTUStartReturn{Result: Refuse(3)},
		"CLTU-TRANSFER-DATA refused: cltuError":                 &TransferDataReturn{Result: Refuse(7)},
		"SCHEDULE-STATUS-REPORT refused: invalidReportingCycle": &ScheduleReturn{Result: Refuse(2)},
	} {
		assert.EqualError(t, r.Err(), want)
	}
}

func TestParseInstance(t *testing.T) {
	instance, err := ParseInstance("sagr=1.spack=P.1.fsl-fg=G.cltu=cltu1", CLTU)
	require.NoError(t, err)
	assert.Equal(t, Attribute{[]byte{0x2b, 112, 4, 3, 1, 2, 53}, "P.1"}, instance[1])
	for _, bad := range []string{"", "sagr=1.spack=P.fsl-fg=G.cltu=", "sagr=1.spack=P.rsl-fg=G.raf=onlc1", "sagr=\n.spack=P.fsl-fg=G.cltu=c"} {
		_, err := ParseInstance(bad, CLTU)
		assert.ErrorContains(t, err, "sagr=VALUE.spack=VALUE.fsl-fg=VALUE.cltu=VALUE")
	}
}

func FuzzParse(f *testing.F) {
	for _, s := range samples {
		f.Add(unhex(f, s.hex), s.service == CLTU, s.sender == Provider)
	}
	f.Fuzz(func(t *testing.T, b []byte, cltu, provider bool) {
		service, sender := map[bool]Service{true: CLTU}[cltu], map[bool]Role{true: Provider}[provider]
		p, err := Parse(b, service, sender)
		if err != nil {
			return
		}
		again, err := Parse(Encode(p), service, sender)
		require.NoError(t, err)
		require.Equal(t, Encode(p), Encode(again))
	})
}

func FuzzParseInstance(f *testing.F) {
	f.Add("sagr=1.spack=P1.rsl-fg=1.raf=onlc1")
	f.Fuzz(func(t *testing.T, text string) {
		if instance, err := ParseInstance(text, RAF); err == nil {
			p, err := Parse(Encode(&Bind{Instance: instance}), RAF, User)
			require.NoError(t, err)
			require.True(t, instance.Equal(p.(*Bind).Instance))
		}
	})
}
