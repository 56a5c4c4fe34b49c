// SPDX-License-Identifier: GPL-3.0-or-later

package pcap_test

import (
	"bytes"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
)

func sample() []pcap.Datagram {
	session := segment.SessionID{Originator: 1, Number: 77}
	data := segment.Segment{Type: segment.Red, Session: session, Service: 9, Data: []byte("odds")}
	ack := segment.Segment{Type: segment.ReportAck, Session: session, ReportSerial: 300}
	at, addr := time.Date(2030, 1, 1, 0, 0, 0, 123456789, time.UTC), netip.MustParseAddrPort
	return []pcap.Datagram{
		{Time: at, From: addr("192.0.2.1:5000"), To: addr("192.0.2.2:1113"), Payload: data.Append(nil)},
		{Time: at.Add(time.Hour), From: addr("[2001:db8::1]:1113"), To: addr("[2001:db8::2]:6000"), Payload: ack.Append(nil)},
	}
}

func capture(t testing.TB) []byte {
	var file bytes.Buffer
	w, err := pcap.NewWriter(&file)
	require.NoError(t, err)
	for _, d := range sample() {
		require.NoError(t, w.Write(d))
	}
	return file.Bytes()
}

func TestRoundTrip(t *testing.T) {
	got, err := pcap.ReadAll(bytes.NewReader(capture(t)))
	require.NoError(t, err)
	require.Equal(t, sample(), got)
}

func TestTsharkReadsIt(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	cmd := exec.CommandContext(t.Context(), "tshark", strings.Fields(
		"-n -r - -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -T fields -E separator=, "+
			"-e frame.time_epoch -e ip.checksum.status -e udp.checksum.status -e ltp.type -e ltp.session.number")...)
	cmd.Stdin = bytes.NewReader(capture(t))
	out, err := cmd.Output()
	require.NoError(t, err)
	require.Equal(t, []string{"1893456000.123456789,1,1,0x00,77", "1893459600.123456789,,1,0x09,77"}, strings.Fields(string(out)))
}

func TestWriteErrors(t *testing.T) {
	w, err := pcap.NewWriter(&bytes.Buffer{})
	require.NoError(t, err)
	require.ErrorContains(t, w.Write(pcap.Datagram{}), "cannot hold the time")
	require.ErrorContains(t, w.Write(pcap.Datagram{Time: time.Unix(0, 0)}), "lacks an address")
	d := sample()[0]
	d.Payload = make([]byte, 65508)
	require.ErrorContains(t, w.Write(d), "too many")
}

func TestReadErrors(t *testing.T) {
	const packet = 24 + 16
	changed := func(offset int, value byte) []byte {
		b := capture(t)
		b[offset] = value
		return b
	}
	for cause, file := range map[string][]byte{
		"header: unexpected EOF":             nil,
		"not a classic pcap":                 changed(0, 0),
		"link type 113":                      changed(23, 113),
		"record 1: length":                   changed(packet-8, 0xff),
		"record 1: unexpected EOF":           capture(t)[:packet],
		"record 1: packet is an IP fragment": changed(packet+6, 0x20),
		"record 1: packet is cut short":      changed(packet+24, 1),
	} {
		_, err := pcap.ReadAll(bytes.NewReader(file))
		require.ErrorContains(t, err, cause)
	}
	got, err := pcap.ReadAll(bytes.NewReader(changed(packet+9, 6)))
	require.NoError(t, err)
	require.Equal(t, sample()[1:], got, "TCP is skipped")
}

func TestCapturesOfRealPeersHoldSegments(t *testing.T) {
	dir := os.Getenv("DTND_LTP_INTEROP_DATA")
	if dir == "" {
		t.Skip("DTND_LTP_INTEROP_DATA is not set")
	}
	paths, err := filepath.Glob(filepath.Join(dir, "captures", "*", "*.pcap"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		datagrams, err := pcap.ReadAll(bytes.NewReader(file))
		require.NoError(t, err, path)
		require.NotEmpty(t, datagrams, path)
		for _, d := range datagrams {
			_, err := new(segment.Segment).Parse(d.Payload)
			require.NoError(t, err, path)
		}
	}
}

func FuzzReadAll(f *testing.F) {
	f.Add(capture(f))
	f.Fuzz(func(t *testing.T, file []byte) {
		datagrams, _ := pcap.ReadAll(bytes.NewReader(file))
		for _, d := range datagrams {
			require.True(t, bytes.Contains(file, d.Payload))
		}
	})
}
