// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var (
	fileSize = flag.Int64("file-size", 500e6, "the bytes that BenchmarkWindow sends")
	fileRows = flag.String("rows", "", "a pattern for the rows of BenchmarkWindow to run")
)

// fileRow is one way to send a file between two daemons with their stores.
type fileRow struct {
	name string
	settings
	relay string // its flags, if there is one
}

const unlimited = "rate = 'unlimited'\n"

var windowRows = []fileRow{
	{name: "found", settings: settings{peer: unlimited}},
	{name: "fixed", settings: settings{peer: unlimited + "window = '3MiB'"}},
	{name: "small-buffers", settings: settings{peer: unlimited, ltp: "socket_buffer = 212992"}},
	{name: "relay", settings: settings{peer: unlimited}, relay: "--delay 0s"},
	{name: "relay-20ms", settings: settings{peer: unlimited}, relay: "--delay 20ms"},
	{name: "bottleneck", settings: settings{peer: unlimited}, relay: "--delay 20ms --rate 200Mbit/s --loss 1% --queue 1MB"},
	{name: "10Gbit", settings: settings{peer: "rate = '10Gbit/s'"}},
}

// fileRun is the seconds from the start of send to the end of recv, those from the node's
// acceptance of the file to the peer's acknowledgement, and the percentage resent.
type fileRun [3]float64

// BenchmarkWindow has the rows take turns, since a machine's speed drifts, and reports the medians.
func BenchmarkWindow(b *testing.B) {
	file, runs, wanted := randomFile(b), map[string][]fileRun{}, regexp.MustCompile(*fileRows)
	for b.Loop() {
		for _, row := range windowRows {
			if wanted.MatchString(row.name) {
				runs[row.name] = append(runs[row.name], row.run(b, file))
			}
		}
	}
	for name, list := range runs {
		for i, unit := range []string{"s", "link-s", "resent-%"} {
			slices.SortFunc(list, func(a, b fileRun) int { return slices.Compare(a[i:], b[i:]) })
			b.ReportMetric(list[len(list)/2][i], name+"-"+unit)
		}
	}
}

func randomFile(b *testing.B) string {
	f, err := os.Create(filepath.Join(b.TempDir(), "file"))
	require.NoError(b, err)
	_, err = io.CopyN(f, rand.NewChaCha8([32]byte{}), *fileSize)
	require.NoError(b, err)
	require.NoError(b, f.Sync())
	require.NoError(b, f.Close())
	return f.Name()
}

func (r fileRow) run(b *testing.B, file string) fileRun {
	one, two := testbed.FreeAddress(b), testbed.FreeAddress(b)
	toOne, toTwo := one, two
	if r.relay != "" {
		toOne, toTwo = testbed.FreeAddress(b), testbed.FreeAddress(b)
		flags := fmt.Sprintf("relay --listen %s --to %s --back-listen %s --back-to %s %s", toTwo, two, toOne, one, r.relay)
		defer testbed.Start(b, exec.Command(testbed.Binary(b), strings.Fields(flags)...)).Kill()
	}
	r.store = "path = 'store'"
	sender, receiver := testbed.StartNode(b, r.config(1, one, toTwo)), testbed.StartNode(b, r.config(2, two, toOne))
	defer func() {
		for _, n := range []*testbed.Node{sender, receiver} {
			n.Kill()
			require.NoError(b, os.RemoveAll(n.Dir))
		}
	}()
	recv := testbed.Start(b, receiver.Command(b, "recv", "--endpoint", inbox, "--out", filepath.Join(receiver.Dir, "in"), "--count", "1"))
	began := time.Now()
	sender.Run(b, "send", "--to", inbox, file)
	accepted := time.Now()
	for statusOf(b, sender).Peers[0].Bundles.Acknowledged == 0 {
		require.Less(b, time.Since(accepted), 10*time.Minute, "the file is not acknowledged")
		time.Sleep(20 * time.Millisecond)
	}
	onLink := time.Since(accepted)
	require.NoError(b, recv.Wait(), recv.Output())
	whole, status := time.Since(began), statusOf(b, sender)
	peer := status.Peers[0]
	result := fileRun{whole.Seconds(), onLink.Seconds(), 100 * float64(peer.Counters.RetransmittedBytes) / float64(*fileSize)}
	fmt.Printf("%-13s %6.2f s, %6.2f s on the link, %5.1f%% resent, %d timeouts, window %d kB %s\n",
		r.name, result[0], result[1], result[2], peer.Counters.Timeouts, peer.WindowBytes/1000, strings.Join(status.Warnings, "; "))
	return result
}
