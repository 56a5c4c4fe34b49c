// SPDX-License-Identifier: GPL-3.0-or-later

package mend_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/mend"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/stack"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// pair is two whole nodes in virtual time. The store of near, node 1, is a folder.
// Far adds up the claims of any reports, as other implementations do, so a wrong claim loses a bundle.
type pair struct {
	t         testing.TB
	now       time.Time
	random    *rand.Rand
	dir       string
	medium    *storetest.Medium
	near, far *node
	ids       map[string]string // of each payload's bundle, by its label
	idle      bool              // near's agent does no work
}

type node struct {
	*stack.Machine
	adapter *adapter.Machine
	store   *store.Store
	id      uint64
}

func newPair(t testing.TB) *pair {
	p := &pair{
		t: t, now: time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC), random: rand.New(rand.NewPCG(1, 1)),
		dir: filepath.Join(t.TempDir(), "state"), medium: storetest.New(), ids: map[string]string{},
	}
	require.NoError(t, p.start())
	return p
}

// copyTo returns the pair, stopped, with a copy of its stores.
func (p *pair) copyTo(t testing.TB) *pair {
	c := &pair{t: t, now: p.now, random: rand.New(rand.NewPCG(2, 2)), dir: filepath.Join(t.TempDir(), "state"), medium: p.medium.PowerCut(), ids: p.ids}
	require.NoError(t, os.CopyFS(c.dir, os.DirFS(p.dir)))
	return c
}

// start returns why near's store is refused, if it is.
func (p *pair) start() error {
	near, err := store.Open(p.dir)
	if err != nil {
		return err
	}
	p.t.Cleanup(func() { _ = near.Close() }) // the test may have closed it
	p.medium = p.medium.PowerCut()
	far, err := store.New(p.medium)
	require.NoError(p.t, err)
	p.near, p.far = p.newNode(1, near), p.newNode(2, far)
	return nil
}

func (p *pair) newNode(id uint64, s *store.Store) (n *node) {
	peer := adapter.Peer{
		Peer: engine.Peer{ID: 3 - id, Rate: 800_000, CheckpointEvery: 15_000}, Node: bundle.IPN(3-id, 0),
		Service: sda.ServiceID, Aggregation: sda.Settings{Size: 100_000},
	}
	config := adapter.Config{Node: bundle.IPN(id, 0), Engine: id, Log: &logrus.Logger{Out: io.Discard}}
	ltp, err := adapter.New(p.now, config, adapter.Topology{Peers: []adapter.Peer{peer}}, s, p.random)
	require.NoError(p.t, err)
	require.NoError(p.t, ltp.History().Keep(s, ledger.VolumeSize))
	machine, err := stack.New(ltp, nil, p.random)
	require.NoError(p.t, err)
	machine.Step(p.now) // as a driver does before its first commit
	return &node{machine, ltp, s, id}
}

func (p *pair) stop() {
	p.commit(p.near)
	p.commit(p.far)
	require.NoError(p.t, p.near.store.Close())
}

func (p *pair) commit(n *node) {
	n.Persist()
	require.NoError(p.t, n.store.Commit())
}

// step is one turn of a driver, and returns when the next is due.
func (p *pair) step(n, other *node) time.Time {
	due := n.Step(p.now)
	switch {
	case (!p.idle || n == p.far) && n.Agent.Work(p.now):
	case n.store.Pending():
		p.commit(n)
	case n.Ready(nil):
		for _, train := range n.Poll(p.now, nil) {
			other.Receive(p.now, link.Train{Peer: n.id, Bytes: bytes.Clone(train.Bytes), SegmentSize: train.SegmentSize})
		}
	default:
		return due
	}
	return p.now
}

func (p *pair) run(d time.Duration) {
	for end, steps := p.now.Add(d), 0; p.now.Before(end); steps++ {
		if steps == 1e6 {
			p.t.Fatal("the nodes never rest")
		}
		if next := agenda.Earliest(end, agenda.Earliest(p.step(p.near, p.far), p.step(p.far, p.near))); next.After(p.now) {
			p.now = next
		}
	}
}

func payload(label string, size int) []byte {
	return bytes.Repeat([]byte(label+"\n"), 1+size/(len(label)+1))
}

// send submits bundles for the other node in one commit. A label starts with the name of its sender.
func (p *pair) send(from *node, size int, labels ...string) []string {
	var messages []agent.Message
	for _, label := range labels {
		messages = append(messages, agent.Message{Destination: bundle.IPN(3-from.id, 1), Lifetime: 24 * time.Hour, Payload: rope.Of(payload(label, size))})
	}
	draft, err := from.Agent.Compose(p.now, messages)
	require.NoError(p.t, err)
	require.NoError(p.t, from.Agent.Submit(p.now, draft, nil))
	p.commit(from)
	for i, label := range labels {
		p.ids[label] = draft.IDs[i]
	}
	return labels
}

func numbered(label string, count int) (labels []string) {
	for n := range count {
		labels = append(labels, fmt.Sprintf("%s %d", label, n))
	}
	return labels
}

