// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtnme"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/hdtn"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/ion"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// gateway is our node as in examples/gateway, with another product as the control centre, node 3.
type gateway struct {
	*pair
	control peer
}

func runGateway(t *testing.T, name string, control product, test func(*gateway)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		if control.require(t); testbed.Isolated(t) {
			test(&gateway{pair: &pair{T: t, product: control, rate: exampleRate}})
		}
	})
}

func (g *gateway) startNode(edits ...edit) {
	g.node = testbed.StartNode(g, example(g.T, "gateway/gateway.toml", append(edits, edit{new: fmt.Sprintf("profile = %q", g.product.name)})...))
}

func (g *gateway) startHDTN(induct, outduct []edit) {
	g.control = &hdtnPeer{
		number: 3, outduct: example(g.T, "gateway/hdtn-outduct.json", outduct...),
		receiver: hdtn.StartReceiver(g.T, 3, example(g.T, "gateway/hdtn-induct.json", induct...)),
	}
}

func (g *gateway) startDTNME(edits ...edit) {
	g.control = &dtnmePeer{number: 3, Node: dtnme.Start(g.T, 3, example(g.T, "gateway/dtnme.cfg", edits...))}
}

func (g *gateway) controlStatus() status.Peer {
	document, err := g.node.Client.Status(g.Context(), 0)
	require.NoError(g, err)
	require.Zero(g, document.Drops["invalid_bundle"])
	return document.Peers[1]
}

// exchange has files go both ways at once, and compares what the applications receive.
func (g *gateway) exchange() {
	out, back := slices.Concat(g.matrixFiles(), g.files(1, 10_000_000)), slices.Concat(g.matrixFiles(), g.files(1, 10_000_000))
	_, err := g.node.Client.Send(g.Context(), "ipn:3.1", client.SendOptions{}, each(out, func(f file) client.Payload {
		return client.FromBytes(g.control.payload(f))
	})...)
	require.NoError(g, err)
	g.control.send(g.T, ourInbox, 0, back)
	g.requireSame(out, g.control.receive(g.T, out))
	g.requireSame(back, each(g.receive(len(back)), func(payload []byte) []byte { return g.control.content(g.T, payload) }))
	g.control.awaitAcknowledged(g.T)
	g.await("every bundle is acknowledged", func() bool { return g.controlStatus().Bundles.Acknowledged == uint64(len(out)) })
	s := g.controlStatus()
	require.Zero(g, s.Bundles.Retried+s.TCP.RefusedByUs)
	g.Logf("%d files went each way: %+v", len(out), *s.TCP)
}

func TestTCPBothWays(t *testing.T) {
	t.Parallel()
	runGateway(t, "hdtn", hdtnProduct, func(g *gateway) {
		g.startHDTN(nil, nil)
		g.startNode()
		g.exchange()
	})
	runGateway(t, "dtnme", dtnmeProduct, func(g *gateway) {
		g.startNode()
		g.startDTNME()
		g.exchange()
	})
	runGateway(t, "dtnme_in_its_session", dtnmeProduct, func(g *gateway) {
		g.startNode(edit{`address = "127.0.0.1:4557"`, ""})
		g.startDTNME()
		// It does not send what it was given while its link was opening.
		g.await("DTNME has opened its session", func() bool { return g.controlStatus().TCP.Connected })
		g.exchange()
	})
}

func TestTCPHoldsHDTNBack(t *testing.T) {
	t.Parallel()
	runGateway(t, "hdtn", hdtnProduct, func(g *gateway) {
		g.startHDTN(nil, nil)
		g.startNode(edit{"[ltp]", "[ltp]\nmax_receive_bytes = '1MB'"})
		files := g.files(12, 300_000)
		g.control.send(g.T, ourInbox, 0, files)
		g.await("the node is full", func() bool { return g.controlStatus().TCP.Paused != "" })
		time.Sleep(5 * time.Second) // longer than HDTN waits for an acknowledgement
		g.requireSame(files, each(g.receive(len(files)), func(payload []byte) []byte { return hdtn.Content(g, payload) }))
		g.control.awaitAcknowledged(g.T)
	})
}

// certificates runs the example's script, and returns its folder and the keys for our node.
func certificates(t *testing.T) (dir, keys string) {
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("openssl is not installed")
	}
	dir = t.TempDir()
	for _, args := range [][]string{{"gateway", "ipn:1.0"}, {"control", "ipn:3.0"}} {
		script := exec.Command("sh", append([]string{"-c", example(t, "gateway/certificate.sh"), "sh"}, args...)...)
		script.Dir = dir
		said, err := script.CombinedOutput()
		require.NoError(t, err, "%s", said)
	}
	return dir, fmt.Sprintf("[tcp]\nca_file = '%s/ca.pem'\ncertificate_file = '%[1]s/gateway.pem'\nkey_file = '%[1]s/gateway.key'", dir)
}

