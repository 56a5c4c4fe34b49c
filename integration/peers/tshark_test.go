// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

func TestTsharkReadsEverySegmentType(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	for name, keys := range signingKeys(t) {
		t.Run(name, func(t *testing.T) {
			sent := everySegmentType(t, keys)
			for i, fields := range dissect(t, sent, 0, segmentFields) {
				s := &sent[i].Segment
				// Wireshark 4.0 expects a byte that a cancel acknowledgement does not have (RFC 5326 3.2.4).
				if fields["_ws.malformed"] != "" && (s.Type == segment.CancelAckToSender || s.Type == segment.CancelAckToReceiver) {
					continue
				}
				require.Equal(t, expectedFields(s), fields, "%v", s)
			}
			if keys != nil {
				requireTrailers(t, sent)
			}
		})
	}
}

// requireTrailers checks that tshark finds each AuthVal where it lies.
func requireTrailers(t *testing.T, sent []enginetest.Sent) {
	const field = "ltp.trl.extn.val"
	packets := dissect(t, sent, 0, []string{field})
	if packets[0][field] == "" { // Wireshark 4.0 reads a trailer only if a few more bytes follow it
		packets = dissect(t, sent, 4, []string{field})
	}
	for i, s := range sent {
		values := each(s.Trailer, func(e segment.Extension) string { return hex.EncodeToString(e.Value) })
		require.Equal(t, strings.Join(values, ","), packets[i][field], "%v", &s.Segment)
	}
}

func signingKeys(t *testing.T) map[string][]auth.Key {
	key := func(suite auth.Suite, id string, material []byte) auth.Key {
		key, err := auth.NewKey(suite, []byte(id), material)
		require.NoError(t, err)
		return key
	}
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	shared := key(auth.HMACSHA1, "old", bytes.Repeat([]byte{1}, 20))
	return map[string][]auth.Key{
		"unsigned":     nil,
		"null":         {key(auth.Null, "", nil)},
		"hmac-sha1-80": {shared},
		"rsa-sha256":   {key(auth.RSASHA256, "", x509.MarshalPKCS1PrivateKey(private))},
		"rollover":     {shared, key(auth.HMACSHA1, "new", bytes.Repeat([]byte{2}, 20))},
	}
}

// everySegmentType has two engines repair a mixed block, and cancel a red one from each end.
func everySegmentType(t *testing.T, keys []auth.Key) []enginetest.Sent {
	r := enginetest.New(t, enginetest.Options{Peer: engine.Peer{SegmentSize: 600, Auth: auth.Policy{Send: keys, Receive: keys}}})
	r.LoseNth(r.A, 2, 4)
	r.A.Send(4000, 1500)
	r.Finish()
	for _, end := range []*enginetest.Node{r.A, r.B} {
		id := r.A.Send(2000, 0)
		r.Run(1500 * time.Millisecond)
		end.Cancel(id)
		r.Finish()
	}
	sent := slices.Concat(r.A.Sent, r.B.Sent)
	types := map[segment.Type]bool{}
	for _, s := range sent {
		types[s.Type] = true
	}
	require.Len(t, types, 12, "RFC 5326 3.1.2 defines twelve")
	return sent
}

var segmentFields = []string{
	"_ws.malformed", "ltp.type", "ltp.session.orig", "ltp.session.number", "ltp.hdr.extn.cnt", "ltp.trl.extn.cnt",
	"ltp.data.client.id", "ltp.data.offset", "ltp.data.length", "ltp.data.chkp", "ltp.data.rpt",
	"ltp.rpt.sno", "ltp.rpt.chkp", "ltp.rpt.lb", "ltp.rpt.ub", "ltp.rpt.clm.off", "ltp.rpt.clm.len",
	"ltp.rpt.ack.sno", "ltp.cancel.code",
}

func expectedFields(s *segment.Segment) map[string]string {
	fields := map[string][]uint64{
		"ltp.type": {uint64(s.Type)}, "ltp.session.orig": {s.Session.Originator}, "ltp.session.number": {s.Session.Number},
		"ltp.hdr.extn.cnt": {uint64(len(s.Header))}, "ltp.trl.extn.cnt": {uint64(len(s.Trailer))},
	}
	switch {
	case s.Type.IsData():
		maps.Copy(fields, map[string][]uint64{"ltp.data.client.id": {s.Service}, "ltp.data.offset": {s.Offset}, "ltp.data.length": {uint64(len(s.Data))}})
		if s.Type.IsCheckpoint() {
			maps.Copy(fields, map[string][]uint64{"ltp.data.chkp": {s.CheckpointSerial}, "ltp.data.rpt": {s.ReportSerial}})
		}
	case s.Type == segment.Report:
		maps.Copy(fields, map[string][]uint64{
			"ltp.rpt.sno": {s.ReportSerial}, "ltp.rpt.chkp": {s.CheckpointSerial}, "ltp.rpt.lb": {s.Lower}, "ltp.rpt.ub": {s.Upper},
			"ltp.rpt.clm.off": each(s.Claims, func(c segment.Claim) uint64 { return c.Offset }),
			"ltp.rpt.clm.len": each(s.Claims, func(c segment.Claim) uint64 { return c.Length }),
		})
	case s.Type == segment.ReportAck:
		fields["ltp.rpt.ack.sno"] = []uint64{s.ReportSerial}
	case s.Type.IsCancel():
		fields["ltp.cancel.code"] = []uint64{uint64(s.Reason)}
	}
	text := map[string]string{}
	for name, values := range fields {
		text[name] = strings.Join(each(values, func(v uint64) string { return strconv.FormatUint(v, 10) }), ",")
	}
	return text
}

// dissect returns the fields that tshark finds in each segment, with numbers in decimal.
func dissect(t *testing.T, sent []enginetest.Sent, padding int, names []string) (packets []map[string]string) {
	var capture bytes.Buffer
	writer, err := pcap.NewWriter(&capture)
	require.NoError(t, err)
	from, to := netip.MustParseAddrPort("192.0.2.1:40000"), netip.MustParseAddrPort("192.0.2.2:1113")
	for _, s := range sent {
		payload := slices.Concat(s.Bytes, make([]byte, padding))
		require.NoError(t, writer.Write(pcap.Datagram{Time: enginetest.Start.Add(s.At), From: from, To: to, Payload: payload}))
	}
	cmd := exec.CommandContext(t.Context(), "tshark", "-n", "-r", "-", "-T", "fields")
	for _, name := range names {
		cmd.Args = append(cmd.Args, "-e", name)
	}
	cmd.Stdin = &capture
	output, err := cmd.Output()
	require.NoError(t, err)
	for line := range strings.Lines(string(output)) {
		fields := map[string]string{}
		for i, value := range strings.Split(strings.TrimRight(line, "\r\n"), "\t") {
			if number, err := strconv.ParseUint(value, 0, 64); err == nil && strings.HasPrefix(value, "0x") {
				value = fmt.Sprint(number)
			}
			if value != "" {
				fields[names[i]] = value
			}
		}
		packets = append(packets, fields)
	}
	require.Len(t, packets, len(sent))
	return packets
}
