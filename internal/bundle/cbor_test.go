// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"bytes"
	"hash/crc32"
	"testing"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestHeadsAreReadAsCboringReadsThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rest := rapid.SliceOfN(rapid.Byte(), 0, 9).Draw(t, "rest")
		size := rapid.IntRange(1, 10).Draw(t, "part size")
		for initial := range 256 {
			raw := append([]byte{byte(initial)}, rest...)
			r := bytes.NewReader(raw)
			_, want, err := cboring.ReadMajors(r)
			d := decoder{in: chop(raw, size)}
			got := d.head(raw[0]&cborhead.MajorMask, errHead)
			require.Equal(t, err == nil, d.err == nil)
			if err == nil {
				require.Equal(t, want, got)
				require.EqualValues(t, len(raw)-r.Len(), d.offset())
			}
		}
	})
}

func TestHeadsAreWrittenAsCboringWritesThem(t *testing.T) {
	for _, major := range []cboring.MajorType{cboring.UInt, cboring.ByteString, cboring.TextString, cboring.Array} {
		for n := range uint64(300) {
			var e encoder
			e.head(major, n)
			require.Equal(t, []byte(head(major, n)), e.out)
		}
	}
}

func TestCRCCheckValues(t *testing.T) {
	for kind, want := range map[CRCType]uint32{CRC16: 0x906e, CRC32C: 0xe3069283} {
		sum := checksum{kind: kind}
		sum.add([]byte("123456789"))
		assert.Equal(t, want, sum.value)
	}
}

// A reflected CRC-32 with a 16-bit polynomial, and the upper half of its register clear, is that CRC-16.
func TestX25AgreesWithTheStandardLibrary(t *testing.T) {
	table := crc32.MakeTable(x25Polynomial)
	rapid.Check(t, func(t *rapid.T) {
		p := rapid.SliceOfN(rapid.Byte(), 40, 200).Draw(t, "bytes")
		cut := rapid.IntRange(0, len(p)).Draw(t, "cut")
		require.Equal(t, uint16(crc32.Update(0xffff0000, table, p)), updateX25(updateX25(0, p[:cut]), p[cut:]))
	})
}
