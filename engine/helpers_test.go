// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

const service = enginetest.Service

var start = enginetest.Start

func newCore(t testing.TB, config engine.Config) *engine.Core {
	t.Helper()
	c, err := engine.NewCore(start, config, rand.NewPCG(1, 2), nil)
	require.NoError(t, err)
	c.Register(service)
	return c
}

// unpaced returns peers with IDs from 2 on that have neither a rate nor a window.
func unpaced(count int) []engine.Peer {
	peers := make([]engine.Peer, count)
	for i := range peers {
		peers[i] = engine.Peer{ID: uint64(i) + 2, Rate: engine.Unlimited, LightTime: second}
	}
	return peers
}

// zeros returns a long block that takes little memory.
func zeros(size int64) engine.Data {
	chunk := engine.NewData(make([]byte, min(size, 1<<20)))
	var block rope.Builder
	for block.Len() < size {
		block.Append(chunk.Slice(0, min(chunk.Len(), size-block.Len())))
	}
	return block.Rope()
}

func transmit(t testing.TB, c *engine.Core, peer uint64, data engine.Data) engine.SessionID {
	t.Helper()
	id, err := c.Transmit(start, engine.Request{Peer: peer, Service: service, Data: data})
	require.NoError(t, err)
	return id
}

// poll returns all that a core has to send now.
func poll(t testing.TB, c *engine.Core, now time.Time) (segments []segment.Segment) {
	t.Helper()
	for c.Ready(nil) {
		for _, train := range c.Poll(now, nil) {
			for encoded := range train.Segments() {
				var s segment.Segment
				_, err := s.Parse(bytes.Clone(encoded))
				require.NoError(t, err)
				segments = append(segments, s)
			}
		}
	}
	return segments
}

func indications(c *engine.Core) (all []engine.Indication) {
	for i, ok := c.Indication(); ok; i, ok = c.Indication() {
		all = append(all, i)
	}
	return all
}
