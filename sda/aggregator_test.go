// SPDX-License-Identifier: GPL-3.0-or-later

package sda_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func unit(service uint64, text string) sda.Unit {
	return sda.Unit{Service: service, Data: engine.NewData([]byte(text)), Tag: []byte("tag " + text)}
}

func text(t testing.TB, data engine.Data) string {
	t.Helper()
	b, err := data.Bytes()
	require.NoError(t, err)
	return string(b)
}

func add(t testing.TB, a *sda.Aggregator, units ...sda.Unit) {
	t.Helper()
	for _, u := range units {
		require.NoError(t, a.Add(start, u))
	}
}

func blocks(t testing.TB, a *sda.Aggregator, now time.Time) (texts []string) {
	t.Helper()
	for b, ok := a.Block(now); ok; b, ok = a.Block(now) {
		texts = append(texts, text(t, b.Data))
	}
	return texts
}

func TestSizeThreshold(t *testing.T) { // CCSDS 734.1 7.2.3.2, 7.2.3.4.1.2
	a := &sda.Aggregator{Peer: 2, Settings: sda.Settings{Size: 10}}
	add(t, a, unit(1, "one;"), unit(135, "t;"))
	assert.False(t, a.Ready())
	add(t, a, unit(1, ";"))
	assert.True(t, a.Ready())
	b, ok := a.Block(start)
	require.True(t, ok)
	assert.Equal(t, "\x01one;\x81\x07t;\x01;", text(t, b.Data))
	assert.Equal(t, []int64{2, sda.ServiceID, 3, 0}, []int64{int64(b.Peer), int64(b.Service), int64(b.Units), b.GreenLength})
	assert.Zero(t, a.Deadline())
}

func TestTimeThresholdCountsFromTheFirstUnit(t *testing.T) { // 7.2.3.4.1.3
	for setting, want := range map[time.Duration]time.Duration{0: 100 * time.Millisecond, time.Hour: time.Hour, -1: 0} {
		a := &sda.Aggregator{Settings: sda.Settings{Time: setting}}
		add(t, a, unit(1, "a"))
		require.NoError(t, a.Add(start.Add(time.Millisecond), unit(1, "b")))
		assert.Equal(t, start.Add(want), a.Deadline())
		assert.Empty(t, blocks(t, a, start.Add(want-1)))
		assert.Equal(t, []string{"\x01a\x01b"}, blocks(t, a, start.Add(want)))
	}
}

func TestLargeUnitHasABlockToItselfAndKeepsItsPlace(t *testing.T) {
	a := &sda.Aggregator{Settings: sda.Settings{Size: 5}}
	add(t, a, unit(1, "a"), unit(1, "large"), unit(1, "b"))
	a.Flush()
	a.Flush()
	assert.Equal(t, []string{"\x01a", "\x01large", "\x01b"}, blocks(t, a, start))
}

func TestBareUnitsShareABlockOnlyWithTheirOwnService(t *testing.T) {
	a := &sda.Aggregator{Settings: sda.Settings{Bare: true}}
	add(t, a, unit(1, "a"), unit(1, "b"), unit(3, "c"))
	first, _ := a.Block(start)
	assert.Equal(t, "ab", text(t, first.Data))
	assert.EqualValues(t, 1, first.Service)
	assert.Equal(t, []string{"c"}, blocks(t, a, start.Add(time.Second)))
}

func TestBlockIsAsUrgentAndAsLastingAsAnyUnit(t *testing.T) {
	early, late, never := start.Add(time.Minute), start.Add(time.Hour), time.Time{}
	for _, c := range [][3]time.Time{{early, late, late}, {late, early, late}, {never, late, never}, {late, never, never}} {
		a, x, y := &sda.Aggregator{}, unit(1, "x"), unit(1, "y")
		x.Expiry, y.Expiry, x.Urgent = c[0], c[1], true
		add(t, a, x, y)
		b, _ := a.Block(start.Add(time.Second))
		assert.Equal(t, c[2], b.Expiry)
		assert.True(t, b.Urgent)
	}
}

type failingSource struct{}

var errUnreadable = errors.New("unreadable")

func (failingSource) Load() ([]byte, error) { return nil, errUnreadable }

func TestBadUnitChangesNothing(t *testing.T) {
	var broken rope.Builder
	broken.Append(rope.Of([]byte("half")))
	broken.AppendPart(rope.Part{Source: failingSource{}, Len: 4})
	a := &sda.Aggregator{}
	add(t, a, unit(1, "a"))
	assert.ErrorIs(t, a.Add(start, sda.Unit{Data: broken.Rope()}), errUnreadable)
	assert.ErrorContains(t, a.Add(start, sda.Unit{}), "empty")
	add(t, a, unit(1, "b"))
	assert.Equal(t, []string{"\x01a\x01b"}, blocks(t, a, start.Add(time.Second)))
}

func BenchmarkAggregate(b *testing.B) {
	a, u := &sda.Aggregator{}, unit(1, strings.Repeat("x", 99)+";")
	u.Tag = slices.Clip(u.Tag[:8])
	b.SetBytes(100)
	b.ReportAllocs()
	for b.Loop() {
		if err := a.Add(start, u); err != nil {
			b.Fatal(err)
		}
		a.Block(start)
	}
}
