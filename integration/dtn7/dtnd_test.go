// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/ion"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return string(data)
}

// TestExample follows docs/dtn7.md, with dtn IDs.
func TestExample(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS("../../examples/dtn7")))
		for _, name := range []string{"earth", "moon"} {
			if w.bridged {
				testbed.Start(t, exec.Command(testbed.Binary(t), "run", filepath.Join(dir, name+"-ltp.toml")))
			}
			runDtnd(t, w.dtnd, dir, name)
		}
		for from, to := range map[string]string{"earth": "moon", "moon": "earth"} {
			inbox := "dtn://" + to + "/inbox"
			require.NoError(t, os.WriteFile(filepath.Join(dir, "letter"), []byte("hello "+to), 0o600))
			dtnclient(t, dir, to+".socket", "register", "-i", inbox)
			dtnclient(t, dir, from+".socket", "create", "-s", "dtn://"+from+"/app", "-d", inbox, "-p", "letter")
			assert.Equal(t, []string{"hello " + to}, fetch(t, filepath.Join(dir, to+".socket"), inbox, 1))
		}
	})
}

func TestIPNAndALargeBundle(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		a, b := startPair(t, w, "info", "")
		a.send(t, b.endpoint(), noise(5<<20))
		b.send(t, a.endpoint(), "small")
		b.expect(t, noise(5<<20))
		a.expect(t, "small")
	})
}

func TestTenThousandBundles(t *testing.T) {
	if testing.Short() {
		t.Skip("dtnd takes a minute or more for them")
	}
	bothWays(t, func(t *testing.T, w way) {
		a, b := startPair(t, w, "info", "")
		if w.bridged {
			defer func() { t.Log(a.adapter.Run(t, "status"), b.adapter.Run(t, "status")) }()
		}
		began := time.Now()
		sent := a.sendMany(t, b.endpoint(), 10_000)
		awaitMail(t, filepath.Join(b.adapter.Dir, "dtnd.socket"), b.endpoint(), len(sent))
		t.Logf("all were delivered after %v", time.Since(began).Round(time.Second))
		b.expectStored(t, sent...) // fetching so many can take dtnd longer than its dispatches leave it
	})
}

func TestContactGapAndShutdown(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		plan, epoch := filepath.Join(t.TempDir(), "plan.ionrc"), time.Now().Truncate(time.Second)
		const contacts = "a contact +0 +15 %d %d 1000000\na contact +30 +9999 %[1]d %[2]d 1000000\n"
		require.NoError(t, os.WriteFile(plan, fmt.Appendf(fmt.Appendf(nil, contacts, 1, 2), contacts, 2, 1), 0o600))
		a, b := startPair(t, w, "info", fmt.Sprintf("contact_plan = %q\nplan_epoch = %s", plan, epoch.Format(time.RFC3339)))
		a.send(t, b.endpoint(), "before")
		b.expect(t, "before")

		awaitText(t, a.process.Output, "CLA disappeared")
		offers := strings.Count(a.process.Output(), "Sending bundle to a CLA")
		a.send(t, b.endpoint(), "during")
		await(t, "dtnd to offer it", func() bool { return strings.Count(a.process.Output(), "Sending bundle to a CLA") > offers })
		assert.GreaterOrEqual(t, time.Since(epoch), 30*time.Second, "dtnd had a neighbour in the gap")
		b.expect(t, "during")

		for _, s := range []*site{a, b} {
			if err := s.process.Stop(); !strings.Contains(s.process.Output(), "DATA RACE") { // which sets the exit status
				assert.NoError(t, err)
			}
		}
	})
}

func TestLoss(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		startPath(t, emulator.Conditions{Loss: 0.1, Delay: 10 * time.Millisecond}, 1, 2)
		a, b := newSite(t, w, 1, "info", "", peerAt(2, via(1, 2))).start(t), newSite(t, w, 2, "info", "", peerAt(1, via(2, 1))).start(t)
		a.send(t, b.endpoint(), noise(1<<20))
		out, back := a.sendMany(t, b.endpoint(), 300), b.sendMany(t, a.endpoint(), 300)
		b.expect(t, append(out, noise(1<<20))...)
		a.expect(t, back...)
	})
}

