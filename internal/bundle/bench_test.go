// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// receive does what every arriving bundle needs.
func receive(b *Bundle, r rope.Rope) error {
	if _, err := Length(r); err != nil {
		return err
	}
	if err := b.Parse(r); err != nil {
		return err
	}
	return b.Verify()
}

func arrivals(t require.TestingT) map[string]rope.Rope {
	small, x25, dtn := make([]byte, 1000), sample, sample
	x25.CRC = CRC16
	dtn.Source, dtn.Destination = EID{ssp: "//alpha/app"}, EID{ssp: "//beta/inbox"}
	return map[string]rope.Rope{
		"1kB":            rope.Of(build(t, sample, Options{}, small)),
		"1kB-extensions": rope.Of(build(t, sample, Options{PreviousNode: IPN(1, 0), HopLimit: 32}, small)),
		"1kB-dtn":        rope.Of(build(t, dtn, Options{}, small)),
		"1kB-x25":        rope.Of(flat(t, encode(t, x25, nil, rope.Of(small)).Bytes())),
		"100kB-segments": chop(build(t, sample, Options{}, make([]byte, 100_000)), 1400),
	}
}

func TestAllocations(t *testing.T) {
	var b Bundle
	id := make([]byte, 0, 64)
	for name, r := range arrivals(t) {
		var err error
		assert.Zero(t, testing.AllocsPerRun(20, func() {
			err = receive(&b, r)
			id, r = b.AppendID(id[:0]), b.Bytes()
		}), name)
		require.NoError(t, err)
	}
	payload := rope.Of(make([]byte, 1000))
	assert.LessOrEqual(t, testing.AllocsPerRun(20, func() { _, _ = New(sample, Options{}, payload) }), 6.0)
}

func BenchmarkReceive(b *testing.B) {
	for name, r := range arrivals(b) {
		b.Run(name, func(b *testing.B) {
			var bundle Bundle
			b.ReportAllocs()
			b.SetBytes(r.Len())
			for b.Loop() {
				if err := receive(&bundle, r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkNew(b *testing.B) {
	payload := rope.Of(make([]byte, 1000))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := New(sample, Options{}, payload); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkX25(b *testing.B) {
	p := make([]byte, 64<<10)
	b.SetBytes(int64(len(p)))
	for b.Loop() {
		updateX25(0, p)
	}
}
