// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const (
	listening = "[tcp]\nlisten = '127.0.0.1'\n"
	control   = "[[peer]]\nnode_id = 'ipn:3.0'\nlink = 'TCP'\n"
	dialled   = control + "address = '127.0.0.1'\n"
)

func TestTCPKeysThatAreRefused(t *testing.T) {
	dir := folder(t)
	for text, cause := range map[string]string{
		self + "[tcp]\nlisten = '4556'":                                                      "is not a host and a port",
		self + "[tcp]\nkeepalive = '1500ms'":                                                 "whole seconds",
		self + "[tcp] #!\nrequire_tls = true":                                                "certificate_file: is required",
		self + "[tcp]\nkey_file = 'secret'\nca_file = 'secret'\ncertificate_file = 'secret'": "not a certificate and its key",
		self + strings.TrimSpace(control):                                                    "needs an address to connect to, or tcp.listen",
		self + control + "address = ':4556'":                                                 "is not a host and a port",
		self + dialled + "segment_size = 1000":                                               "is for LTP",
		self + dialled + "[peer.tcp]\nrequire_tls = true":                                    "needs tcp.certificate_file",
		self + dialled + "[peer.tcp]\nrequire_tsl = true":                                    `did you mean "require_tls"`,
		self + moon + "[peer.tcp]":                                                           `only for link = "tcp"`,
		self + moon + dialled + "routes = ['ipn:2.*']":                                       "already leads to peer ipn:2.0",
		self + "[dtn7]\nquicl = ':35037'\n[tcp]\nlisten = ':1'":                              "needs the built-in agent",
	} {
		refused(t, dir, text, cause)
	}
}

func TestTCPWarnings(t *testing.T) {
	for text, want := range map[string]string{
		self + listening + control: "",
		self + listening + "[[peer]]\nnode_id = 'dtn://ground/'\nlink = 'tcp'": "",
		self + "[ltp]\ncontact_plan = 'plan'\n" + listening + control + moon:   "",
		self + "[tcp]\nlisten = ':4556'\n" + control:                           "has no TLS",
		self + listening + moon: "every connection is turned away",
	} {
		config, err := load(t, folder(t), text)
		require.NoError(t, err)
		warnings, err := config.Check()
		require.NoError(t, err)
		require.Equal(t, want == "", len(warnings) == 0, warnings)
		require.Contains(t, strings.Join(warnings, "\n"), want)
	}
}

func TestATCPLinkNeedsNoReturnContactOrRange(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "plan"), []byte("a contact +0 +60 1 3 1000\na contact +0 +60 1 2 1000\n"), 0o600))
	config, err := load(t, dir, self+"[ltp]\ncontact_plan = 'plan'\n"+dialled+moon)
	require.NoError(t, err)
	warnings, err := config.Check()
	require.NoError(t, err)
	require.Contains(t, strings.Join(warnings, "\n"), "1 -> 2 has no return contact")
	require.NotContains(t, strings.Join(warnings, "\n"), "1 -> 3")
}

func TestTheLTPAdapterAloneRefusesATCPPeer(t *testing.T) {
	config, err := load(t, folder(t), self+"store.memory = true\nltp.listen = '127.0.0.1:0'\n"+moon+dialled)
	require.NoError(t, err)
	_, err = ltp.Open(config.Config)
	require.ErrorContains(t, err, `peer[2].link: "tcp" needs the dtnd-ltp daemon`)
}

func startInMemory(t *testing.T, id int, rest string) *Node {
	const common = "node_id = 'ipn:%d.0'\nstore.memory = true\nagents.rest.address = '127.0.0.1:0'\n" +
		"ltp = {listen = '127.0.0.1:0', max_send_bytes = '10MB', max_receive_bytes = '10MB'}\n"
	config, err := load(t, t.TempDir(), fmt.Sprintf(common, id)+rest)
	require.NoError(t, err)
	log, _ := config.NewLogger(io.Discard)
	n, err := Start(config, Options{Log: log})
	require.NoError(t, err)
	return n
}

func TestWhatArrivesOverTCPMeetsTheRulesOfLTP(t *testing.T) {
	address := testbed.FreeAddress(t)
	n := startInMemory(t, 1, fmt.Sprintf("tcp.listen = %q\n", address))
	defer func() { require.NoError(t, n.Close()) }()
	text, err := os.ReadFile(n.config.file.Path())
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(n.config.file.Path(), append(text, control...), 0o600))
	_, err = n.Reload()
	require.NoError(t, err)

	encode := func(source string) []byte {
		from, err := bundle.ParseEID(source)
		require.NoError(t, err)
		data, err := bundle.New(bundle.Primary{Source: from, Destination: bundle.IPN(1, 1), Lifetime: 3_600_000}, bundle.Options{}, rope.Of(make([]byte, 1000)))
		require.NoError(t, err)
		b, _ := data.Bytes()
		return b
	}
	damaged := encode("ipn:3.2")
	damaged[500]++
	transfers := [][]byte{damaged, encode("ipn:!.1"), []byte("no bundle"), {}, encode("ipn:3.1"), encode("ipn:3.1")}
	stream := wire.Init{SegmentMRU: 1, TransferMRU: 1, NodeID: "ipn:3.0"}.Append(wire.Contact{Version: wire.Version}.Append(nil))
	for i, data := range transfers {
		stream = append(wire.Segment{Flags: wire.Start | wire.End, ID: uint64(i), Length: uint64(len(data))}.Append(stream), data...)
	}
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close()) }()
	_, err = conn.Write(stream)
	require.NoError(t, err)
	r := bufio.NewReader(conn)
	_, err = wire.ReadContact(r)
	for i := 0; err == nil && i <= len(transfers); i++ {
		_, err = wire.Read(r)
	}
	require.NoError(t, err)

	var d status.Document
	require.Eventually(t, func() bool {
		d, _ = n.Status(0)
		return d.Peers[0].Bundles.Received == 2 && d.Agent.Deleted["duplicate"] == 1
	}, testbed.Patience, time.Millisecond)
	require.Equal(t, 4, d.Unusable.Kept)
	require.Equal(t, 1, d.Agent.Endpoints[0].Bundles)
	kept, err := n.ltp.Unusable()
	require.NoError(t, err)
	first, _ := kept[0].Data.Bytes()
	require.Equal(t, damaged, first)
}
