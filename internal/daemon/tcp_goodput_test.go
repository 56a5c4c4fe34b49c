// SPDX-License-Identifier: GPL-3.0-or-later

//go:build unix

package daemon

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/hdtn"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const floodSeconds = 3

func TestMain(m *testing.M) { testbed.Main(m) }

// Each side is two nodes on loopback that keep bundles in memory, and make and check a CRC-32C on every
// block. Their applications are in their own process, as bpgen's and bpsink's are. Only what the sink receives counts.
func TestTCPGoodputAgainstHDTN(t *testing.T) {
	if os.Getenv("DTND_LTP_GOODPUT") == "" {
		t.Skip("set DTND_LTP_GOODPUT to measure, on a quiet machine")
	}
	if !hdtn.Isolated(t) {
		return
	}
	induct, err := os.ReadFile("../../examples/gateway/hdtn-induct.json")
	require.NoError(t, err)
	outduct, err := os.ReadFile("../../examples/gateway/hdtn-outduct.json")
	require.NoError(t, err)
	for _, size := range []int{1000, 100_000} {
		var ours, theirs []float64
		note := func(name string, bytes int64, cpu time.Duration) float64 {
			rate := 8e-6 * float64(bytes) / floodSeconds
			t.Logf("%6d-byte payloads, %-8s %6.0f Mbit/s, %5.2f s of processor time a GB", size, name, rate, cpu.Seconds()/float64(bytes)*1e9)
			return rate
		}
		for range 3 {
			bytes, cpu := hdtn.Flood(t, strings.Replace(string(induct), "4557", "4556", 1), string(outduct), size, floodSeconds)
			theirs = append(theirs, note("HDTN", bytes, cpu))
			bytes, cpu = flood(t, size)
			ours = append(ours, note("dtnd-ltp", bytes, cpu))
		}
		slices.Sort(ours)
		slices.Sort(theirs)
		assert.GreaterOrEqual(t, ours[1], theirs[1], "the medians for %d bytes", size)
	}
}

func processorTime(t *testing.T) time.Duration {
	var usage syscall.Rusage
	require.NoError(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func flood(t *testing.T, size int) (bytes int64, cpu time.Duration) {
	address, inbox, before := testbed.FreeAddress(t), bundle.IPN(1, 1), processorTime(t)
	sink := startInMemory(t, 1, fmt.Sprintf("tcp.listen = %q\n[[peer]]\nnode_id = 'ipn:3.0'\nlink = 'tcp'", address))
	source := startInMemory(t, 3, fmt.Sprintf("[[peer]]\nnode_id = 'ipn:1.0'\nlink = 'tcp'\naddress = %q", address))
	ctx, cancel := context.WithTimeout(t.Context(), floodSeconds*time.Second)
	defer cancel()
	var sending sync.WaitGroup
	sending.Go(func() {
		batch := slices.Repeat([]agent.Message{{Destination: inbox, Lifetime: time.Hour, Payload: rope.Of(make([]byte, size))}}, 50)
		for ctx.Err() == nil {
			_, err := source.agent.Send(ctx, batch, time.Hour, false)
			assert.True(t, err == nil || ctx.Err() != nil, err)
		}
	})
	for borrower := new(agent.Borrower); ctx.Err() == nil; {
		letters, _ := sink.agent.Fetch(ctx, borrower, inbox, 512, 4<<20, true)
		var handles []uint64
		for _, letter := range letters {
			require.Greater(t, letter.Bundle.Len(), int64(size))
			handles, bytes = append(handles, letter.Handle), bytes+int64(size)
		}
		agent.Finish(letters)
		_, err := sink.agent.Release(t.Context(), inbox, handles)
		require.NoError(t, err)
	}
	sending.Wait()
	require.NoError(t, source.Close())
	require.NoError(t, sink.Close())
	return bytes, processorTime(t) - before
}
