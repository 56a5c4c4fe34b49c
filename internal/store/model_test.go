// SPDX-License-Identifier: GPL-3.0-or-later

package store_test

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

// contents is what a store should hold. Every change is counted, so that the count names a state.
type contents struct {
	version int
	records map[string][]byte
	entries map[int][]byte // by the order of their pushing
	members map[string]bool
}

func (c contents) clone() contents {
	return contents{c.version, maps.Clone(c.records), maps.Clone(c.entries), maps.Clone(c.members)}
}

// model runs a store beside what it should hold.
type model struct {
	medium *storetest.Medium
	store  *store.Store
	queue  *store.Queue
	set    *store.Set
	now    time.Time

	contents
	ropes    map[string]rope.Rope
	waiting  []int
	taken    []store.Entry
	batch    *store.Batch
	written  bool
	possible []contents // after a power cut: the last commit, and the attempts since
}

var (
	keys  = rapid.SampledFrom([]string{"r/a", "r/ab", "r/b", "r/c"})
	sizes = rapid.OneOf(rapid.IntRange(0, 100), rapid.IntRange(4000, 4200), rapid.IntRange(65_000, 140_000))
)

func numberOf(e store.Entry) int {
	n, _ := strconv.Atoi(string(e.Meta))
	return n
}

func (m *model) change() {
	m.version++
	m.store.Put([]byte("version"), []byte(strconv.Itoa(m.version)), rope.Rope{})
}

func (m *model) draw(t *rapid.T) []byte { return noise(m.version, sizes.Draw(t, "size")) }

func (m *model) Put(t *rapid.T) {
	key, data := keys.Draw(t, "key"), m.draw(t)
	cut := rapid.IntRange(0, len(data)).Draw(t, "cut")
	m.records[key], m.ropes[key] = data, m.store.Put([]byte(key), []byte(key), rope.Join(rope.Of(data[:cut]), rope.Of(data[cut:])))
	m.change()
}

func (m *model) Delete(t *rapid.T) {
	key := keys.Draw(t, "key")
	m.store.Delete([]byte(key))
	delete(m.records, key)
	delete(m.ropes, key)
	m.change()
}

func (m *model) push(want []byte, data rope.Rope, expiry time.Time) {
	m.queue.Push([]byte(strconv.Itoa(m.version)), data, expiry)
	m.entries[m.version], m.waiting = want, append(m.waiting, m.version)
	m.change()
}

func (m *model) Push(t *rapid.T) {
	data := m.draw(t)
	m.push(data, rope.Of(data), rapid.SampledFrom([]time.Time{never, m.now.Add(time.Minute)}).Draw(t, "expiry"))
}

// Share has an entry refer to the end of a record's data.
func (m *model) Share(t *rapid.T) {
	key := keys.Draw(t, "key")
	from := rapid.IntRange(0, len(m.records[key])).Draw(t, "from")
	m.push(m.records[key][from:], m.ropes[key].Slice(int64(from), m.ropes[key].Len()), never)
}

func (m *model) Spool(t *rapid.T) {
	data := noise(m.version, rapid.SampledFrom([]int{0, 5000, 1<<20 + 70_000}).Draw(t, "size"))
	spool, err := m.store.Spool(bytes.NewReader(data), rapid.SampledFrom([]int64{0, 7, int64(len(data)), 1 << 60}).Draw(t, "hint"))
	if err != nil {
		require.ErrorIs(t, err, store.ErrUnavailable)
	} else if rapid.Bool().Draw(t, "used") {
		m.push(data, spool.Data, never)
	}
	m.store.Release(spool)
}

func (m *model) Take(t *rapid.T) {
	if m.queue.Peek() == nil {
		require.True(t, len(m.waiting) == 0 || m.batch != nil || m.store.Pending(), "a committed entry is not offered")
		return
	}
	e := m.queue.Take()
	require.Equal(t, m.waiting[0], numberOf(e))
	requireData(t, m.entries[numberOf(e)], e.Data)
	if e.Ticket <= m.store.Durable() {
		require.Contains(t, m.possible[0].entries, numberOf(e), "it passes for durable")
	}
	m.waiting, m.taken = m.waiting[1:], append(m.taken, e)
}

func (m *model) Settle(t *rapid.T) {
	if len(m.taken) == 0 {
		t.Skip("nothing is taken")
	}
	i := rapid.IntRange(0, len(m.taken)-1).Draw(t, "which")
	e := &m.taken[i]
	switch n := numberOf(*e); rapid.SampledFrom([]string{"shorten", "return", "remove"}).Draw(t, "how") {
	case "shorten":
		m.entries[n] = m.entries[n][e.Data.Len()/2:]
		m.queue.Shorten(e, e.Data.Len()/2)
	case "return":
		m.queue.Return(*e)
		m.waiting, m.taken = slices.Insert(m.waiting, 0, n), slices.Delete(m.taken, i, i+1)
	case "remove":
		m.queue.Remove(*e)
		delete(m.entries, n)
		m.taken = slices.Delete(m.taken, i, i+1)
	}
	m.change()
}

