// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

func encode(t testing.TB, size, parity int, segments ...[]byte) (Shape, [][]byte) {
	var e Encoder
	e.Begin(size)
	for _, s := range segments {
		e.Add(s)
	}
	shape, symbols, err := e.End(parity)
	require.NoError(t, err)
	return shape, symbols
}

func paritySegment(group uint32, index int, symbol []byte) *segment.Segment {
	return &segment.Segment{Session: segment.SessionID{Number: uint64(group)}, Offset: uint64(index * len(symbol)), Data: symbol}
}

func randomSegments(random *rand.Rand, count, longest int) (segments [][]byte) {
	for range count {
		s := make([]byte, 1+random.IntN(longest))
		for i := range s {
			s[i] = byte(random.Uint32())
		}
		segments = append(segments, s)
	}
	return segments
}

func TestAnySymbolsThatAreAsManyAsTheDataGiveItBack(t *testing.T) {
	var memory Memory
	d := Decoder{Memory: &memory}
	for seed := range uint32(40) {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		segments := randomSegments(random, 1+random.IntN(300), SegmentRoom(192))
		shape, parity := encode(t, 192, 1+random.IntN(100), segments...)
		got := make([][]byte, shape.Data)
		for _, i := range random.Perm(shape.Data + shape.Parity)[:shape.Data] {
			var rebuilt []Rebuilt
			var err error
			if i < shape.Data {
				got[i] = segments[i]
				rebuilt, err = d.AddData(Member{seed, uint16(i)}, segments[i])
			} else {
				rebuilt, err = d.AddParity(shape, paritySegment(seed, i-shape.Data, parity[i-shape.Data]))
			}
			require.NoError(t, err)
			for _, r := range rebuilt {
				require.Nil(t, got[r.Index])
				got[r.Index] = r.Segment
			}
		}
		require.Equal(t, segments, got)
		require.Equal(t, d.Opened(), d.Settled())
		require.Zero(t, memory.used)
	}
}

// What follows is the code as docs/coding-format.md defines it, with no use of the library.

var basis = [16]uint16{0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E}

func element(number int) (x uint16) {
	for bit, b := range basis {
		x ^= b * uint16(number>>bit&1)
	}
	return x
}

func times(x, y uint16) (product uint16) {
	for ; y > 0; y >>= 1 {
		product ^= x * (y & 1)
		x = x<<1 ^ 0x002D*(x>>15)
	}
	return product
}

func inverse(x uint16) uint16 {
	result := uint16(1)
	for range 15 {
		x = times(x, x)
		result = times(result, x)
	}
	return result
}

func powerOfTwo(n int) int { return 1 << int(math.Ceil(math.Log2(float64(n)))) }

// parityValue evaluates the polynomial through the data, and the zeros after it, at the point of a parity symbol.
func parityValue(data []uint16, count, index int) (sum uint16) {
	m := powerOfTwo(count)
	for j, value := range data {
		term := element(int(value))
		for other := m; other < powerOfTwo(m+len(data)); other++ {
			if other != m+j {
				term = times(term, times(element(index^other), inverse(element((m+j)^other))))
			}
		}
		sum ^= term
	}
	return sum
}

func TestTheCodeIsAsItIsSpecified(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, shape := range []Shape{{1, 1}, {1, 3}, {2, 1}, {3, 2}, {5, 3}, {13, 4}, {4, 9}} {
		segments := randomSegments(random, shape.Data, SegmentRoom(128))
		_, parity := encode(t, 128, shape.Parity, segments...)
		size := len(parity[0])
		for _, low := range []int{0, 1, 31, size - 64 + 5} {
			var data []uint16
			for _, s := range segments {
				symbol := make([]byte, size)
				fill(symbol, s)
				data = append(data, uint16(symbol[low])|uint16(symbol[low+32])<<8)
			}
			for i, symbol := range parity {
				require.Equal(t, parityValue(data, shape.Parity, i), element(int(symbol[low])|int(symbol[low+32])<<8), "%+v", shape)
			}
		}
	}
}

