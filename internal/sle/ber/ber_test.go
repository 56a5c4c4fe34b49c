// SPDX-License-Identifier: GPL-3.0-or-later

package ber

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

type sample struct {
	Number int32
	Data   []byte
}

func (s *sample) code(c *Codec) {
	c.Nested(Sequence, func() {
		Int(c, Integer, &s.Number)
		c.Octets(OctetString, &s.Data)
	})
}

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

func TestEncodingIsDER(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := sample{rapid.Int32().Draw(t, "number"), bytes.Repeat([]byte{7}, rapid.IntRange(0, 70000).Draw(t, "size"))}
		want, err := asn1.Marshal(s)
		require.NoError(t, err)
		require.Equal(t, want, Encode(s.code))
		var back sample
		require.NoError(t, Decode(want, back.code))
		require.Equal(t, s, back)
	})
}

func TestLongTags(t *testing.T) {
	for n, want := range map[uint8]string{30: "9e00", 31: "9f1f00", 104: "9f6800", 200: "9f814800"} {
		null := func(c *Codec) { c.Null(Context(n)) }
		assert.Equal(t, unhex(t, want), Encode(null))
		assert.NoError(t, Decode(unhex(t, want), null))
	}
}

var spellings = map[string]string{
	"definite":           "3007 020105 0402aabb",
	"padded length":      "30840000 0007 020105 0402aabb",
	"indefinite":         "3080 020105 0402aabb 0000",
	"constructed string": "300b 020105 2406 0401aa 0401bb",
	"nested indefinite":  "3080 020105 2480 0401aa 2480 0401bb 0000 0000 0000",
}

func TestEverySpellingDecodes(t *testing.T) {
	for name, input := range spellings {
		var s sample
		require.NoError(t, Decode(unhex(t, input), s.code), name)
		assert.Equal(t, sample{5, []byte{0xaa, 0xbb}}, s, name)
	}
}

func TestBadInput(t *testing.T) {
	deep := []byte{0x04, 0}
	for range 20 {
		deep = append([]byte{0x24, byte(len(deep))}, deep...)
	}
	for input, want := range map[string]string{
		"":                                       "truncated",
		"3088ffffffffffffffff":                   "truncated",
		"3080 020105 0400":                       "truncated",
		"3080 020105 0480 0000":                  "indefinite",
		"3005 020105 0400 00":                    "octets follow",
		"3007 020105 0400 0500":                  "octets follow",
		"3004 0200 0400":                         "out of range",
		"3009 02050100000000 0400":               "out of range",
		"3005 0a0105 0400":                       "found [UNIVERSAL 10] in place of [UNIVERSAL 2]",
		"1005 020105 0400":                       "wrong form",
		"3fffffffffff0100":                       "too large",
		strings.Repeat("3080", 10000):            "nested",
		"302d 020105" + hex.EncodeToString(deep): "nested",
	} {
		assert.ErrorContains(t, Decode(unhex(t, input), new(sample).code), want, "%.40s", input)
	}
	var text string
	assert.ErrorIs(t, Decode(unhex(t, "1a02410a"), func(c *Codec) { c.Text(&text) }), errVisible)
}

func FuzzDecode(f *testing.F) {
	for _, input := range spellings {
		f.Add(unhex(f, input))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var s, again sample
		if Decode(b, s.code) != nil {
			return
		}
		require.Less(t, len(s.Data), len(b))
		require.NoError(t, Decode(Encode(s.code), again.code))
		require.Equal(t, s, again)
	})
}