func (m *model) Add(t *rapid.T) {
	member := keys.Draw(t, "member")
	m.set.Add([]byte(member), epoch.AddDate(1, 0, 0))
	m.members[member] = true
	m.change()
}

func (m *model) Tend(t *rapid.T) {
	m.now = m.now.Add(rapid.SampledFrom([]time.Duration{0, 3 * time.Second, time.Minute}).Draw(t, "pause"))
	m.store.Tend(m.now)
}

// Commit does the next of a commit's three steps, so that changes come between them.
func (m *model) Commit(*rapid.T) {
	switch {
	case m.batch == nil:
		if m.batch, m.written = m.store.Seal(), false; m.batch != nil {
			m.possible = append(m.possible, m.clone())
		}
	case !m.written:
		m.batch.Write()
		m.written = true
	default:
		m.store.Finish()
		if m.batch = nil; m.store.Failure() == nil {
			m.possible = m.possible[len(m.possible)-1:]
		}
	}
}

func (m *model) CommitFully(t *rapid.T) {
	for m.Commit(t); m.batch != nil; {
		m.Commit(t)
	}
}

func (m *model) Fail(t *rapid.T) { m.medium.FailAfter(rapid.IntRange(0, 5).Draw(t, "writes")) }

func (m *model) Repair(*rapid.T) { m.medium.FailAfter(-1) }

// PowerCut requires the store to hold exactly the last commit, or one attempted since.
func (m *model) PowerCut(t *rapid.T) {
	m.medium = m.medium.PowerCut()
	m.store, m.batch, m.taken, m.ropes = on(t, m.medium), nil, nil, map[string]rope.Rope{}
	m.store.Crowd(rapid.IntRange(0, 3).Draw(t, "resident"))
	m.set = m.store.Set("s")
	m.queue = queueOf(t, m.store, func(e store.Entry) {
		require.LessOrEqual(t, e.Expiry, m.now.UnixNano())
		require.Contains(t, m.waiting, numberOf(e))
		m.waiting = slices.DeleteFunc(m.waiting, func(n int) bool { return n == numberOf(e) })
		delete(m.entries, numberOf(e))
		m.change()
	})
	version, err := m.store.Get([]byte("version"))
	require.NoError(t, err)
	i := slices.IndexFunc(m.possible, func(c contents) bool { return c.version == numberOf(store.Entry{Meta: version}) })
	require.GreaterOrEqual(t, i, 0, "version %s was never committed, or is not the last", version)
	m.contents, m.possible = m.possible[i].clone(), m.possible[i:i+1]
	m.waiting = slices.Sorted(maps.Keys(m.entries))
	require.NoError(t, m.store.Scan([]byte("r/"), func(key, _ []byte, data rope.Rope) error {
		requireData(t, m.records[string(key)], data)
		m.ropes[string(key)] = data
		return nil
	}))
	require.Len(t, m.ropes, len(m.records))
}

func (m *model) Check(t *rapid.T) {
	for _, key := range []string{"r/a", "r/ab", "r/b", "r/c"} {
		_, stored := m.records[key]
		value, err := m.store.Get([]byte(key))
		require.NoError(t, err)
		require.Equal(t, stored, string(value) == key, key)
		has, err := m.set.Has([]byte(key))
		require.NoError(t, err)
		require.Equal(t, m.members[key], has, key)
	}
	var size int64
	for _, data := range m.entries {
		size += int64(len(data))
	}
	require.Equal(t, [3]int64{int64(len(m.entries)), int64(len(m.waiting)), size}, [3]int64{int64(m.queue.Len()), int64(m.queue.Waiting()), m.queue.Size()})
}

// drain reads every entry from the medium, and requires an emptied store to keep no data.
func (m *model) drain(t *rapid.T) {
	m.Repair(t)
	m.CommitFully(t)
	m.CommitFully(t)
	require.NoError(t, m.store.Failure())
	if rapid.Bool().Draw(t, "restart") {
		m.PowerCut(t)
	}
	for len(m.waiting) > 0 {
		m.Take(t)
	}
	for _, e := range m.taken {
		m.queue.Remove(e)
	}
	for key := range m.records {
		m.store.Delete([]byte(key))
	}
	m.change()
	tend(t, m.store, m.now, m.now.Add(time.Hour))
	assert.Zero(t, mediumSize(t, m.medium))
}

func TestStoreMatchesItsModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		empty := contents{records: map[string][]byte{}, entries: map[int][]byte{}, members: map[string]bool{}}
		m := &model{medium: storetest.New(), now: epoch, possible: []contents{empty}}
		m.PowerCut(t)
		t.Repeat(rapid.StateMachineActions(m))
		m.drain(t)
	})
}