// HDTN checks our certificate when it connects, but shows its own only when it listens.
func TestTCPWithTLS(t *testing.T) {
	t.Parallel()
	start := func(g *gateway, policy string) {
		dir, keys := certificates(g.T)
		path := func(key, name string) edit {
			return edit{key + `": ""`, fmt.Sprintf(`%s": %q`, key, filepath.Join(dir, name))}
		}
		required := edit{`"tlsIsRequired": false`, `"tlsIsRequired": true`}
		g.startHDTN(
			[]edit{required, path("certificatePemFile", "control.pem"), path("privateKeyPemFile", "control.key")},
			[]edit{required, path("ForVerification", "ca.pem"), {`"tryUseTls": false`, `"tryUseTls": true`}})
		g.startNode(edit{"[tcp]", keys + policy})
	}
	runGateway(t, "offered", hdtnProduct, func(g *gateway) {
		start(g, "")
		g.exchange()
		require.Contains(g, g.control.(*hdtnPeer).sender.Output(), "CN=gateway")
		require.Regexp(g, `established" authenticated=true .*:4557" tls=true`, g.node.Output())
		require.Regexp(g, `established" authenticated=false .* tls=true`, g.node.Output())
	})
	runGateway(t, "required", hdtnProduct, func(g *gateway) {
		start(g, "\nrequire_tls = true")
		g.control.send(g.T, ourInbox, 0, g.files(1, 10))
		g.node.Await(g, "it has not proved its node ID")
		g.await("we reach its listener", func() bool { return g.controlStatus().TCP.Connected })
		require.Zero(g, g.controlStatus().Bundles.Received)
	})
}

// HDTN has no certificate as a client, so OpenSSL plays that part, behind a pipe that exchanges the contact headers.
func TestTCPAuthenticatesOpenSSL(t *testing.T) {
	t.Parallel()
	dir, keys := certificates(t)
	address := testbed.FreeAddress(t)
	node := testbed.StartNode(t, fmt.Sprintf("node_id = 'ipn:1.0'\nagents.rest.address = '127.0.0.1:0'\nltp.listen = '127.0.0.1:0'\n"+
		"%s\nlisten = %q\nrequire_tls = true\n[[peer]]\nnode_id = 'ipn:3.0'\nlink = 'tcp'", keys, address))
	attempt := func(args ...string) *testbed.Process {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		cmd := exec.Command("openssl", append([]string{"s_client", "-quiet", "-verify_return_error", "-CAfile", "ca.pem", "-connect", listener.Addr().String()}, args...)...)
		const mru = "\x00\x00\x00\x00\x00\x01\x00\x00"
		cmd.Dir, cmd.Stdin = dir, strings.NewReader("\x07\x00\x1e"+mru+mru+"\x00\x07ipn:3.0\x00\x00\x00\x00"+"\x05\x00\x00")
		p := testbed.Start(t, cmd)
		near, err := listener.Accept()
		require.NoError(t, err)
		far, err := net.Dial("tcp", address)
		require.NoError(t, err)
		_, err = io.WriteString(far, "dtn!\x04\x01")
		require.NoError(t, err)
		_, err = io.CopyN(io.Discard, far, 6)
		require.NoError(t, err)
		require.NoError(t, listener.Close())
		join(near, far, io.Discard, io.Discard)
		_ = p.Wait() // what it printed tells more
		return p
	}
	answer := attempt("-cert", "control.pem", "-key", "control.key").Output()
	require.Contains(t, answer, "\x07ipn:1.0\x00\x00\x00\x00\x05\x01\x00", "our SESS_INIT, and the reply to its SESS_TERM")
	node.Await(t, "authenticated=true")
	require.Contains(t, attempt("-cert", "gateway.pem", "-key", "gateway.key").Output(), "\x05\x00\x04", "a contact failure")
	node.Await(t, "the certificate is for ipn:1.0, not for ipn:3.0")
	require.Contains(t, attempt("-cert", "control.pem", "-key", "control.key", "-tls1_2").Output(), "protocol version")
}

// join copies between two connections until both have ended, and shows each direction to a writer.
func join(near, far net.Conn, forward, back io.Writer) {
	var copying sync.WaitGroup
	pass := func(to, from net.Conn, record io.Writer) {
		_, _ = io.Copy(io.MultiWriter(record, to), from)
		_ = to.(*net.TCPConn).CloseWrite()
	}
	copying.Go(func() { pass(far, near, forward) })
	pass(near, far, back)
	copying.Wait()
	_, _ = near.Close(), far.Close()
}

