// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func nameOf(sequence uint64) bundle.Name {
	s := bundle.Subject{Source: bundle.IPN(1, 0), Created: bundle.TimeOf(noon), Sequence: sequence}
	return s.Name(bundle.Request{}, bundle.IPN(2, 1))
}

func keptOn(t testing.TB, medium store.Medium, size int) *History {
	s, err := store.New(medium)
	require.NoError(t, err)
	log, _ := test.NewNullLogger()
	h := NewHistory(log)
	require.NoError(t, h.Keep(s, size))
	return h
}

func (h *History) commit(t testing.TB) {
	h.Persist()
	require.NoError(t, h.store.Commit())
}

// all reads a history in pages of a size.
func (h *History) all(f *Filter, size int) (list []Bundle) {
	for next := uint64(math.MaxUint64); next != 0; {
		var page []Bundle
		page, next = h.Past().Search(f, next, size)
		list = append(list, page...)
	}
	return list
}

func TestEveryCommittedEndingOutlivesAPowerCut(t *testing.T) {
	random, medium := rand.New(rand.NewPCG(1, 1)), storetest.New()
	h, states := keptOn(t, medium, VolumeSize), Ended.List()
	var want []Bundle
	for i := range uint64(2000) {
		e := Ending{
			At: noon.Add(time.Duration(random.IntN(3)) * time.Second), State: states[random.IntN(len(states))], Peer: random.Uint64N(2),
			Name: nameOf(i << random.IntN(40)), Reason: []string{"", "why"}[random.IntN(2)],
		}
		b := Bundle{ID: e.Name.ID(), Source: "ipn:1.0", Destination: "ipn:2.1", Size: random.Int64N(2), State: e.State, Peer: e.Peer, Reason: e.Reason, Ended: e.At}
		if i%50 == 0 {
			e.Name, b.ID, b.Source, b.Destination = nil, "", "", ""
		}
		h.Record(e, rope.Of(make([]byte, b.Size)))
		if want = append(want, b); random.IntN(200) == 0 {
			h.commit(t)
			h.Record(e, rope.Rope{}) // which is never committed
			medium = medium.PowerCut()
			h = keptOn(t, medium, VolumeSize)
		}
	}
	slices.Reverse(want)
	require.Equal(t, want, h.all(&Filter{States: Ended}, 37))
	lost := slices.DeleteFunc(want, func(b Bundle) bool { return !Lost.Has(b.State) })
	require.Equal(t, lost, h.all(&Filter{States: Lost}, 1000))
	require.Equal(t, len(lost), h.Losses().Recorded)
	require.Equal(t, lost[0], *h.Losses().Latest)
}

func TestHistoryIsBoundedAndNoTrafficPushesALossOut(t *testing.T) {
	const size, count = 20_000, 50_000
	medium := storetest.New()
	h := keptOn(t, medium, size)
	h.Record(Ending{At: noon, State: Expired, Name: nameOf(0)}, rope.Rope{})
	for i := range uint64(count) {
		if h.Record(Ending{At: noon, State: Acknowledged, Peer: 2, Name: nameOf(1 + i)}, rope.Rope{}); i%1000 == 999 {
			h.commit(t)
		}
	}
	assert.LessOrEqual(t, len(medium.Records()), size/pageSize+2)
	kept := keptOn(t, medium.PowerCut(), size).all(&Filter{States: Ended}, count)
	assert.Greater(t, len(kept), size/4, "one of a run takes about three bytes")
	assert.Equal(t, nameOf(count).ID(), kept[0].ID)
	assert.Equal(t, Expired, kept[len(kept)-1].State)
}

func TestEachLossIsInOneLineOfTheLog(t *testing.T) {
	log, lines := test.NewNullLogger()
	h := NewHistory(log)
	lose := func(state State, from, to uint64) {
		for i := from; i < to; i++ {
			h.Record(Ending{At: noon, State: state, Name: nameOf(i)}, rope.Rope{})
		}
	}
	lose(Expired, 0, 1)
	assert.Zero(t, h.Step(noon))
	lose(Expired, 1, 50)
	lose(Damaged, 50, 61)
	next := h.Step(noon.Add(time.Second))
	assert.Equal(t, noon.Add(10*time.Second), next)
	assert.Zero(t, h.Step(next))
	lose(Expired, 61, 63)
	h.Step(next)
	h.Flush()

	var got []logrus.Fields
	for _, line := range lines.AllEntries() {
		got = append(got, line.Data)
	}
	assert.Equal(t, []logrus.Fields{
		{"reason": "expired", "count": uint64(1), "total": uint64(1), "bundle": nameOf(0).ID()},
		{"reason": "damaged", "count": uint64(11), "total": uint64(11), "first": nameOf(50).ID()},
		{"reason": "expired", "count": uint64(49), "total": uint64(50), "first": nameOf(1).ID()},
		{"reason": "expired", "count": uint64(2), "total": uint64(52), "first": nameOf(61).ID()},
	}, got)
}

func TestAnIDFindsItsBundleAndItsFragmentsOnly(t *testing.T) {
	source, err := bundle.ParseEID("dtn://a/b")
	require.NoError(t, err)
	whole := bundle.Subject{Source: source, Created: 5, Sequence: 7}
	part := whole
	part.Fragment, part.Offset, part.Length = true, 0, 9
	other := bundle.Subject{Source: source, Created: 6, Sequence: 7}
	for id, want := range map[string][3]bool{"dtn://a/b-5-7": {true, true, false}, "dtn://a/b-5-7-0-9": {false, true, false}, "dtn://a/b-5-70": {}} {
		require.NoError(t, CheckID(id))
		f := WithIDs(Held, []string{id})
		assert.Equal(t, want, [3]bool{f.passes(whole.Name(bundle.Request{}, source)), f.passes(part.Name(bundle.Request{}, source)), f.passes(other.Name(bundle.Request{}, source))}, id)
	}
	for _, id := range []string{"", "7", "ipn:1.0", "ipn:1.0-5", "1/7", "ipn:1.0-5-x"} {
		assert.Error(t, CheckID(id), id)
	}
}

func FuzzPage(f *testing.F) {
	var p page
	p.add(&fields{}, &fields{number: 3, state: Expired, reason: "why", millis: 5, size: 9, name: nameOf(1)})
	f.Add([]byte(p.bytes))
	f.Fuzz(func(t *testing.T, input []byte) {
		var again page
		last, endings := &fields{}, new(pageReader).read(input)
		for i := range endings {
			again.add(last, &endings[i])
			last = &endings[i]
		}
		require.Equal(t, endings, new(pageReader).read(again.bytes))
	})
}

func BenchmarkRecord(b *testing.B) {
	h := NewHistory(logrus.New())
	require.NoError(b, h.Keep(store.Memory(), VolumeSize))
	e := Ending{At: noon, State: Acknowledged, Peer: 2, Name: nameOf(1 << 20)}
	for b.Loop() {
		e.Name[len(e.Name)-1]++
		h.Record(e, rope.Rope{})
	}
}
