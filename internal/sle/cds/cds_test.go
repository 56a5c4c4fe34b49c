// SPDX-License-Identifier: GPL-3.0-or-later

package cds

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestKnownValue(t *testing.T) {
	// Day 10000, 3308 ms, 721 us.
	want := time.Date(1985, 5, 19, 0, 0, 3, 308721000, time.UTC)
	const micro, pico = "\x27\x10\x00\x00\x0c\xec\x02\xd1", "\x27\x10\x00\x00\x0c\xec\x2a\xf9\x96\x40"
	assert.Equal(t, []byte(micro), Encode(want))
	for _, code := range []string{micro, pico} {
		got, err := Parse([]byte(code))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	_, err := Parse([]byte(micro[:7]))
	assert.ErrorContains(t, err, "7 octets")
}