// take empties both mailboxes, and returns the labels of the bundles that can be read.
func (p *pair) take() (labels []string) {
	for _, n := range []*node{p.near, p.far} {
		endpoint := bundle.IPN(n.id, 1)
		letters, err := n.Agent.Fetch(p.now, new(agent.Borrower), endpoint, 1<<14, 1<<30)
		require.NoError(p.t, err)
		for _, l := range letters {
			if err := store.Verify(l.Bundle); err != nil {
				n.Agent.Discard(p.now, endpoint, l.Handle, err)
				continue
			}
			labels = append(labels, p.labelOf(l.Bundle))
			n.Agent.Release(p.now, endpoint, []uint64{l.Handle})
		}
		p.commit(n)
	}
	return labels
}

// losses returns the IDs that near's history has as lost.
func (p *pair) losses() (ids []string) {
	lost, _ := p.near.adapter.History().Past().Search(&ledger.Filter{States: ledger.Lost}, math.MaxUint64, math.MaxInt)
	for _, b := range lost {
		ids = append(ids, b.ID)
	}
	return ids
}

func (p *pair) labelOf(data rope.Rope) string {
	var b bundle.Bundle
	require.NoError(p.t, b.Parse(data))
	got, err := b.Payload().Bytes()
	require.NoError(p.t, err)
	label, _, _ := strings.Cut(string(got), "\n")
	require.True(p.t, bytes.Equal(payload(label, len(got)-1), got), "the payload of %q has changed", label)
	return label
}

// finish has a stopped pair take new work, restart, and deliver all that it holds. It returns the labels of the rest.
func (p *pair) finish() []string {
	require.NoError(p.t, p.start())
	p.send(p.near, 10, "near, afterwards")
	p.stop()
	require.NoError(p.t, p.start())
	p.run(time.Minute)
	labels := p.take()
	p.stop()
	require.Contains(p.t, labels, "near, afterwards")
	return slices.DeleteFunc(labels, func(label string) bool { return label == "near, afterwards" })
}

// busy returns a stopped pair with bundles in every state, and old pages full of finished ones. It has yet to deliver the labels.
func busy(t testing.TB) (p *pair, labels []string) {
	p = newPair(t)
	for _, label := range numbered("done", 12) {
		p.send(p.near, 50, numbered("near, "+label, 8)...)
		p.send(p.far, 50, numbered("far, "+label, 8)...)
		p.run(2 * time.Second)
	}
	require.Len(t, p.take(), 2*12*8)
	for _, label := range numbered("far, undelivered", 20) {
		labels = append(labels, p.send(p.far, 50, label)...)
		p.run(2 * time.Second)
	}
	labels = slices.Concat(labels, p.send(p.near, 100_000, "near, half sent"), p.send(p.far, 100_000, "far, half sent"))
	p.run(400 * time.Millisecond)
	for n, label := range numbered("near, queued", 40) {
		labels = append(labels, p.send(p.near, 50, numbered(label, 1+n%3)...)...)
	}
	sessions := p.near.adapter.Sessions(10)
	require.Len(t, sessions, 2)
	for _, s := range sessions {
		require.NotEmpty(t, s.Received, "a part is claimed each way")
	}
	p.stop()
	return p, labels
}

func (p *pair) edit(name string, change func([]byte) []byte) {
	path := filepath.Join(p.dir, name)
	b, err := os.ReadFile(path)
	require.NoError(p.t, err)
	require.NoError(p.t, os.WriteFile(path, change(b), 0o600))
}

func (p *pair) dataFiles() (names []string) {
	entries, err := os.ReadDir(filepath.Join(p.dir, "data"))
	require.NoError(p.t, err)
	for _, entry := range entries {
		names = append(names, filepath.Join("data", entry.Name()))
	}
	return names
}

// spoil flips a bit in each place where the data files have some text, up to a number of them.
func (p *pair) spoil(text string, places int) {
	for _, name := range p.dataFiles() {
		p.edit(name, func(b []byte) []byte {
			return bytes.Replace(b, []byte(text), []byte(string(text[0]^1)+text[1:]), places)
		})
	}
}

func (p *pair) check() (mend.Summary, string) {
	var out strings.Builder
	summary, err := mend.Check(p.t.Context(), p.dir, &out)
	require.NoError(p.t, err)
	return summary, out.String()
}

// repair also requires that a check foretells it, and finds nothing after it.
func (p *pair) repair(unsure mend.Choice) (mend.Summary, string) {
	foretold, _ := p.check()
	var out strings.Builder
	summary, _, err := mend.Repair(p.t.Context(), p.dir, mend.Options{Unsure: unsure}, &out)
	require.NoError(p.t, err, out.String())
	require.Equal(p.t, foretold, summary)
	_, left := p.check()
	require.Empty(p.t, left)
	return summary, out.String()
}

// without returns the labels that are not among some others.
func without(labels, others []string) []string {
	return slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return slices.Contains(others, label) })
}
