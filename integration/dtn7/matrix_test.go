// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// via is the port by which one node reaches another through [startPath].
func via(from, to int) int { return from*1000 + 200 + to }

func startPath(t *testing.T, conditions emulator.Conditions, a, b int) {
	direction := func(from, to int) relay.Direction {
		return relay.Direction{Listen: fmt.Sprint("127.0.0.1:", via(from, to)), To: fmt.Sprintf("127.0.0.1:%d113", to), Conditions: conditions}
	}
	path, err := relay.Start(relay.Config{Forward: direction(a, b), Back: direction(b, a)})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, path.Close()) })
}

// startChain puts the built-in agent, as ipn:2.0, between two dtnds. It sends the last all that is not for the first.
func startChain(t *testing.T, w way, conditions emulator.Conditions) (first *site, us *testbed.Node, last *site) {
	startPath(t, conditions, 1, 2)
	startPath(t, conditions, 2, 3)
	us = testbed.StartNode(t, fmt.Sprintf(`node_id = "ipn:2.0"
agents.rest.address = "127.0.0.1:8082"
ltp = { listen = "127.0.0.1:2113", margin = "500ms" }
[[peer]]
%s
[[peer]]
%s
routes = ["*"]
`, peerAt(1, via(2, 1)), peerAt(3, via(2, 3))))
	return newSite(t, w, 1, "info", "", peerAt(2, via(1, 2))).start(t), us, newSite(t, w, 3, "info", "", peerAt(2, via(3, 2))).start(t)
}

// workload has 60 payloads, of which every tenth takes many segments.
func workload() (payloads []string) {
	for i := range 60 {
		if payloads = append(payloads, unique()); i%10 == 0 {
			payloads[i] += noise(20_000 << (i / 10))
		}
	}
	return payloads
}

// TestMatrix has the built-in agent as the source, relay and destination of dtn7-go's bundles.
func TestMatrix(t *testing.T) {
	for name, conditions := range map[string]emulator.Conditions{
		"clean": {},
		"rough": {Loss: 0.1, Reorder: 0.1, ReorderDelay: 20 * time.Millisecond, Delay: 10 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, w way) {
				first, us, last := startChain(t, w, conditions)

				sent, arguments := workload(), []string{"--from", "ipn:2.1", "--to", last.endpoint()}
				for i, payload := range sent {
					arguments = append(arguments, us.Write(t, strconv.Itoa(i), payload))
				}
				us.Run(t, "send", arguments...)
				last.expect(t, sent...)
				t.Logf("as the source: all %d arrived", len(sent))

				sent = first.sendEach(t, last.endpoint(), workload())
				last.expect(t, sent...)
				t.Logf("as a relay: all %d arrived", len(sent))

				sent, inbox := first.sendEach(t, "ipn:2.7", workload()), t.TempDir()
				us.Run(t, "recv", "--endpoint", "ipn:2.7", "--out", inbox, "--count", strconv.Itoa(len(sent)))
				var received []string
				for _, data := range readAll(t, inbox) {
					received = append(received, string(data))
				}
				require.Zero(t, absent(sent, received))
				t.Logf("as the destination: all %d arrived", len(sent))
			})
		})
	}
}

func (s *site) sendEach(t *testing.T, to string, payloads []string) []string {
	for _, payload := range payloads {
		s.send(t, to, payload)
	}
	return payloads
}

func TestSendWithoutFromIsToldTheCure(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		_, us, last := startChain(t, w, emulator.Conditions{})
		letter := us.Write(t, "letter", "hello")
		us.Run(t, "send", "--to", last.endpoint(), letter)
		awaitText(t, last.linkLog, "send with --from ipn:2.1")
		us.Run(t, "send", "--to", last.endpoint(), "--from", "ipn:2.1", letter)
		last.expect(t, "hello")
	})
}
