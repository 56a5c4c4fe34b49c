// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

func TestBacklogThatWasSetAsideReturnsInSeveralCommits(t *testing.T) {
	s, err := store.Open(t.TempDir())
	require.NoError(t, err)
	defer func() { assert.NoError(t, s.Close()) }()
	aside, err := s.Queue("a/r", nil)
	require.NoError(t, err)
	backlog := 0
	for ; !s.Congested() || backlog%100 != 0; backlog++ {
		aside.Push(make([]byte, 16<<10), rope.Of([]byte("x")), time.Time{}) // long records stand for many
	}
	require.NoError(t, s.Commit())

	node := newNode(2, 1)
	m, err := adapter.New(start, node.Config, node.Topology, s, rand.NewPCG(1, 2))
	require.NoError(t, err)
	assert.False(t, s.Congested())
	assert.Zero(t, m.Aside())
	require.NoError(t, s.Commit())
	for range backlog {
		require.NotNil(t, m.Take(true))
	}
	assert.Nil(t, m.Take(true))
}
