// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPeerIsNamedAsPeopleWriteIt(t *testing.T) {
	for text, want := range map[string]engineID{"2": 2, "ipn:2.0": 2, "977000.1": 977000<<32 | 1, "ipn:977000.1.0": 977000<<32 | 1} {
		var id engineID
		assert.NoError(t, id.Set(text))
		assert.Equal(t, want, id, text)
	}
	assert.ErrorContains(t, new(engineID).Set("dtn://moon/"), "as in 2 or ipn:2.0")
}
