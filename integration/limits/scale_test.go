// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const memoryLimit = 256 << 20

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory returns the most that a process has had resident, or zero once it has ended.
func peakMemory(t *testing.T, p *testbed.Process) int64 {
	if runtime.GOOS != "linux" {
		t.Skip("memory is read from /proc")
	}
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	match := peakLine.FindSubmatch(text)
	if match == nil {
		return 0
	}
	kB, err := strconv.ParseInt(string(match[1]), 10, 64)
	require.NoError(t, err)
	return kB << 10
}

// finish waits for a command to succeed, and checks its memory.
func finish(t *testing.T, name string, p *testbed.Process) {
	var peak int64
	for running := true; running; {
		peak = max(peak, peakMemory(t, p))
		select {
		case <-p.Exited():
			running = false
		case <-time.After(5 * time.Millisecond):
		}
	}
	require.NoError(t, p.Wait(), p.Output())
	checkMemory(t, name, peak)
}

func checkMemory(t *testing.T, name string, peak int64) {
	t.Logf("%s peaked at %d MiB", name, peak>>20)
	assert.Less(t, peak, int64(memoryLimit), name)
}

// stop checks the memory of daemons, and returns the processor time that they took.
func stop(t *testing.T, nodes ...*testbed.Node) (cpu time.Duration) {
	for _, n := range nodes {
		checkMemory(t, statusOf(t, n).NodeID, peakMemory(t, n.Process))
		require.NoError(t, n.Stop())
		cpu += n.ProcessState.UserTime() + n.ProcessState.SystemTime()
	}
	return cpu
}

// scale runs a load at a hundredth of its size or, if asked to, at a tenth and then in full.
// Processor time is compared, since a busy host changes that least.
func scale(t *testing.T, full int, load func(t *testing.T, size int) (cpu time.Duration)) {
	sizes := []int{full / 100}
	if os.Getenv("DTND_LTP_SCALE") != "" {
		sizes = []int{full / 10, full}
	}
	testbed.Binary(t) // building it is no part of the time
	var costs []time.Duration
	for _, size := range sizes {
		t.Run(strconv.Itoa(size), func(t *testing.T) {
			start := time.Now()
			costs = append(costs, load(t, size))
			t.Logf("%v in all, and %v of the daemons' processor time", time.Since(start).Round(time.Millisecond), costs[len(costs)-1])
		})
	}
	if len(costs) == 2 {
		assert.Less(t, costs[1], 20*costs[0], "ten times the size")
	}
}

var fast = settings{peer: `rate = "unlimited"`}

func TestLargeFile(t *testing.T) {
	scale(t, 2<<30, func(t *testing.T, size int) time.Duration {
		sender, receiver := startPair(t, fast, fast)
		return sendLargeFile(t, sender, receiver, size)
	})
}

func sendLargeFile(t *testing.T, sender, receiver *testbed.Node, size int) (cpu time.Duration) {
	dir := t.TempDir()
	file, err := os.Create(filepath.Join(dir, "large"))
	require.NoError(t, err)
	_, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), int64(size))
	require.NoError(t, errors.Join(err, file.Close()))

	want, start := hashOf(t, file.Name()), time.Now()
	finish(t, "send", testbed.Start(t, sender.Command(t, "send", "--to", inbox, file.Name())))
	require.NoError(t, os.Remove(file.Name())) // so that the disk holds only two copies at a time
	recv := testbed.Start(t, receiver.Command(t, "recv", "--endpoint", inbox, "--count", "1", "--timeout", "10m", "--out", dir))
	finish(t, "recv", recv)
	t.Logf("%v from send to recv", time.Since(start).Round(time.Millisecond))
	assert.Equal(t, want, hashOf(t, strings.TrimSpace(recv.Output())))
	await(t, "the space to return", func() bool { return dataSize(t, sender)+dataSize(t, receiver) == 0 })
	return stop(t, sender, receiver)
}

func hashOf(t *testing.T, path string) []byte {
	file, err := os.Open(path)
	require.NoError(t, err)
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	require.NoError(t, errors.Join(err, file.Close()))
	return hash.Sum(nil)
}