func TestTheManualHasTheVectors(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/coding-format.md")
	require.NoError(t, err)
	text := strings.Join(strings.Fields(string(manual)), "")
	var wire [][]byte
	for i, data := range []string{"hello, ", "Mars"} {
		s := segment.Segment{
			Type: segment.Red, Session: segment.SessionID{Originator: 1, Number: 7}, Service: 1, Offset: uint64(7 * i), Data: []byte(data),
			Header: []segment.Extension{Member{8, uint16(i)}.Extension(nil)},
		}
		if i == 1 {
			s.Type, s.CheckpointSerial = segment.RedEndOfBlock, 5
		}
		wire = append(wire, s.Append(nil))
	}
	shape, parity := encode(t, 64, 2, wire...)
	for i, kind := range []segment.Type{segment.Green, segment.GreenEndOfBlock} {
		s := paritySegment(8, i, parity[i])
		s.Type, s.Session.Originator, s.Service, s.Header = kind, 1, Service, []segment.Extension{shape.Extension()}
		wire = append(wire, s.Append(nil))
	}
	wire = append(wire, Channel{Symbols: 5000, Loss: 0.1, Burst: 1.25}.Extension().Value)
	for _, b := range wire {
		assert.True(t, strings.Contains(text, hex.EncodeToString(b)), "the manual lacks %x", b)
	}
}

func TestChannelIsMeasuredAndOutagesAreLeftOut(t *testing.T) {
	d := Decoder{Memory: new(Memory)}
	for i := range uint16(6000) {
		if i%100 >= 10 && (i < 1000 || i >= 3000) {
			_, err := d.AddData(Member{1, i}, []byte("x"))
			require.NoError(t, err)
		}
	}
	d.Lapse(d.Opened())
	assert.Equal(t, uint64(1), d.Failed)
	assert.InDelta(t, 0.1, d.Channel.Loss, 0.005)
	assert.InDelta(t, 10, d.Channel.Burst, 0.001)
}

func TestParityCoversItsLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, loss := range []float64{0.01, 0.1, 0.4} {
		for _, data := range []int{1, 30, 1000} {
			for generous, allowed := range map[bool]int{true: 2, false: 200} {
				parity := Channel{Symbols: 20_000, Loss: loss, Burst: (1 + loss) / (1 - loss)}.Parity(data, 0.1, generous)
				var failures int
				for range 2000 {
					lost := 0
					for range data + parity {
						if random.Float64() < loss {
							lost++
						}
					}
					if lost > parity {
						failures++
					}
				}
				assert.LessOrEqual(t, failures, allowed, "%d and %d at %v", data, parity, loss)
				assert.Less(t, float64(parity), 1.5*float64(data)*loss/(1-loss)+25)
			}
		}
	}
}

func TestMemoryIsBoundedWhateverIsStated(t *testing.T) {
	var memory Memory
	large := bytes.Repeat([]byte{1}, 60_000)
	for range 8 {
		d := Decoder{Memory: &memory}
		for i := range 2000 {
			_, err := d.AddData(Member{uint32(i % 4), uint16(MaxSymbols - 1 - i)}, large)
			require.NoError(t, err)
			require.LessOrEqual(t, memory.used, maxChunks)
		}
	}
	d := Decoder{Memory: new(Memory)}
	for _, shape := range []Shape{{0, 1}, {1, 0}, {1, 41}, {MaxSymbols + 1, 1}, {MaxSymbols, MaxSymbols}} {
		_, err := d.AddParity(shape, paritySegment(1, 0, large[:4096]))
		assert.ErrorIs(t, err, errShape)
	}
	assert.Zero(t, d.Opened())
}

// FuzzDecoder reads its input as symbols of a few groups, whatever they state.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte{0, 0, 9, 0, 1, 0, 2, 1, 0, 1, 70, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		var memory Memory
		d := Decoder{Memory: &memory}
		for ; len(script) >= 4 && d.Opened() < 12; script = script[4:] {
			group, index, a, b := uint32(script[0]>>4), int(script[1]), int(script[2]), int(script[3])
			var rebuilt []Rebuilt
			if script[0]&1 == 0 {
				rebuilt, _ = d.AddData(Member{group, uint16(index << (b & 7))}, bytes.Repeat(script[:1], a))
			} else {
				rebuilt, _ = d.AddParity(Shape{a, b}, paritySegment(group, index, make([]byte, 32*int(script[0]>>1&7)+64)))
			}
			for _, r := range rebuilt {
				require.Equal(t, group, r.Group)
			}
			require.LessOrEqual(t, d.Settled(), d.Opened())
		}
		d.Forget()
		require.Zero(t, memory.used)
	})
}
