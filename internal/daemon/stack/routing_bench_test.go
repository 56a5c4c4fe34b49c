// SPDX-License-Identifier: GPL-3.0-or-later

//go:build unix

package stack_test

import (
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// BenchmarkForwarding carries batches of small bundles through two relays, by static routes and by the plan in turn.
func BenchmarkForwarding(b *testing.B) {
	plan := planOf(b, "1 2 0 9000000 125000000", "2 3 0 9000000 125000000", "3 4 0 9000000 125000000")
	static := newPlanned(b, 4, plan, func(n *node) { n.medium, n.routes = nil, via(n.id+1, 4) })
	planned := newPlanned(b, 4, plan, func(n *node) { n.medium, n.relayed = nil, true })
	batch := slices.Repeat([]agent.Message{message(4, string(make([]byte, 100)))}, 1000)
	var spent [2]time.Duration
	for b.Loop() {
		for i, w := range []*network{static, planned} {
			began := processorTime(b)
			w.nodes[0].send(nil, batch...)
			w.run(time.Second)
			require.Len(b, w.nodes[3].takeAll(), len(batch))
			spent[i] += processorTime(b) - began
		}
	}
	b.ReportMetric(float64(spent[0])/float64(b.N*len(batch)), "static-cpu-ns/bundle")
	b.ReportMetric(float64(spent[1])/float64(b.N*len(batch)), "plan-cpu-ns/bundle")
}

// BenchmarkReroutingAMillion moves a million bundles on a disk from one neighbour to another.
// The links wait only for a job's turn, so it reports the longest.
func BenchmarkReroutingAMillion(b *testing.B) {
	const count, batch = 1_000_000, 10_000
	for b.Loop() {
		w := newPlanned(b, 4, planOf(b, "1 2 100 200 10000000", "2 4 300 400 10000000", "1 3 500 600 10000000", "3 4 700 800 10000000"))
		n := w.nodes[0]
		n.moveToDisk(b)
		for range count / batch {
			n.send(nil, slices.Repeat([]agent.Message{message(4, "small")}, batch)...)
		}
		w.run(time.Second)
		require.NoError(b, n.adapter.Override(w.now, 2, engine.Both, linkcue.Override{Up: new(false)}))
		before, began := liveHeap(), processorTime(b)
		peak, turns := before, []time.Duration{}
		for n.Step(w.now); n.Agent.Status().Rerouted < count; n.Step(w.now) {
			for _, job := range n.Agent.Jobs() {
				start := time.Now()
				if job.Turn(w.now) {
					turns = append(turns, time.Since(start))
					job.Run(w.now)
				}
			}
			if len(turns)%16 == 0 {
				require.NoError(b, n.store.Commit())
			}
			if len(turns)%500 == 0 {
				peak = max(peak, liveHeap())
			}
		}
		slices.Sort(turns)
		b.ReportMetric((processorTime(b) - began).Seconds(), "cpu-s")
		b.ReportMetric(float64(peak-before)/1e6, "MB-more-heap")
		b.ReportMetric(turns[len(turns)/2].Seconds()*1e3, "median-turn-ms")
		b.ReportMetric(turns[len(turns)-1].Seconds()*1e3, "longest-turn-ms")
		require.NoError(b, n.store.Close())
	}
}

func (n *node) moveToDisk(b *testing.B) {
	var err error
	n.store, err = store.Open(b.TempDir())
	require.NoError(b, err)
	n.adapter, err = adapter.New(n.now(), adapter.Config{Node: bundle.IPN(n.id, 0), Engine: n.id, Log: n.adapter.Log()}, n.topology(), n.store, n.network.random)
	require.NoError(b, err)
	n.Machine, err = stack.New(n.adapter, nil, n.network.random)
	require.NoError(b, err)
	n.followPlan()
}