func TestRestarts(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		a, b := startPair(t, w, "debug", "")
		a.send(t, b.endpoint(), "first")
		b.expect(t, "first")

		// A bridge does not know yet, and hands the next bundles to nobody.
		b.process.Kill()
		sent := a.sendMany(t, b.endpoint(), 200)
		if w.bridged {
			await(t, "the bundles to cross", func() bool {
				status, err := a.adapter.Client.Status(t.Context(), 0)
				return err == nil && status.Peers[0].Bundles.Acknowledged == 201
			})
			b.startDtnd(t)
			b.expectStored(t, sent...)

			b.adapter.Kill()
			sent = a.sendMany(t, b.endpoint(), 200)
			await(t, "the adapter to take them", func() bool {
				status, err := a.adapter.Client.Status(t.Context(), 0)
				return err == nil && status.DTN7.Taken == 401
			})
			require.NoError(t, a.adapter.Stop())
		} else {
			await(t, "the adapter to take them", func() bool { return strings.Count(a.process.Output(), "Sending bundle succeeded") >= 201 })
		}
		a.process.Kill()
		b.process.Kill()
		a.start(t)
		b.start(t)
		b.expectStored(t, sent...)
	})
}

// TestOddities has dtn7-go's own parser, behind Attach, confirm the rules by which the bridge foresees a rejection.
func TestOddities(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		peer := dtn7test.StartPeer(t)
		s := newSite(t, w, 1, "info", "", fmt.Sprintf("node_id = 'ipn:2.0'\naddress = %q", peer.Near.Peers[0].Address))
		for _, file := range []string{"node.toml", "dtnd.toml"} {
			s.replace(t, file, "127.0.0.1:1113", peer.Near.LTP.Listen)
		}
		s.start(t)
		var bad, mended [][]byte
		for _, odd := range dtn7test.Oddities(t) {
			if odd.Fault == "" {
				mended = append(mended, odd.Bundle)
			} else {
				bad = append(bad, odd.Bundle)
			}
		}
		peer.Deliver(t, append(bad, dtn7test.WithoutPayload(t))...)
		peer.Deliver(t, mended...)
		stored := func() int { return len(readAll(t, filepath.Join(s.adapter.Dir, "dtnd", "bundles"))) }
		await(t, "the mended bundles", func() bool { return stored() >= len(mended) })
		assert.Contains(t, s.linkLog(), "destination ipn:8.0 has a number 0")

		s.send(t, s.endpoint(), "still running")
		s.expect(t, "still running")
		assert.Equal(t, len(mended)+1, stored())
		assert.NotContains(t, s.process.Output(), "failed to read bundle")
		if w.bridged {
			assert.Contains(t, s.adapter.Run(t, "status"), fmt.Sprintf("%d bundles that cannot go to dtnd", len(bad)))
		}
	})
}

func TestToIONAndBack(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		example := func(name string) string {
			text, err := os.ReadFile(filepath.Join("../../examples/ion", name))
			require.NoError(t, err)
			return string(text)
		}
		if !ion.Isolated(t) {
			return
		}
		far := ion.Start(t, 2, example("ion.rc"), example("ion.ionconfig"))
		s := newSite(t, w, 1, "info", "", peerAt(2, 2113)+"\nprofile = 'ion'\nrate = '10Mbit/s'\nmargin = '2s'").start(t)
		s.send(t, "ipn:2.1", noise(100_000))
		payload := far.Receive(t)
		require.Equal(t, noise(100_000), string(payload))
		far.Send(t, s.endpoint(), payload)
		s.expect(t, noise(100_000))
	})
}
