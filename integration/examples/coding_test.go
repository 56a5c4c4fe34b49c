// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var peerAddress = regexp.MustCompile(`(?s)\[\[peer\]\].*\naddress = "([^"]+)"`)

// startCoded gives a node's peer coding and more keys. What the node sends by UDP crosses a relay that loses 5%.
func (e example) startCoded(t *testing.T, config, keys string) *testbed.Node {
	text := e.files[config]
	if address := peerAddress.FindStringSubmatch(text); address != nil {
		r, err := relay.Start(relay.Config{Forward: relay.Direction{To: address[1], Conditions: emulator.Conditions{Loss: 0.05}}, Seed: 1})
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, r.Close()) })
		text = strings.Replace(text, address[1], r.Forward.Addr().String(), 1)
	}
	e.files[config], e.files["key"] = strings.Replace(text, "[[peer]]\n", "[[peer]]\ncoding = 'auto'\n"+keys+"\n", 1), "shared"
	return e.start(t, config)
}

func TestCodingRebuildsOverEveryKindOfLink(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ example, first, second, keys string }{
		"hmac":   {"two-nodes", "earth.toml", "moon.toml", "auth = { key_file = 'key' }"},
		"packet": {"two-nodes", "earth.toml", "moon.toml", "link = 'space-packet'\napid = 42"},
		"sle":    {"sle", "control.toml", "spacecraft.toml", ""}, // whose station loses frames both ways
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := load(t, c.example)
			first, second := e.startCoded(t, c.first, c.keys), e.startCoded(t, c.second, c.keys)
			if name == "sle" {
				testbed.Start(t, exec.Command(testbed.Binary(t), "station", filepath.Join(first.Dir, "station.toml")))
				require.Eventually(t, func() bool { p := peerOf(t, first); return p.Outbound.Up && p.Inbound.Up }, testbed.Patience, 10*time.Millisecond)
			}
			up, down := sendFile(t, first, second, "ipn:2.1", 300_000), sendFile(t, second, first, "ipn:1.1", 300_000)
			up()
			down()
			for _, n := range []*testbed.Node{first, second} {
				d, err := n.Client.Status(t.Context(), 0)
				require.NoError(t, err)
				counters := d.Peers[0].Counters
				t.Logf("%+v, and %d bytes resent", counters.Coding, counters.RetransmittedBytes)
				require.Positive(t, counters.Coding.RebuiltSegments)
				require.Zero(t, d.Drops["coding"]+d.Drops["authentication"]+d.Drops["malformed"])
			}
		})
	}
}

func TestSimPlotsDeliveryAgainstLoss(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "loss.svg")
	table := output(t, "sim", "--size", "200kB", "--light-time", "10m", "--loss", "10%", "--seeds", "1", "--plot", path)
	require.Regexp(t, `\n0% +600\.\d s, 1\.0\d x +600\.\d s, .* 600\.\d s`, table)
	require.Regexp(t, `\n10% +\d{4}\.\d s, .* 1\d{3}\.\d s, .* 60\d\.\d s`, table, "only coding needs no round trip")
	svg, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, 3, strings.Count(string(svg), "<polyline"))
	require.Contains(t, string(svg), ">Minutes until all is delivered<")
}
