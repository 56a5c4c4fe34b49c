// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

// The stray bytes after some of ION's reports can happen to parse.
func TestTrailingBytesThatNameNoKnownEngineAreNoFault(t *testing.T) {
	for _, kind := range []segment.Type{segment.CancelAckToSender, segment.CancelBySender} {
		r := enginetest.New(t, enginetest.Options{})
		stray := segment.Segment{Type: kind, Session: segment.SessionID{Originator: 77, Number: 5}}
		r.Wire = func(s enginetest.Sent) []byte { return stray.Append(s.Bytes[:len(s.Bytes):len(s.Bytes)]) }
		r.A.Send(50, 0)
		r.Finish()
		require.EqualValues(t, 1, r.A.Peer().Counters.Transmissions.Completed)
		for _, end := range []*enginetest.Node{r.A, r.B} {
			for reason, count := range end.Core.Status().Drops {
				require.Zero(t, count, reason)
			}
		}
	}
}
