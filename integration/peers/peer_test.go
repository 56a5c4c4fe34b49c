// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtnme"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/hdtn"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/ion"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

// peer is the other implementation. We are node 1, and it is node 2 unless we relay for it.
type peer interface {
	// start runs it with its example configuration, edited.
	start(t *testing.T, d direction, edits []edit)
	// follow replaces its contacts, if it has any, with those of an ionrc plan.
	follow(t *testing.T, plan string)
	// payload puts a file in a bundle as its programs do, and content takes it out.
	payload(f file) []byte
	content(t *testing.T, payload []byte) []byte
	// send sends files to an endpoint. A peer that follows no plan keeps to the rate.
	send(t *testing.T, to string, bitsPerSecond int, files []file)
	// awaitAcknowledged returns once it holds all that it sent to be delivered.
	awaitAcknowledged(t *testing.T)
	// receive waits for files, and returns the contents that came.
	receive(t *testing.T, files []file) [][]byte
}

// product is a kind of peer. Its name is that of its profile, and of its folder of examples.
type product struct {
	name    string
	require func(*testing.T)
	new     func(node int) peer
	// asNode3 turns its example into that of node 3, on port 5113.
	asNode3 []edit
}

var (
	ionProduct = product{"ion", ion.Require, func(node int) peer { return &ionPeer{number: node} }, []edit{
		{"1 2 ion.ionconfig", "1 3 ion.ionconfig"}, {"1 2 2500000", "1 3 2500000"}, {"2 1 2500000", "3 1 2500000"}, {"1 2 0", "1 3 0"},
		{"ipn:2.0", "ipn:3.0"}, {"ipn:2.1", "ipn:3.1"}, {"ipn:2.2", "ipn:3.2"}, {"induct ltp 2", "induct ltp 3"}, {"2113", "5113"},
		{"a plan 1 ltp/1", "a plan 1 ltp/1\na exit 2 2 ipn:1.0"},
	}}
	hdtnProduct = product{"hdtn", hdtn.Require, func(node int) peer { return &hdtnPeer{number: node} }, []edit{
		jsonEdit("thisLtpEngineId", 2, 3), {"2113", "5113"},
	}}
	dtnmeProduct = product{"dtnme", dtnme.Require, func(node int) peer { return &dtnmePeer{number: node} }, []edit{
		{"set node 2", "set node 3"}, {"5010", "5011"}, {"2113", "5113"},
	}}
	products = []product{ionProduct, hdtnProduct, dtnmeProduct}
)

// edit changes the text of an example. One whose old text is empty appends.
type edit struct{ old, new string }

func example(t *testing.T, name string, edits ...edit) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("../../examples", name))
	require.NoError(t, err)
	text := string(content)
	for _, e := range edits {
		if e.old == "" {
			text += e.new + "\n"
			continue
		}
		require.Equal(t, 1, strings.Count(text, e.old), "%q in %s", e.old, name)
		text = strings.Replace(text, e.old, e.new, 1)
	}
	return text
}

// plainFiles is a peer whose programs put a file in a bundle as it is.
type plainFiles struct{}

func (plainFiles) payload(f file) []byte { return f.Content }

func (plainFiles) content(_ *testing.T, payload []byte) []byte { return payload }

type ionPeer struct {
	*ion.Node
	plainFiles
	number int
}

func (p *ionPeer) start(t *testing.T, _ direction, edits []edit) {
	p.Node = ion.Start(t, p.number, example(t, "ion/ion.rc", edits...), example(t, "ion/ion.ionconfig"))
}

func (p *ionPeer) follow(t *testing.T, plan string) {
	p.Admin(t, "ionadmin", "d contact * 1 2\nd contact * 2 1\n"+plan)
	time.Sleep(2 * time.Second) // ION keeps the old rate until its clocks have ticked
}

func (p *ionPeer) send(t *testing.T, to string, _ int, files []file) {
	p.Send(t, to, each(files, p.payload)...)
}

func (p *ionPeer) awaitAcknowledged(t *testing.T) { p.AwaitEmpty(t) }

func (p *ionPeer) receive(t *testing.T, files []file) [][]byte {
	return each(files, func(file) []byte { return p.Receive(t) })
}

// hdtnPeer is bpreceivefile or bpsendfile, which cannot share a port.
type hdtnPeer struct {
	number   int
	receiver *hdtn.Receiver
	outduct  string
	sender   *hdtn.Sender
}

func (p *hdtnPeer) start(t *testing.T, d direction, edits []edit) {
	if d == toPeer {
		p.receiver = hdtn.StartReceiver(t, p.number, example(t, "hdtn/induct.json", edits...))
	} else {
		p.outduct = example(t, "hdtn/outduct.json", edits...)
	}
}

func (p *hdtnPeer) follow(t *testing.T, _ string) {
	t.Log("HDTN's file programs follow no plan, so their retries must outlast the outage")
}

func (p *hdtnPeer) payload(f file) []byte { return f.Payload() }

func (p *hdtnPeer) content(t *testing.T, payload []byte) []byte { return hdtn.Content(t, payload) }

func (p *hdtnPeer) send(t *testing.T, to string, bitsPerSecond int, files []file) {
	p.sender = hdtn.StartSender(t, p.number, p.outduct, to, bitsPerSecond, files...)
}

func (p *hdtnPeer) awaitAcknowledged(t *testing.T) { p.sender.AwaitAcknowledged(t) }

func (p *hdtnPeer) receive(t *testing.T, files []file) [][]byte {
	return each(files, func(f file) []byte { return p.receiver.Receive(t, f.Name) })
}

type dtnmePeer struct {
	*dtnme.Node
	plainFiles
	number int
}

func (p *dtnmePeer) start(t *testing.T, _ direction, edits []edit) {
	p.Node = dtnme.Start(t, p.number, example(t, "dtnme/dtnme.cfg", edits...))
}

func (p *dtnmePeer) follow(t *testing.T, _ string) {
	t.Log("DTNME follows no plan, so its retries must outlast the outage")
}

func (p *dtnmePeer) send(t *testing.T, to string, _ int, files []file) {
	p.Send(t, to, each(files, p.payload)...)
}

func (p *dtnmePeer) awaitAcknowledged(t *testing.T) { p.AwaitEmpty(t) }

func (p *dtnmePeer) receive(t *testing.T, files []file) [][]byte {
	return each(files, func(file) []byte { return p.Receive(t) })
}

// jsonEdit changes a number in an HDTN example.
func jsonEdit(key string, from, to int) edit {
	return edit{fmt.Sprintf("%q: %d,", key, from), fmt.Sprintf("%q: %d,", key, to)}
}

func each[From, To any](list []From, convert func(From) To) (converted []To) {
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}
