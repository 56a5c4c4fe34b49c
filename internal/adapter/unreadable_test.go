// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// flaky fails to read all but the start of its files.
type flaky struct {
	*storetest.Medium
	failure error
}

func (f *flaky) ReadAt(file uint64, p []byte, offset int64) error {
	if offset > 0 && f.failure != nil {
		return f.failure
	}
	return f.Medium.ReadAt(file, p, offset)
}

// storedBlock returns a received block of several chunks, none of which is in memory.
func storedBlock(t *testing.T, failure error) (convergence.Arrival, *flaky) {
	r, medium := newRig(t, nil), &flaky{Medium: storetest.New()}
	boot := func() {
		s, err := store.New(medium)
		require.NoError(t, err)
		require.NoError(t, r.receiver.Start(s, 1))
	}
	boot()
	whole := r.bundle(200_000)
	for offset := 0; offset < len(whole); offset += 50_000 {
		s := segment.Segment{Session: engine.SessionID{Originator: 1, Number: 1}, Service: 1, Offset: uint64(offset), CheckpointSerial: 1}
		if s.Data = whole[offset:min(len(whole), offset+50_000)]; s.End() == uint64(len(whole)) {
			s.Type = segment.RedEndOfBlock
		}
		r.receiver.Machine.Receive(start, link.Train{Bytes: s.Append(nil)})
	}
	r.receiver.Machine.Step(start)
	r.receiver.Machine.Persist()
	require.NoError(t, r.receiver.Machine.Store().Commit())
	medium.Medium, medium.failure = medium.PowerCut(), failure
	boot()
	block := r.receiver.Machine.Take(true)
	require.NotNil(t, block)
	return block, medium
}

func TestAReadFailureThatPassesLosesNothing(t *testing.T) {
	block, medium := storedBlock(t, syscall.EMFILE)
	for range 100 {
		_, err := block.Next()
		require.ErrorIs(t, err, store.ErrUnreadable)
	}
	medium.failure = nil
	d, err := block.Next()
	require.NoError(t, err)
	require.NoError(t, d.Err)
	require.Greater(t, d.Bundle.Len(), int64(200_000))
}

func TestABadSectorIsDamageInTheEnd(t *testing.T) {
	block, _ := storedBlock(t, syscall.EIO)
	d, err := block.Next()
	require.ErrorIs(t, err, store.ErrUnreadable)
	for tries := 0; err != nil && tries < 100; tries++ {
		d, err = block.Next()
	}
	require.ErrorIs(t, d.Err, store.ErrDamaged)
	require.True(t, block.Done())
}