// dump writes one direction of a connection as text2pcap reads it.
type dump struct {
	file      *os.File
	direction string
}

func (d dump) Write(p []byte) (int, error) {
	_, err := fmt.Fprintf(d.file, "%s\n000000 % x\n", d.direction, p)
	return len(p), err
}

func TestTsharkReadsATCPSession(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"tshark", "text2pcap"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
	const config = "node_id = 'ipn:%d.0'\nagents.rest.address = '127.0.0.1:0'\nltp.listen = '127.0.0.1:0'\ntcp.keepalive = '5s'\n%s = %q\n[[peer]]\nnode_id = 'ipn:%d.0'\nlink = 'tcp'\n%s"
	address, dir := testbed.FreeAddress(t), t.TempDir()
	tap, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &pair{T: t, node: testbed.StartNode(t, fmt.Sprintf(config, 1, "tcp.listen", address, 2, ""))}
	active := testbed.StartNode(t, fmt.Sprintf(config, 2, "log_level", "info", 1, fmt.Sprintf("address = %q\nrate = '1Mbit/s'", tap.Addr())))
	near, err := tap.Accept()
	require.NoError(t, err)
	require.NoError(t, tap.Close())
	far, err := net.Dial("tcp", address)
	require.NoError(t, err)
	text, err := os.Create(filepath.Join(dir, "session.txt"))
	require.NoError(t, err)
	var tapping sync.WaitGroup
	tapping.Go(func() { join(near, far, dump{text, "I"}, dump{text, "O"}) })
	// One at a time, since tshark can miss a bundle whose frame also has the start of the next.
	for _, payload := range [][]byte{[]byte("one segment"), make([]byte, 15_000)} {
		_, err = active.Client.Send(t.Context(), ourInbox, client.SendOptions{}, client.FromBytes(payload))
		require.NoError(t, err)
		p.receive(1)
	}
	require.NoError(t, active.Stop())
	tapping.Wait()
	require.NoError(t, text.Close())

	capture := filepath.Join(dir, "session.pcapng")
	require.NoError(t, exec.Command("text2pcap", "-D", "-T", "50000,4556", text.Name(), capture).Run())
	tree, err := exec.Command("tshark", "-2", "-r", capture, "-O", "tcpcl,bpv7").Output()
	require.NoError(t, err)
	for line, count := range map[string]int{
		"Message Type: SESS_INIT": 2, "Message Type: XFER_SEGMENT": 4, "Message Type: XFER_ACK": 4, "Message Type: SESS_TERM": 2,
		"Destination URI: ipn:1.1": 2, "Malformed": 0, "[Severity level: Error]": 0,
	} {
		require.Equal(t, count, strings.Count(string(tree), line), "%s in\n%s", line, tree)
	}
}

// The chain is HDTN -TCP- us -LTP- ION, with loss on the LTP link and an outage that no plan knows.
func TestTCPToLTPChain(t *testing.T) {
	t.Parallel()
	ion.Require(t)
	runGateway(t, "hdtn_to_ion", hdtnProduct, func(g *gateway) {
		g.peer = ionProduct.new(2)
		g.startPeer(edit{"a plan 1 ltp/1", "a plan 1 ltp/1\na exit 3 3 ipn:1.0"})
		g.startHDTN(nil, nil)
		up, down := slices.Concat(g.matrixFiles(), g.files(1, 10_000_000)), g.matrixFiles()
		outage := time.Now().Add(3 * time.Second) // the link needs longer than that for the files
		g.startRelay(lossy, relay.Schedule{{At: outage}, {At: outage.Add(10 * time.Second), Up: true}})
		g.startNode(edit{`"127.0.0.1:2113"`, "'127.0.0.1:3113'\nprofile = 'ion'"})
		g.control.send(g.T, peerInbox, 0, up)
		g.peer.send(g.T, "ipn:3.1", 0, each(down, func(f file) file { return file{Content: f.Payload()} }))
		g.requireSame(up, each(g.peer.receive(g.T, up), func(payload []byte) []byte { return hdtn.Content(g, payload) }))
		g.requireSame(down, g.control.receive(g.T, down))
		g.control.awaitAcknowledged(g.T)
		g.peer.awaitAcknowledged(g.T)
		require.True(g, time.Now().After(outage.Add(10*time.Second)))
		require.Positive(g, g.relay.Forward.Counters().Lost)
		g.Logf("%d files went up and %d came down; the relay counted %+v", len(up), len(down), g.relay.Forward.Counters())
	})
}