func dataSize(t *testing.T, n *testbed.Node) (size int64) {
	entries, err := os.ReadDir(filepath.Join(n.Dir, "state", "data"))
	require.NoError(t, err)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil { // it may just have been removed
			size += info.Size()
		}
	}
	return size
}

func TestManyBundlesAwaitAContact(t *testing.T) {
	scale(t, 1_000_000, func(t *testing.T, count int) time.Duration {
		planned := fast
		planned.ltp = `contact_plan = "plan.ionrc"`
		one, two := testbed.FreeAddress(t), testbed.FreeAddress(t)
		sender, receiver := testbed.NewNode(t, planned.config(1, one, two)), testbed.StartNode(t, fast.config(2, two, one))
		sender.Write(t, "plan.ionrc", "a contact +36000 +72000 1 2 1000\n")
		sender.Start(t)
		timed(t, "to submit", func() { submitNumbered(t, sender, count) })
		cpu := stop(t, sender)
		timed(t, "to start again", func() { sender.Start(t) })
		require.Equal(t, count, statusOf(t, sender).Peers[0].QueuedBundles)

		require.NoError(t, sender.Client.Cue(t.Context(), api.Cue{Peer: 2, State: "up", Rate: "unlimited"}))
		timed(t, "to cross the link", func() {
			for delivered := uint64(0); delivered < uint64(count); {
				before := delivered
				await(t, "progress", func() bool { delivered = statusOf(t, receiver).Agent.Delivered; return delivered > before })
			}
		})
		arrived := make([]bool, count)
		timed(t, "to take", func() {
			take(t, receiver, count, func(payload []byte) {
				if n := binary.BigEndian.Uint64(payload); !arrived[n] {
					arrived[n] = true
				} else {
					t.Fatalf("payload %d came twice", n)
				}
			})
		})
		await(t, "the space to return", func() bool { return dataSize(t, sender)+dataSize(t, receiver) == 0 })
		return cpu + stop(t, sender, receiver)
	})
}

func timed(t *testing.T, what string, f func()) {
	start := time.Now()
	f()
	t.Logf("%v %s", time.Since(start).Round(time.Millisecond), what)
}

func submitNumbered(t *testing.T, sender *testbed.Node, count int) {
	for next := 0; next < count; {
		var batch [][]byte
		for ; next < count && len(batch) < api.MaxBatch; next++ {
			batch = append(batch, append(binary.BigEndian.AppendUint64(nil, uint64(next)), make([]byte, 92)...))
		}
		require.NoError(t, send(t, sender, batch...))
	}
}

func TestShuffledSegments(t *testing.T) {
	scale(t, 200_000, func(t *testing.T, count int) time.Duration {
		const size, burst = 1000, 64
		block := newBundle(t, make([]byte, count*size))
		w := newWire(t, settings{})
		for sent, n := range rand.New(rand.NewPCG(1, 1)).Perm(len(block) / size) {
			w.send(t, segment.Red, 1, uint64(n*size), block[n*size:][:size])
			for sent%burst == 0 && statusOf(t, w.Node).Peers[0].Counters.Received.Segments <= uint64(sent) {
				time.Sleep(100 * time.Microsecond) // so that the socket's buffer drops none
			}
		}
		last := len(block) / size * size
		w.send(t, segment.RedEndOfBlock, 1, uint64(last), block[last:])
		require.Len(t, w.answer(t).Claims, 1)
		take(t, w.Node, 1, equalTo(t, make([]byte, count*size)))
		return stop(t, w.Node)
	})
}

func newBundle(t *testing.T, payload []byte) []byte {
	data, err := bundle.New(bundle.Primary{
		Source: bundle.IPN(1, 1), Destination: bundle.IPN(2, 1), Created: bundle.TimeOf(time.Now()), Lifetime: bundle.MillisOf(time.Hour),
	}, bundle.Options{}, rope.Of(payload))
	require.NoError(t, err)
	block, err := data.Bytes()
	require.NoError(t, err)
	return block
}
